/**
 * The rows that one side of a join keeps, by key. A key's value is its head, which holds its newest few rows. More than
 * those go to pages, each a value of its own that the head points to with the span of its times. So a batch adds to a
 * hot key without reading its pages, and reads only those that its time bound lets in.
 *
 * If rows expire, each head and page has a timer at or before its earliest time.
 */
import type { Batch } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import { BINARY, type DataType, DOUBLE } from '../../columns/types.ts';
import type { BytesVector, Float64Vector } from '../../columns/vector.ts';
import { KeyTable } from '../kernels/key-table.ts';
import type { Timelines } from '../kernels/timelines.ts';
import { rowsThat } from './chunks.ts';
import type { KeyedState } from './context.ts';
import {
  doubles,
  type Parsed,
  POINTER,
  parse,
  type Records,
  recordsOf,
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

/** The pages that adding some rows makes. */
interface NewPages {
  readonly values: ValuesBuilder;
  readonly owners: number[];
  readonly numbers: number[];
  readonly earliest: number[];
  readonly latest: number[];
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
  ) {}

  /** `keys` are distinct, and `timelines` says which of the `records` each has. */
  async add(keys: BytesVector, timelines: Timelines, records: Records): Promise<void> {
    for (const owners of slicesOf(keys.length, HEADS_AT_ONCE)) {
      const starts = timelines.starts.subarray(owners[0], owners[0] + owners.length + 1);
      const added = some(records.bytes, timelines.rows.subarray(starts[0], starts[owners.length]));
      const firsts = starts.map((start) => start - starts[0]);
      await this.append(some(keys, owners), added, timelines.times.subarray(starts[0]), firsts);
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

  /** Removes the rows up to `time`, and gives those that never matched, if they are `wanted`. */
  async *evict(time: number, wanted: boolean): AsyncGenerator<Batch> {
    for (const state of [this.heads, this.pages]) {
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
          if (!wanted) continue;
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
    const kept = new ValuesBuilder();
    const earliest = new Float64Array(keys.length).fill(NEVER);
    for (let value = 0; value < keys.length; value++) {
      for (let record = firsts[value]; record < firsts[value + 1]; record++) {
        if (times[record] <= time) continue;
        kept.pick(record);
        earliest[value] = Math.min(earliest[value], times[record]);
      }
      kept.endValue();
    }
    await state.put({ keys, values: kept.build(old.bytes) });
    await this.remind(state, keys, earliest);
    return old;
  }

  /** Key `k` gains the records of `added` from `firsts[k]` up to `firsts[k + 1]`, which are in order of time. */
  private async append(keys: BytesVector, added: BytesVector, addedTimes: Float64Array, firsts: Int32Array) {
    const old = parse(await this.heads.get(keys));
    const lastPages = new Float64Array(keys.length);
    const pointers = pointersIn(old);
    for (const [page, key] of pointers.values.entries())
      lastPages[key] = Math.max(lastPages[key], pointers.numbers[page]);
    // The old records, the added ones, and then the new pointers, are numbered as one.
    const [firstAdded, firstPointer] = [old.bytes.length, old.bytes.length + added.length];
    const all = concat(BINARY, [old.bytes, added]) as BytesVector;
    const heads = new ValuesBuilder();
    const pages: NewPages = { values: new ValuesBuilder(), owners: [], numbers: [], earliest: [], latest: [] };
    const reminders = new Float64Array(keys.length).fill(NEVER);
    let room = 0;
    const spill = (key: number, record: number, time: number) => {
      if (room <= 0) {
        if (pages.owners.length > 0) pages.values.endValue();
        heads.pick(firstPointer + pages.owners.length);
        pages.owners.push(key);
        pages.numbers.push(++lastPages[key]);
        pages.earliest.push(time);
        pages.latest.push(time);
        room = PAGE_BYTES;
      }
      const page = pages.owners.length - 1;
      pages.values.pick(record);
      pages.earliest[page] = Math.min(pages.earliest[page], time);
      pages.latest[page] = Math.max(pages.latest[page], time);
      room -= all.offsets[record + 1] - all.offsets[record];
    };
    for (let key = 0; key < keys.length; key++) {
      let size = added.offsets[firsts[key + 1]] - added.offsets[firsts[key]];
      let earliest = NEVER;
      for (let record = old.firsts[key]; record < old.firsts[key + 1]; record++) {
        if (old.marks[record] !== POINTER) size += all.offsets[record + 1] - all.offsets[record];
        earliest = Math.min(earliest, old.times[record]);
      }
      if (addedTimes[firsts[key]] < earliest) reminders[key] = addedTimes[firsts[key]];
      room = 0;
      for (let record = old.firsts[key]; record < old.firsts[key + 1]; record++) {
        if (size <= HEAD_BYTES || old.marks[record] === POINTER) heads.pick(record);
        else spill(key, record, old.times[record]);
      }
      for (let record = firsts[key]; record < firsts[key + 1]; record++) {
        if (size <= HEAD_BYTES) heads.pick(firstAdded + record);
        else spill(key, firstAdded + record, addedTimes[record]);
      }
      heads.endValue();
    }
    const records = pages.owners.length > 0 ? concat(BINARY, [all, await this.putPages(keys, pages, all)]) : all;
    await this.heads.put({ keys, values: heads.build(records as BytesVector) });
    await this.remind(this.heads, keys, reminders);
  }

  /** Gives the pointers to them. */
  private async putPages(keys: BytesVector, pages: NewPages, records: BytesVector): Promise<BytesVector> {
    const [numbers, earliest, latest] = [pages.numbers, pages.earliest, pages.latest].map((each) =>
      Float64Array.from(each),
    );
    const names = pageKeys(some(keys, Int32Array.from(pages.owners)), numbers);
    pages.values.endValue();
    await this.pages.put({ keys: names, values: pages.values.build(records) });
    await this.remind(this.pages, names, earliest);
    return recordsOf([doubles(earliest), doubles(numbers)], latest, new Uint8Array(latest.length).fill(POINTER)).bytes;
  }

  private async remind(state: KeyedState, keys: BytesVector, times: Float64Array): Promise<void> {
    if (!this.expires) return;
    const rows = rowsThat(keys.length, (row) => times[row] !== NEVER);
    if (rows.length > 0) await state.remind(some(keys, rows), (take(doubles(times), rows) as Float64Vector).values);
  }
}

async function lotOf(state: KeyedState, keys: BytesVector, owners: Int32Array): Promise<Lot> {
  const parsed = parse(await state.get(keys));
  const offsets = parsed.firsts.map((first) => parsed.bytes.offsets[first]);
  const values = { ...parsed.bytes, length: keys.length, offsets };
  return {
    ...parsed,
    owners,
    save: (changed) => state.put({ keys: some(keys, changed), values: some(values, changed) }),
  };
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
