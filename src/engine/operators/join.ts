/**
 * Joins by hashing. One side is held in memory, and the other probes it batch by batch, keeping its order and its row
 * kinds. Without keys every held row is a candidate, which makes it nested loops.
 */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange, take } from '../../columns/take.ts';
import type { Schema } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { nulls, type Vector } from '../../columns/vector.ts';
import { compile, compileCondition, type Evaluator, evaluateAll } from '../compile.ts';
import { type Bound, columnsOf, conjunctsOf, narrowed, shifted, sideOf } from '../expression.ts';
import { connect } from '../functions/logic.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { checkMemory } from '../memory.ts';
import { keepsOnlyLeft, type PlanOf } from '../plan.ts';
import { rowsPerBatch } from './batch-size.ts';

const NONE = -1;
const ADVICE = "It holds its right side, or a stream's table: put the smaller table there, or select less of it.";

type Rows = AsyncIterable<Batch>;

interface Key {
  readonly probe: Evaluator;
  readonly held: Evaluator;
  readonly nullSafe: boolean;
}

/** `tick` is awaited between batches of pairs, since one probe batch can make very many. */
export async function* joinRows(plan: PlanOf<'join'>, left: Rows, right: Rows, now: number, tick: () => unknown) {
  const { type, holdsLeft } = plan;
  const [probeRows, heldRows] = holdsLeft ? [right, left] : [left, right];
  const [probeSchema, heldSchema] = (holdsLeft ? [plan.right, plan.left] : [plan.left, plan.right]).map(
    (side) => side.schema,
  );
  const keepsProbe = type === 'full' || type === (holdsLeft ? 'right' : 'left');
  const keepsHeld = type === 'full' || type === (holdsLeft ? 'left' : 'right');
  const { keys, residual } = splitCondition(plan, now);
  const beside = (probe: Batch, held: Batch): Batch => ({
    ...probe,
    columns: holdsLeft ? [...held.columns, ...probe.columns] : [...probe.columns, ...held.columns],
  });

  // Read only once a row needs it, so that a stream with nothing new does not read its tables.
  let table: HeldSide | undefined;
  for await (const batch of probeRows) {
    table ??= await HeldSide.read(heldRows, heldSchema, keys);
    const matched = new Uint8Array(batch.length);
    let settled = 0;
    for (const candidates of table.candidates(batch, keepsOnlyLeft(type) && !residual)) {
      await tick();
      let pairs = residual ? residual(batch, table.rows, candidates) : candidates;
      for (let i = 0; i < pairs.probe.length; i++) matched[pairs.probe[i]] = table.matched[pairs.held[i]] = 1;
      if (keepsOnlyLeft(type)) continue;
      if (keepsProbe) pairs = withUnmatched(pairs, matched, settled, table.nullRow);
      settled = pairs.finished;
      if (pairs.probe.length > 0) yield beside(takeRows(batch, pairs.probe), takeRows(table.rows, pairs.held));
    }
    if (!keepsOnlyLeft(type)) continue;
    const rows = rowsMarked(matched, type === 'semi' ? 1 : 0);
    if (rows.length > 0) yield takeRows(batch, rows);
  }
  if (!keepsHeld) return;
  table ??= await HeldSide.read(heldRows, heldSchema, keys);
  const lonely = rowsMarked(table.matched, 0);
  for (let at = 0; at < lonely.length; at += table.perBatch) {
    const rows = lonely.subarray(at, at + table.perBatch);
    yield beside(nullRows(probeSchema, rows.length), takeRows(table.rows, rows));
  }
}

/** Ascending by probe row. The probe rows before `finished` have no more pairs to come. */
interface Pairs {
  readonly probe: Int32Array;
  readonly held: Int32Array;
  readonly finished: number;
}

class HeldSide {
  /** A last row of NULLs stands beside the probe rows that match nothing. */
  readonly nullRow: number;
  readonly matched: Uint8Array;
  readonly perBatch: number;
  /** The rows of one key form a chain: its first by the key's number, and each row's next. */
  private readonly firsts: Int32Array;
  private readonly nexts: Int32Array;

  static async read(input: Rows, schema: Schema, keys: readonly Key[]): Promise<HeldSide> {
    const table = new KeyTable();
    const batches: Batch[] = [];
    const ids: Int32Array[] = [];
    let bytes = 0;
    for await (const batch of input) {
      batches.push(batch);
      const columns = keys.map((key) => key.held(batch));
      ids.push(table.add(columns, batch.length).ids);
      // The rows are there twice while they are made into one batch.
      bytes += 2 * batchBytes(batch) + 13 * batch.length;
      checkMemory(bytes + table.bytes, 'The join', ADVICE);
    }
    return new HeldSide(concatBatches([...batches, nullRows(schema, 1)]), table, keys, ids);
  }

  private constructor(
    readonly rows: Batch,
    private readonly table: KeyTable,
    private readonly keys: readonly Key[],
    ids: readonly Int32Array[],
  ) {
    this.nullRow = rows.length - 1;
    this.matched = new Uint8Array(this.nullRow);
    this.perBatch = rowsPerBatch(rows);
    this.firsts = new Int32Array(table.size).fill(NONE);
    this.nexts = new Int32Array(this.nullRow);
    let row = this.nullRow;
    for (const part of ids.toReversed()) {
      for (let i = part.length - 1; i >= 0; i--) {
        this.nexts[--row] = this.firsts[part[i]];
        this.firsts[part[i]] = row;
      }
    }
  }

  /** The pairs with equal keys, some at a time. Each lot is valid until the next is asked for. */
  *candidates(batch: Batch, firstOnly: boolean): Generator<Pairs> {
    const firsts = this.firstMatches(batch);
    const most = Math.min(this.perBatch, rowsPerBatch(batch));
    const [probe, held] = [new Int32Array(most), new Int32Array(most)];
    let count = 0;
    for (let row = 0; row < batch.length; row++) {
      for (let match = firsts[row]; match !== NONE; match = firstOnly ? NONE : this.nexts[match]) {
        probe[count] = row;
        held[count++] = match;
        if (count < most) continue;
        yield { probe, held, finished: row };
        count = 0;
      }
    }
    yield { probe: probe.subarray(0, count), held: held.subarray(0, count), finished: batch.length };
  }

  private firstMatches(batch: Batch): Int32Array {
    const columns = evaluateAll(
      this.keys.map((key) => key.probe),
      batch,
    );
    const firsts = this.table.findAll(columns, batch.length);
    for (let row = 0; row < batch.length; row++) if (firsts[row] !== NONE) firsts[row] = this.firsts[firsts[row]];
    for (const [i, { validity }] of columns.entries()) {
      if (validity === null || this.keys[i].nullSafe) continue;
      for (let row = 0; row < batch.length; row++) if (!isValid(validity, row)) firsts[row] = NONE;
    }
    return firsts;
  }
}

/** An equality between the sides is a key. The rest is tested on each candidate. */
function splitCondition(plan: PlanOf<'join'>, now: number) {
  const width = plan.left.schema.length;
  const keys: Key[] = [];
  const others: Bound[] = [];
  for (const part of conjunctsOf(plan.condition)) {
    const operands = part.kind === 'call' && (part.id === '=' || part.id === '<=>') ? part.args : [];
    const [a, b] = ['left', 'right'].map((side) => operands.find((operand) => sideOf(operand, width) === side));
    if (a && b) {
      const [left, right] = [compile(a, now), compile(shifted(b, -width), now)];
      const [probe, held] = plan.holdsLeft ? [right, left] : [left, right];
      keys.push({ probe, held, nullSafe: part.kind === 'call' && part.id === '<=>' });
    } else others.push(part);
  }
  return { keys, residual: others.length > 0 ? pairFilter(plan, connect('and', others), now) : undefined };
}

/** Gathers only the columns that `condition` reads. */
function pairFilter({ left, holdsLeft = false }: PlanOf<'join'>, condition: Bound, now: number) {
  const width = left.schema.length;
  const read = columnsOf([condition]);
  const select = compileCondition(narrowed(condition, read), now);
  return (probe: Batch, held: Batch, pairs: Pairs): Pairs => {
    if (pairs.probe.length === 0) return pairs;
    const columns = read.map((column): Vector => {
      const [isLeft, index] = column < width ? [true, column] : [false, column - width];
      return isLeft === holdsLeft ? take(held.columns[index], pairs.held) : take(probe.columns[index], pairs.probe);
    });
    const passed = select({ length: pairs.probe.length, columns });
    return { ...pairs, probe: passed.map((i) => pairs.probe[i]), held: passed.map((i) => pairs.held[i]) };
  };
}

/** Adds each finished probe row from `first` on that matched nothing, in its place, since changes must stay in order. */
function withUnmatched(pairs: Pairs, matched: Uint8Array, first: number, nullRow: number): Pairs {
  const { finished } = pairs;
  const probe = new Int32Array(pairs.probe.length + finished - first);
  const held = new Int32Array(probe.length).fill(nullRow);
  let count = 0;
  for (let row = first, pair = 0; row <= finished; row++) {
    if (row < finished && matched[row] === 0) probe[count++] = row;
    for (; pair < pairs.probe.length && pairs.probe[pair] === row; pair++) {
      probe[count] = row;
      held[count++] = pairs.held[pair];
    }
  }
  return { probe: probe.subarray(0, count), held: held.subarray(0, count), finished };
}

function rowsMarked(marks: Uint8Array, wanted: number): Int32Array {
  return rowRange(0, marks.length).filter((row) => marks[row] === wanted);
}

function nullRows(schema: Schema, length: number): Batch {
  return { length, columns: schema.map(({ type }) => nulls(type, length)) };
}
