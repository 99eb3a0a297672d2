/** GROUP BY with a session window: the windows of one key that overlap or touch become one, and so do their aggregates. */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { take } from '../../columns/take.ts';
import type { Int64Vector, StructVector, Vector } from '../../columns/vector.ts';
import { compile, type Evaluator, evaluateAll } from '../compile.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { microsOf, timelinesOf } from '../kernels/timelines.ts';
import { checkMemory } from '../memory.ts';
import type { PlanOf } from '../plan.ts';
import { chunksOf } from '../streaming/chunks.ts';
import { dependsOnOrder, Partials } from '../streaming/partials.ts';

/** The columns are each session's window and then the state of its aggregates. */
export interface Sessions extends Batch {
  /** The number of each session's key. */
  readonly owners: Int32Array;
}

/** What it gives is in order of key, and within a key in order of time. */
export class SessionMerger {
  private readonly keys: readonly Evaluator[];
  private readonly window: Evaluator;

  constructor(
    private readonly plan: PlanOf<'sessions'>,
    private readonly now: number,
  ) {
    const all = plan.keys.map((key) => compile(key, now));
    this.keys = all.toSpliced(plan.window, 1);
    this.window = all[plan.window];
  }

  /** Numbers the rows' keys in `table`, and gives the keys that were new to it. */
  ofRows(rows: Batch, table: KeyTable): { sessions: Sessions; newKeys: Batch } {
    const columns = evaluateAll(this.keys, rows);
    const { ids, newRows } = table.add(columns, rows.length);
    const sessions = this.gather(ids, table.size, this.window(rows), (partials, groups, count, order) => {
      if (!this.plan.aggregates.some(dependsOnOrder)) return partials.add(rows, groups, count);
      partials.add(
        takeRows(rows, order),
        order.map((row) => groups[row]),
        count,
      );
    });
    return { sessions, newKeys: takeRows({ length: rows.length, columns }, newRows) };
  }

  merged(parts: readonly Sessions[], keyCount: number): Sessions {
    const {
      length,
      columns: [windows, ...state],
    } = concatBatches(parts);
    const owners = new Int32Array(length);
    let first = 0;
    for (const part of parts) {
      owners.set(part.owners, first);
      first += part.length;
    }
    return this.gather(owners, keyCount, windows, (partials, groups, count, order) =>
      partials.merge(
        state.map((column) => take(column, order)),
        order.map((row) => groups[row]),
        count,
      ),
    );
  }

  /** The aggregation's rows. `keys` has a row for each number. */
  results({ length, owners, columns: [windows, ...state] }: Sessions, keys: readonly Vector[]): Batch {
    const partials = new Partials(this.plan.aggregates, this.now);
    partials.merge(
      state,
      owners.map((_, session) => session),
      length,
    );
    const grouped = keys.map((key) => take(key, owners)).toSpliced(this.plan.window, 0, windows);
    return { length, columns: [...grouped, ...partials.finish(length)] };
  }

  /** `fill` is given each window's session, and the windows in order of their starts. */
  private gather(
    owners: Int32Array,
    keyCount: number,
    windows: Vector,
    fill: (partials: Partials, groups: Int32Array, count: number, order: Int32Array) => void,
  ): Sessions {
    const { type, fields } = windows as StructVector;
    const [starts, ends] = fields.map((field) =>
      microsOf(field as Int64Vector, fields[0] as Int64Vector, owners.length),
    );
    const order = timelinesOf(owners, keyCount, starts).rows;
    const [groups, firsts, lasts] = [0, 1, 2].map(() => new Int32Array(owners.length));
    const length = numberSessions(order, owners, starts, ends, groups, firsts, lasts);
    const partials = new Partials(this.plan.aggregates, this.now);
    fill(partials, groups, length, order);
    const bounds = [firsts, lasts].map((rows, i) => take(fields[i], rows.subarray(0, length)));
    const merged: Vector = { layout: 'struct', type, length, validity: null, fields: bounds };
    return {
      length,
      owners: firsts.subarray(0, length).map((row) => owners[row]),
      columns: [merged, ...partials.export(length)],
    };
  }
}

/** Gives their count. It fills in each window's session, and for each session the windows that start and end it. */
function numberSessions(
  order: Int32Array,
  owners: Int32Array,
  starts: Float64Array,
  ends: Float64Array,
  groups: Int32Array,
  firsts: Int32Array,
  lasts: Int32Array,
): number {
  let session = -1;
  for (let place = 0; place < order.length; place++) {
    const row = order[place];
    if (session < 0 || owners[row] !== owners[firsts[session]] || starts[row] > ends[lasts[session]]) {
      firsts[++session] = row;
      lasts[session] = row;
    } else if (ends[row] > ends[lasts[session]]) lasts[session] = row;
    groups[row] = session;
  }
  return session + 1;
}

/** In a query that ends. Each chunk leaves its own sessions, which are merged whenever they have piled up. */
export async function* sessionRows(
  plan: PlanOf<'sessions'>,
  input: AsyncIterable<Batch>,
  now: number,
): AsyncGenerator<Batch> {
  const merger = new SessionMerger(plan, now);
  const table = new KeyTable();
  const keys: Batch[] = [];
  let pile: Sessions[] = [];
  for await (const chunk of chunksOf(input)) {
    const { sessions, newKeys } = merger.ofRows(chunk, table);
    keys.push(newKeys);
    pile.push(sessions);
    if (pile.reduce((sum, { length }) => sum + length, 0) > 2 * pile[0].length)
      pile = [merger.merged(pile, table.size)];
    // The sessions are there twice while they are merged.
    const bytes = [...keys, ...pile, ...pile].reduce((sum, batch) => sum + batchBytes(batch), table.bytes);
    checkMemory(bytes, 'SESSION_WINDOW', 'Read fewer rows with WHERE, or run it as a stream with a WATERMARK.');
  }
  if (pile.length > 0) yield merger.results(merger.merged(pile, table.size), concatBatches(keys).columns);
}
