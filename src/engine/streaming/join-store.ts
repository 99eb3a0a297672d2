/**
 * The rows that one side of a join keeps, by key. A key's value is its head, which holds its newest few rows. More than
 * those go to pages, each a value of its own that the head points to with the span of its times. So a batch adds to a
 * hot key without reading its pages, and reads only those that its time bound lets in.
 *
 * If rows expire, each head has a timer at or before its earliest time, and so has each page of an outer side. Another
 * side's expired rows can match nothing and are never given, so its pages go unread, at their latest time.
 */

import type { Batch } from '../../columns/batch.ts';
import { viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { rowRange, take } from '../../columns/take.ts';
import { BINARY, type DataType, DOUBLE } from '../../columns/types.ts';
import { type BytesVector, type Float64Vector, nulls } from '../../columns/vector.ts';
import { KeyTable } from '../kernels/key-table.ts';
import type { Timelines } from '../kernels/timelines.ts';
import { rowsThat } from './chunks.ts';
import type { KeyedState } from './context.ts';
import {
  doubles,
  type Parsed,
  POINTER,
  parse,
  pointerTo,
  type Records,
  remarked,
  rowsIn,
  UNMATCHED,
  ValuesBuilder,
} from './join-records.ts';
import { encodeRows } from './row-codec.ts';

const HEAD_BYTES = 1024;
const PAGE_BYTES = 32 * 1024;
/** Either makes at most some 8 MB. */
const HEADS_AT_ONCE = 8192;
const PAGES_AT_ONCE = 256;
const NEVER = Number.POSITIVE_INFINITY;

/** Some heads or pages. */
export interface Lot extends Parsed {
  /** For each value, the position of its key among those asked for. */
  readonly owners: Int32Array;
  /** Stores the values whose marks have changed. */
  save(changed: Int32Array): Promise<void>;
}

const some = (values: BytesVector, rows: Int32Array) => take(values, rows) as BytesVector;
const pageKeys = (keys: BytesVector, numbers: Float64Array) => encodeRows([keys, doubles(numbers)], keys.length);

function* slicesOf(length: number, most: number): Generator<Int32Array> {
  for (let start = 0; start < length; start += most) yield rowRange(start, Math.min(start + most, length));
}

export class JoinStore {
  constructor(
    private readonly heads: KeyedState,
    private readonly pages: KeyedState,
    private readonly types: readonly DataType[],
    private readonly expires: boolean,
    /** Rows that never matched are given when they expire. */
    private readonly outer: boolean,
  ) {}

  /** `keys` are distinct, and `timelines` says which of the `records` each has. */
  async add(keys: BytesVector, timelines: Timelines, records: Records): Promise<void> {
    for (const owners of slicesOf(keys.length, HEADS_AT_ONCE)) {
      const starts = timelines.starts.subarray(owners[0]);
      await this.append(some(keys, owners), { starts, rows: timelines.rows, times: timelines.times }, records.bytes);
    }
  }

  /** The heads of the keys, and those of their pages whose times are `wanted`. */
  async *lots(
    keys: BytesVector,
    wanted: (owner: number, earliest: number, latest: number) => boolean,
  ): AsyncGenerator<Lot> {
    for (const owners of slicesOf(keys.length, HEADS_AT_ONCE)) {
      const heads = await lotOf(this.heads, some(keys, owners), owners);
      yield heads;
      const { values, earliest, latest, numbers } = pointersIn(heads);
      const pages = rowsThat(values.length, (page) => wanted(owners[values[page]], earliest[page], latest[page]));
      for (let start = 0; start < pages.length; start += PAGES_AT_ONCE) {
        const slice = pages.subarray(start, start + PAGES_AT_ONCE);
        const pageOwners = slice.map((page) => owners[values[page]]);
        const names = pageKeys(
          some(keys, pageOwners),
          Float64Array.from(slice, (page) => numbers[page]),
        );
        yield await lotOf(this.pages, names, pageOwners);
      }
    }
  }

  /** Removes the rows up to `time`, and gives those that never matched, if the side is outer. */
  async *evict(time: number): AsyncGenerator<Batch> {
    for await (const keys of this.outer ? [] : this.pages.due(time)) {
      await this.pages.put({ keys, values: nulls(BINARY, keys.length) as BytesVector });
    }
    for (const state of this.outer ? [this.heads, this.pages] : [this.heads]) {
      for await (const due of state.due(time)) {
        const { newRows } = new KeyTable().add([due], due.length);
        for (const slice of slicesOf(newRows.length, state === this.heads ? HEADS_AT_ONCE : PAGES_AT_ONCE)) {
          const old = await this.trim(
            state,
            some(
              due,
              slice.map((i) => newRows[i]),
            ),
            time,
          );
          if (!this.outer) continue;
          const unmatched = rowsThat(old.times.length, (i) => old.times[i] <= time && old.marks[i] === UNMATCHED);
          if (unmatched.length > 0) yield rowsIn(old, unmatched, this.types);
        }
      }
    }
  }

  /** Gives the records as they were. */
  private async trim(state: KeyedState, keys: BytesVector, time: number): Promise<Parsed> {
    const old = parse(await state.get(keys));
    const { firsts, times } = old;
    const { offsets, data } = old.bytes;
    const [kept, view] = [new ValuesBuilder(0), viewOf(data)];
    const earliest = new Float64Array(keys.length).fill(NEVER);
    for (let value = 0; value < keys.length; value++) {
      for (let record = firsts[value]; record < firsts[value + 1]; record++) {
        if (times[record] <= time) continue;
        kept.add(view, offsets[record], offsets[record + 1]);
        earliest[value] = Math.min(earliest[value], times[record]);
      }
      kept.endValue();
    }
    await state.put({ keys, values: kept.build() });
    await this.remind(state, keys, earliest);
    return old;
  }

  private async append(keys: BytesVector, { starts, rows, times }: Timelines, added: BytesVector): Promise<void> {
    const old = parse(await this.heads.get(keys));
    const lastPages = new Float64Array(keys.length);
    const { values, numbers } = pointersIn(old);
    for (const [page, key] of values.entries()) lastPages[key] = Math.max(lastPages[key], numbers[page]);
    const [oldView, addedView, { offsets }] = [viewOf(old.bytes.data), viewOf(added.data), old.bytes];
    const expected =
      old.bytes.data.length + Math.ceil((added.data.length * (starts[keys.length] - starts[0])) / added.length);
    const heads = new ValuesBuilder(expected);
    const pages = new NewPages(heads, lastPages, expected);
    const reminders = new Float64Array(keys.length).fill(NEVER);
    for (let key = 0; key < keys.length; key++) {
      let size = 0;
      let earliest = NEVER;
      for (let at = starts[key]; at < starts[key + 1]; at++)
        size += added.offsets[rows[at] + 1] - added.offsets[rows[at]];
      for (let record = old.firsts[key]; record < old.firsts[key + 1]; record++) {
        if (old.marks[record] !== POINTER) size += offsets[record + 1] - offsets[record];
        earliest = Math.min(earliest, old.times[record]);
      }
      if (times[starts[key]] < earliest) reminders[key] = times[starts[key]];
      for (let record = old.firsts[key]; record < old.firsts[key + 1]; record++) {
        if (size <= HEAD_BYTES || old.marks[record] === POINTER)
          heads.add(oldView, offsets[record], offsets[record + 1]);
        else pages.add(key, old.times[record], oldView, offsets[record], offsets[record + 1]);
      }
      for (let at = starts[key]; at < starts[key + 1]; at++) {
        if (size <= HEAD_BYTES) heads.add(addedView, added.offsets[rows[at]], added.offsets[rows[at] + 1]);
        else pages.add(key, times[at], addedView, added.offsets[rows[at]], added.offsets[rows[at] + 1]);
      }
      pages.endPage(key);
      heads.endValue();
    }
    await this.heads.put({ keys, values: heads.build() });
    await this.remind(this.heads, keys, reminders);
    if (pages.owners.length === 0) return;
    const names = pageKeys(some(keys, Int32Array.from(pages.owners)), Float64Array.from(pages.numbers));
    await this.pages.put({ keys: names, values: pages.values.build() });
    await this.remind(this.pages, names, Float64Array.from(this.outer ? pages.earliests : pages.latests));
  }

  private async remind(state: KeyedState, keys: BytesVector, times: Float64Array): Promise<void> {
    if (!this.expires) return;
    const rows = rowsThat(keys.length, (row) => times[row] !== NEVER);
    if (rows.length > 0) await state.remind(some(keys, rows), (take(doubles(times), rows) as Float64Vector).values);
  }
}

/** Fills pages, and puts a pointer to each in the head that is being made. */
class NewPages {
  readonly values: ValuesBuilder;
  /** For each page, its key's position, its number and the span of its times. */
  readonly owners: number[] = [];
  readonly numbers: number[] = [];
  readonly earliests: number[] = [];
  readonly latests: number[] = [];
  private size = 0;
  private earliest = NEVER;
  private latest = -NEVER;

  /** `lastPages` has the highest number that each key uses. */
  constructor(
    private readonly heads: ValuesBuilder,
    private readonly lastPages: Float64Array,
    expectedBytes: number,
  ) {
    this.values = new ValuesBuilder(expectedBytes);
  }

  add(key: number, time: number, from: DataView, start: number, end: number): void {
    this.values.add(from, start, end);
    this.earliest = Math.min(this.earliest, time);
    this.latest = Math.max(this.latest, time);
    this.size += end - start;
    if (this.size >= PAGE_BYTES) this.endPage(key);
  }

  endPage(key: number): void {
    if (this.size === 0) return;
    const pointer = pointerTo(++this.lastPages[key], this.earliest, this.latest);
    this.heads.add(pointer, 0, pointer.byteLength);
    this.values.endValue();
    this.owners.push(key);
    this.numbers.push(this.lastPages[key]);
    this.earliests.push(this.earliest);
    this.latests.push(this.latest);
    [this.size, this.earliest, this.latest] = [0, NEVER, -NEVER];
  }
}
keepSpecimen(new NewPages(new ValuesBuilder(0), new Float64Array(0), 0));

async function lotOf(state: KeyedState, keys: BytesVector, owners: Int32Array): Promise<Lot> {
  const parsed = parse(await state.get(keys));
  const save = (changed: Int32Array) =>
    state.put({ keys: some(keys, changed), values: some(remarked(parsed), changed) });
  const { bytes, times, marks, firsts } = parsed;
  return { bytes, times, marks, firsts, owners, save };
}

/** For each page, the head that points to it among `heads`, its times and its number. */
function pointersIn(heads: Parsed) {
  const records = rowsThat(heads.marks.length, (record) => heads.marks[record] === POINTER);
  const [earliest, numbers] = rowsIn(heads, records, [DOUBLE, DOUBLE]).columns.map(
    (column) => (column as Float64Vector).values,
  );
  let value = 0;
  const values = records.map((record) => {
    while (heads.firsts[value + 1] <= record) value++;
    return value;
  });
  return { values, earliest, numbers, latest: Float64Array.from(records, (record) => heads.times[record]) };
}
