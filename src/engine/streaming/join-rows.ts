/**
 * Runs a join of two streams. Each row meets those that the other side has kept, and is then kept itself, until the
 * watermark shows that nothing more can match it. An outer side's row that never matched comes out then.
 */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { take } from '../../columns/take.ts';
import type { DataType } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { type BytesVector, nulls } from '../../columns/vector.ts';
import type { JoinType } from '../../sql/ast.ts';
import { compile, compileCondition, evaluateAll } from '../compile.ts';
import { columnsOf, narrowed } from '../expression.ts';
import { connect } from '../functions/logic.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { validInAll } from '../kernels/rows.ts';
import { firstPlaceFrom, type Timelines, timelinesOf } from '../kernels/timelines.ts';
import { rowsPerBatch } from '../operators/batch-size.ts';
import { chunksOf, onlyRows, rowsThat, withoutLate } from './chunks.ts';
import { closingTimes } from './event-time.ts';
import type { Step } from './flow.ts';
import type { JoinTerms, SideTerms } from './join-condition.ts';
import { MATCHED, POINTER, recordsOf, rowsIn, UNMATCHED } from './join-records.ts';
import { JoinStore, type Lot } from './join-store.ts';
import { encodeKeys } from './row-codec.ts';

export const PARTS = ['left', 'left-pages', 'right', 'right-pages'];

interface SidePlan extends SideTerms {
  readonly types: readonly DataType[];
  /** The column of event time, or -1. */
  readonly time: number;
}

export interface JoinPlan extends JoinTerms {
  readonly type: JoinType;
  readonly left: SidePlan;
  readonly right: SidePlan;
}

interface Side extends SidePlan {
  readonly isLeft: boolean;
  /** Its rows come out even if they match nothing. */
  readonly outer: boolean;
  /** It matters which of its rows have matched. */
  readonly marked: boolean;
  readonly store: JoinStore;
}

/** New rows of one side, by key. */
interface Arrivals {
  readonly rows: Batch;
  readonly times: Float64Array;
  readonly keys: BytesVector;
  readonly timelines: Timelines;
  readonly marks: Uint8Array;
}

/** Row `rows[i]` of the arrivals, with record `records[held[i]]` of a lot. */
interface Pairs {
  readonly rows: Int32Array;
  readonly held: Int32Array;
  readonly records: Int32Array;
}

export async function* joinStreams(plan: JoinPlan, step: Step): AsyncGenerator<Batch> {
  const [left, right] = (['left', 'right'] as const).map((name): Side => {
    const side = plan[name];
    const outer = plan.type === name || plan.type === 'full';
    const expires = side.expiryMs !== undefined;
    const store = new JoinStore(step.state(name), step.state(`${name}-pages`), side.types, expires, outer);
    return {
      ...side,
      isLeft: name === 'left',
      outer,
      marked: outer || (plan.type === 'semi' && name === 'left'),
      store,
    };
  });
  const join = new StreamJoin(plan, step);
  // Either order gives the same rows. A side whose rows come before their matches finds little kept, so it goes first.
  const [first, second] = right.leadMs < left.leadMs ? [right, left] : [left, right];
  const turns = [
    [first, second],
    [second, first],
  ];
  for (const [side, other] of turns) {
    for await (const chunk of chunksOf(step.inputs[side.isLeft ? 0 : 1])) yield* join.receive(chunk, side, other);
  }
  for (const [side, other] of turns) {
    if (side.expiryMs === undefined) continue;
    for await (const rows of side.store.evict(step.watermark + side.expiryMs)) yield alone(rows, side, other);
  }
}

function beside(side: Side, own: Batch, others: Batch): Batch {
  return {
    length: own.length,
    columns: side.isLeft ? [...own.columns, ...others.columns] : [...others.columns, ...own.columns],
  };
}

function alone(rows: Batch, side: Side, other: Side): Batch {
  return beside(side, rows, { length: rows.length, columns: other.types.map((type) => nulls(type, rows.length)) });
}

class StreamJoin {
  /** The columns of a pair that the rest of ON reads, and its test of them. */
  private readonly tested: readonly number[];
  private readonly test?: (pairs: Batch) => Int32Array;

  constructor(
    private readonly plan: JoinPlan,
    private readonly step: Step,
  ) {
    this.tested = columnsOf(plan.others);
    if (plan.others.length > 0)
      this.test = compileCondition(narrowed(connect('and', plan.others), this.tested), step.now);
  }

  async *receive(chunk: Batch, side: Side, other: Side): AsyncGenerator<Batch> {
    let rows = withoutLate(chunk, side.time, this.step);
    if (side.filters.length > 0) {
      const passed = compileCondition(connect('and', side.filters), this.step.now)(rows);
      const passes = new Uint8Array(rows.length);
      for (let i = 0; i < passed.length; i++) passes[passed[i]] = 1;
      const failed = rowsThat(rows.length, (row) => passes[row] === 0);
      if (side.outer && failed.length > 0) yield alone(takeRows(rows, failed), side, other);
      rows = onlyRows(rows, passed);
    }
    const { matchable, keyless } = this.sortOut(rows, side);
    let arrivals = this.arrivalsOf(matchable, side);
    // Rounding to milliseconds moves each time by less than one.
    const [before, after] = [side.leadMs - 1, 1 - other.leadMs];
    const { timelines } = arrivals;
    const reaches = (key: number, earliest: number, latest: number) =>
      firstPlaceFrom(timelines, key, earliest + before) < firstPlaceFrom(timelines, key, latest + after + 1);
    for await (const lot of other.store.lots(arrivals.keys, reaches))
      yield* this.meet(arrivals, side, lot, other, before, after);
    if (this.plan.type === 'semi' && side.isLeft) {
      const { marks } = arrivals;
      const [matched, waiting] = [MATCHED, UNMATCHED].map((mark) =>
        rowsThat(marks.length, (row) => marks[row] === mark),
      );
      if (matched.length > 0) yield onlyRows(matchable, matched);
      arrivals = this.arrivalsOf(onlyRows(matchable, waiting), side);
    }
    for (const kept of side.outer ? [arrivals, this.arrivalsOf(keyless, side)] : [arrivals]) {
      await side.store.add(kept.keys, kept.timelines, recordsOf(kept.rows.columns, kept.times, kept.marks));
    }
  }

  /** A row with a NULL key matches nothing. One with a NULL clock does not expire either, so Spark never gives it. */
  private sortOut(rows: Batch, { keys, clock }: Side) {
    const valuesOf = (expressions: typeof keys) =>
      evaluateAll(
        expressions.map((each) => compile(each, this.step.now)),
        rows,
      );
    const timed = validInAll(valuesOf(clock ? [clock] : []), rows.length);
    const keyed = validInAll(valuesOf(keys.filter((_, i) => !this.plan.nullSafe[i])), rows.length);
    if (timed === null && keyed === null) return { matchable: rows, keyless: takeRows(rows, new Int32Array(0)) };
    const [matchable, keyless] = [true, false].map((hasKey) =>
      onlyRows(
        rows,
        rowsThat(rows.length, (row) => isValid(timed, row) && isValid(keyed, row) === hasKey),
      ),
    );
    return { matchable, keyless };
  }

  private arrivalsOf(rows: Batch, { keys, clock }: Side): Arrivals {
    const { now } = this.step;
    const columns = keys.map((key) => compile(key, now)(rows));
    const { ids, newRows } = new KeyTable().add(columns, rows.length);
    const times = clock ? closingTimes(compile(clock, now)(rows)) : new Float64Array(rows.length);
    return {
      rows,
      times,
      keys: encodeKeys(
        columns.map((column) => take(column, newRows)),
        newRows.length,
      ),
      timelines: timelinesOf(ids, newRows.length, times),
      marks: new Uint8Array(rows.length),
    };
  }

  /** A new row can match a kept one only if its time less the other's is from `before` to `after`. */
  private async *meet(arrivals: Arrivals, side: Side, lot: Lot, other: Side, before: number, after: number) {
    const isSemi = this.plan.type === 'semi';
    const earlier = other.marked ? lot.marks.slice() : lot.marks;
    const most = Math.min(
      rowsPerBatch(arrivals.rows),
      rowsPerBatch({ length: lot.bytes.length, columns: [lot.bytes] }),
    );
    const leftHalf = side.isLeft ? 'row' : 'record';
    for (const candidates of pairsOf(arrivals, lot, before, after, most, isSemi ? leftHalf : undefined)) {
      await this.step.tick();
      const kept = rowsIn(lot, candidates.records, other.types);
      const { rows, held, records } = this.passing(candidates, arrivals.rows, side, kept);
      if (rows.length === 0) continue;
      if (side.marked) for (let i = 0; i < rows.length; i++) arrivals.marks[rows[i]] = MATCHED;
      const isFirst = (i: number) => lot.marks[records[held[i]]] === UNMATCHED && (i === 0 || held[i - 1] !== held[i]);
      const firsts = other.marked ? rowsThat(rows.length, isFirst).map((i) => held[i]) : new Int32Array(0);
      for (const first of firsts) lot.marks[records[first]] = MATCHED;
      if (!isSemi) yield beside(side, takeRows(arrivals.rows, rows), takeRows(kept, held));
      else if (firsts.length > 0) yield takeRows(kept, firsts);
    }
    if (!other.marked) return;
    const changed = rowsThat(lot.owners.length, (value) => {
      for (let i = lot.firsts[value]; i < lot.firsts[value + 1]; i++) if (lot.marks[i] !== earlier[i]) return true;
      return false;
    });
    if (changed.length > 0) await lot.save(changed);
  }

  private passing(pairs: Pairs, rows: Batch, side: Side, kept: Batch): Pairs {
    if (!this.test) return pairs;
    const width = this.plan.left.types.length;
    const columns = this.tested.map((column) => {
      const index = column < width ? column : column - width;
      return column < width === side.isLeft
        ? take(rows.columns[index], pairs.rows)
        : take(kept.columns[index], pairs.held);
    });
    const passed = this.test({ length: pairs.rows.length, columns });
    if (passed.length === pairs.rows.length) return pairs;
    return { ...pairs, rows: passed.map((i) => pairs.rows[i]), held: passed.map((i) => pairs.held[i]) };
  }
}

/**
 * The pairs with equal keys and near enough times, at most `most` at a time, each lot valid until the next is asked for.
 * `once` is the half of a pair that needs no second match.
 */
function* pairsOf(
  arrivals: Arrivals,
  lot: Lot,
  before: number,
  after: number,
  most: number,
  once?: 'row' | 'record',
): Generator<Pairs> {
  const { timelines } = arrivals;
  const [rows, held, records] = [new Int32Array(most), new Int32Array(most), new Int32Array(most)];
  let [count, recordCount] = [0, 0];
  const lotSoFar = () => ({
    rows: rows.subarray(0, count),
    held: held.subarray(0, count),
    records: records.subarray(0, recordCount),
  });
  for (let value = 0; value < lot.owners.length; value++) {
    const key = lot.owners[value];
    for (let record = lot.firsts[value]; record < lot.firsts[value + 1]; record++) {
      if (lot.marks[record] === POINTER) continue;
      const end = timelines.starts[key + 1];
      const latest = lot.times[record] + after;
      let place = firstPlaceFrom(timelines, key, lot.times[record] + before);
      for (; place < end && timelines.times[place] <= latest; place++) {
        if (once === 'record' && lot.marks[record] === MATCHED) break;
        if (once === 'row' && arrivals.marks[timelines.rows[place]] === MATCHED) continue;
        if (recordCount === 0 || records[recordCount - 1] !== record) records[recordCount++] = record;
        rows[count] = timelines.rows[place];
        held[count++] = recordCount - 1;
        if (count < most) continue;
        yield lotSoFar();
        [count, recordCount] = [0, 0];
      }
    }
  }
  if (count > 0) yield lotSoFar();
}
