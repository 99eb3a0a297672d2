/** The first stage of a streaming aggregation: a batch's rows become one partial state for each group. It needs no state. */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { rowRange, take } from '../../columns/take.ts';
import { isNested } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { Aggregate } from '../expression.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { keysAt } from '../operators/aggregate.ts';
import { Partials } from './partials.ts';

/** Past this the groups are handed on and forgotten, so a batch may have any number. Handing on takes as much again. */
export const BUDGET_BYTES = 16 << 20;
/** The next stage fetches the stored state of a whole piece at once. One with lists or sketches in it may be large. */
const GROUPS_PER_PIECE = 1 << 16;
const LARGE_GROUPS_PER_PIECE = 1 << 12;

export interface Grouping {
  /** The input's first columns are the keys. */
  readonly keyCount: number;
  /** The first counts the rows. */
  readonly aggregates: readonly Aggregate[];
  /** The input may have updates and deletes. */
  readonly retracts: boolean;
}

/** Some groups, each once. */
export interface Piece {
  readonly length: number;
  readonly keys: readonly Vector[];
  /** As `Partials` exports them. */
  readonly states: readonly Vector[];
  /** Later pieces of the batch may have some of these groups again. */
  readonly recurs: boolean;
}

/** Without keys there is one group, even if no row comes. `most` overrides the groups to a piece. */
export async function* aggregatePartially(
  grouping: Grouping,
  input: AsyncIterable<Batch>,
  now: number,
  most?: number,
): AsyncGenerator<Piece> {
  let groups = new Groups(grouping, now);
  for await (const batch of input) {
    if (!grouping.retracts && batch.kinds?.some(isRetraction)) {
      const problem =
        'The stream aggregates a table that only added rows when it started, and a row was now changed or deleted.';
      throw new HeadraceError('UNSUPPORTED', `${problem} Give that table a PRIMARY KEY, and start a new stream.`);
    }
    if (groups.bytes > BUDGET_BYTES) {
      yield* groups.pieces(true, most);
      groups = new Groups(grouping, now);
    }
    groups.partials.add(batch, groups.number(batch), groups.count);
  }
  yield* groups.pieces(false, most);
}

export function groupsPerPiece({ types }: Partials): number {
  return types.some((type) => isNested(type) || type.kind === 'binary') ? LARGE_GROUPS_PER_PIECE : GROUPS_PER_PIECE;
}

class Groups {
  private readonly table = new KeyTable();
  private readonly keys: Batch[] = [];
  private readonly keyCount: number;
  readonly partials: Partials;
  private keyBytes = 0;

  constructor({ keyCount, aggregates, retracts }: Grouping, now: number) {
    this.keyCount = keyCount;
    this.partials = new Partials(aggregates, now, retracts);
    if (keyCount === 0) this.keys.push({ length: 1, columns: [] });
  }

  get bytes(): number {
    return this.table.bytes + this.keyBytes + this.partials.bytes;
  }

  get count(): number {
    return this.keyCount === 0 ? 1 : this.table.size;
  }

  /** Each row's group. */
  number(batch: Batch): Int32Array {
    const { length } = batch;
    if (this.keyCount === 0) return new Int32Array(length);
    const columns = batch.columns.slice(0, this.keyCount);
    const { ids, newRows } = this.table.add(columns, length);
    if (newRows.length > 0) {
      const added = keysAt({ length, columns }, newRows);
      this.keys.push(added);
      this.keyBytes += batchBytes(added);
    }
    return ids;
  }

  *pieces(recurs: boolean, most = groupsPerPiece(this.partials)): Generator<Piece> {
    if (this.keys.length === 0) return;
    const keys = concatBatches(this.keys.splice(0));
    const states = this.partials.export(keys.length);
    if (keys.length <= most) return yield { length: keys.length, keys: keys.columns, states, recurs };
    for (let first = 0; first < keys.length; first += most) {
      const rows = rowRange(first, Math.min(first + most, keys.length));
      yield {
        length: rows.length,
        keys: takeRows(keys, rows).columns,
        states: states.map((state) => take(state, rows)),
        recurs,
      };
    }
  }
}
