/** The second stage of a streaming aggregation: merges partial states into the stored ones, and gives the mode's rows. */
import { type Batch, concatBatches, takeRows } from '../../columns/batch.ts';
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange, take } from '../../columns/take.ts';
import { BINARY, type DataType } from '../../columns/types.ts';
import { isValid, nullCount } from '../../columns/validity.ts';
import { type BytesVector, byteSize, nulls, type Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { doublesIn, validWithAtLeast, withoutNulls } from '../aggregates/accumulator.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { comparator } from '../kernels/order.ts';
import { checkMemory } from '../memory.ts';
import { cutInto } from '../operators/batch-size.ts';
import { allAfter, rowsThat } from './chunks.ts';
import type { KeyedState } from './context.ts';
import { closingTimes } from './event-time.ts';
import type { Flow, Step } from './flow.ts';
import { type Grouping, groupsPerPiece, type Piece } from './partial-aggregation.ts';
import { Partials } from './partials.ts';
import { decodeRows, encodeKeys, encodeRows } from './row-codec.ts';

/** The part of the state that lists, within one batch, the groups whose upserts are still to be given. */
export const CHANGED = 'changed';
const BYTES_PER_SLICE = 4 << 20;
/** Merging a group and storing it again holds it some four times over. */
const LARGEST_GROUP_MB = 16;

export interface Aggregation extends Grouping {
  readonly keyTypes: readonly DataType[];
  /** The key by which the watermark closes groups, or -1. */
  readonly timeKey: number;
  readonly gives: Flow['rows'];
  /** The first aggregate, the count of rows, is among the results. */
  readonly showsCount: boolean;
}

const pick = (rows: BytesVector, wanted: Int32Array) =>
  wanted.length === rows.length ? rows : (take(rows, wanted) as BytesVector);
const absent = (length: number) => nulls(BINARY, length) as BytesVector;

/** A group's key in the state is its key columns, and its value its partial state. A timer closes it. */
export class StoredAggregation {
  private readonly state: KeyedState;
  private hasListed = false;

  constructor(
    private readonly aggregation: Aggregation,
    private readonly step: Step,
  ) {
    this.state = step.state();
  }

  async *run(pieces: AsyncIterable<Piece>): AsyncGenerator<Batch> {
    for await (const batch of cutInto(this.results(pieces))) {
      await this.step.tick();
      yield batch;
    }
  }

  private async *results(pieces: AsyncIterable<Piece>): AsyncGenerator<Batch> {
    const { gives, timeKey } = this.aggregation;
    for await (const piece of pieces) {
      yield* this.merge(timeKey < 0 ? piece : this.withoutLate(piece));
      await this.step.tick();
    }
    if (this.hasListed) yield* this.listed();
    if (timeKey >= 0 && this.step.watermark > Number.NEGATIVE_INFINITY) yield* this.close();
    if (gives === 'whole') for await (const { keys, values } of this.state.entries()) yield* this.rowsOf(keys, values);
  }

  private withoutLate(piece: Piece): Piece {
    const times = closingTimes(piece.keys[this.aggregation.timeKey]);
    if (allAfter(times, this.step.previousWatermark)) return piece;
    const isLate = (group: number) => times[group] <= this.step.previousWatermark;
    const rows = rowsThat(piece.length, (group) => !isLate(group));
    const [counts] = doublesIn(piece.states);
    this.step.countLate(rowsThat(piece.length, isLate).reduce((sum, group) => sum + Math.abs(counts[group]), 0));
    return partOf(piece, rows);
  }

  private async *merge(piece: Piece): AsyncGenerator<Batch> {
    const keys = encodeKeys(piece.keys, piece.length);
    const stored = await this.state.get(keys);
    for (const rows of slicesOf(stored))
      yield* this.mergeInto(pick(keys, rows), pick(stored, rows), partOf(piece, rows));
  }

  private async *mergeInto(keys: BytesVector, stored: BytesVector, piece: Piece): AsyncGenerator<Batch> {
    const { length } = piece;
    const { gives } = this.aggregation;
    if (gives === 'appends' && nullCount(stored.validity, length) === length) {
      // Nothing is there to merge with, and nothing is given yet.
      await this.store(keys, stored, piece, piece.states);
      return;
    }
    const partials = this.restored(stored);
    const before = gives === 'changes' ? this.finished(piece.keys, partials, length) : undefined;
    partials.merge(piece.states, rowRange(0, length), length);
    const values = await this.store(keys, stored, piece, partials.export(length));
    if (before) yield changesBetween(before, stored, this.finished(piece.keys, partials, length), values);
    else if (gives === 'upserts' && (piece.recurs || this.hasListed)) await this.list(keys);
    else if (gives === 'upserts') yield this.finished(piece.keys, partials, length);
  }

  /** Puts `states` in place of `stored`, and gives them as they are kept. */
  private async store(keys: BytesVector, stored: BytesVector, piece: Piece, states: readonly Vector[]) {
    const { length } = piece;
    const { retracts, timeKey, keyCount } = this.aggregation;
    const counts = doublesIn(states)[0].subarray(0, length);
    if (retracts && counts.some((rows) => rows < 0)) throw neverAdded();
    // A group that has lost its last row is gone. Without keys the one group stays, as in a query over no rows.
    const validity = keyCount === 0 ? null : validWithAtLeast(1, counts, length);
    const values = { ...encodeRows(states, length), validity };
    checkGroups(values);
    await this.state.put({ keys, values });
    if (timeKey >= 0) await this.state.remind(keys, unlessStored(closingTimes(piece.keys[timeKey]), stored));
    return values;
  }

  /** A group is given once in a batch, and which ones changed may be more than memory holds. */
  private async list(keys: BytesVector): Promise<void> {
    const changed = this.step.state(CHANGED);
    const { validity } = await changed.get(keys);
    const added = pick(
      keys,
      rowsThat(keys.length, (row) => !isValid(validity, row)),
    );
    await changed.put({ keys: added, values: encodeRows([], added.length) });
    await changed.remind(added, new Float64Array(added.length));
    this.hasListed = true;
  }

  private async *listed(): AsyncGenerator<Batch> {
    const changed = this.step.state(CHANGED);
    for await (const keys of this.inPieces(changed.due(0))) {
      await changed.put({ keys, values: absent(keys.length) });
      yield* this.rowsOf(keys, await this.state.get(keys));
    }
  }

  private async *close(): AsyncGenerator<Batch> {
    const { gives, retracts } = this.aggregation;
    for await (const due of this.inPieces(this.state.due(this.step.watermark))) {
      // A group that emptied and came back has a timer for each time.
      const keys = retracts ? pick(due, new KeyTable().add([due], due.length).newRows) : due;
      const values = gives === 'appends' ? await this.state.get(keys) : absent(0);
      await this.state.put({ keys, values: absent(keys.length) });
      const isWhole = nullCount(values.validity, values.length) === 0;
      const rows = isWhole
        ? rowRange(0, values.length)
        : rowsThat(values.length, (row) => isValid(values.validity, row));
      yield* this.rowsOf(pick(keys, rows), pick(values, rows));
      await this.step.tick();
    }
  }

  private async *inPieces(all: AsyncIterable<BytesVector>): AsyncGenerator<BytesVector> {
    const most = groupsPerPiece(this.restored(absent(0)));
    for await (const keys of all) {
      for (let first = 0; first < keys.length; first += most)
        yield pick(keys, rowRange(first, Math.min(first + most, keys.length)));
    }
  }

  private restored(values: BytesVector): Partials {
    const { aggregates, retracts } = this.aggregation;
    const partials = new Partials(aggregates, this.step.now, retracts);
    partials.merge(decodeRows(partials.types, values), withoutNulls(rowRange(0, values.length), values), values.length);
    return partials;
  }

  private *rowsOf(keys: BytesVector, values: BytesVector): Generator<Batch> {
    for (const rows of slicesOf(values)) {
      yield this.finished(
        decodeRows(this.aggregation.keyTypes, pick(keys, rows)),
        this.restored(pick(values, rows)),
        rows.length,
      );
    }
  }

  private finished(keys: readonly Vector[], partials: Partials, length: number): Batch {
    return { length, columns: [...keys, ...partials.finish(length).slice(this.aggregation.showsCount ? 0 : 1)] };
  }
}

function partOf(piece: Piece, rows: Int32Array): Piece {
  if (rows.length === piece.length) return piece;
  const only = (columns: readonly Vector[]) => columns.map((column) => take(column, rows));
  return { ...piece, length: rows.length, keys: only(piece.keys), states: only(piece.states) };
}

/** A group that is stored has its timer already. It overwrites `times`. */
function unlessStored(times: Float64Array, { validity }: BytesVector): Float64Array {
  for (let group = 0; group < times.length; group++)
    if (isValid(validity, group)) times[group] = Number.POSITIVE_INFINITY;
  return times;
}

function checkGroups({ offsets, length }: BytesVector): void {
  let largest = 0;
  for (let group = 0; group < length; group++) largest = Math.max(largest, offsets[group + 1] - offsets[group]);
  checkMemory(largest, 'The state of one group', 'Collect fewer values in each group.', LARGEST_GROUP_MB);
}

/** Runs of stored values that are small enough to decode together. */
function* slicesOf(values: BytesVector): Generator<Int32Array> {
  checkMemory(byteSize(values), 'The state of the groups that a batch touches', 'Collect fewer values in each group.');
  const { offsets, length } = values;
  for (let first = 0, end = 1; first < length; first = end++) {
    while (end < length && offsets[end + 1] - offsets[first] <= BYTES_PER_SLICE) end++;
    yield rowRange(first, end);
  }
}

function neverAdded(): HeadraceError {
  const problem = 'The input takes a row out of a group that it was never in, so the results would be wrong.';
  const remedy = "Read the source from its start, as with 'log.scan'='full'.";
  return new HeadraceError('BAD_DATA', `${problem} ${remedy}`);
}

/** `was` and `is` are NULL where a group has no row. A group whose row stays the same gives nothing. */
function changesBetween(before: Batch, was: BytesVector, after: Batch, is: BytesVector): Batch {
  const { length } = before;
  const order = comparator(encodeRows(before.columns, length), encodeRows(after.columns, length));
  const [rows, kinds] = [new Int32Array(2 * length), new Uint8Array(2 * length)];
  let count = 0;
  for (let group = 0; group < length; group++) {
    const existed = isValid(was.validity, group);
    const exists = isValid(is.validity, group);
    if (existed && exists && order(group, group) === 0) continue;
    if (existed) {
      rows[count] = group;
      kinds[count++] = exists ? UPDATE_BEFORE : DELETE;
    }
    if (exists) {
      rows[count] = length + group;
      kinds[count++] = existed ? UPDATE_AFTER : INSERT;
    }
  }
  return { ...takeRows(concatBatches([before, after]), rows.subarray(0, count)), kinds: kinds.subarray(0, count) };
}
