/**
 * Carries an aggregation's partial results from the tasks that read the input to those that own the keys. A key's bucket
 * is the top byte of its hash. A file holds entries by bucket, and within one in the order that they came.
 */
import { pMapIterable } from 'p-map';
import type { StateEntries } from '../../engine/streaming/context.ts';
import type { ObjectStore } from '../../platform/object-store.ts';
import { Entry } from './entry.ts';
import { hashesOf } from './hash.ts';
import { countUpTo, partsOf, RunBuilder } from './run.ts';

export const BUCKETS = 256;
const FILE_BYTES = 8 << 20;
const FILES_AT_ONCE = 16;
const FETCHED_BYTES = 16 << 20;

export interface ShuffleFile {
  readonly url: string;
  /** Where each bucket begins, and last where the file ends. */
  readonly starts: readonly number[];
}

/** `end` is exclusive. */
export interface Buckets {
  readonly start: number;
  readonly end: number;
}

export const hashRangeOf = ({ start, end }: Buckets) => ({ low: start * 2 ** 24, high: end * 2 ** 24 - 1 });

export async function writeShuffle(
  objects: ObjectStore,
  prefix: string,
  partials: AsyncIterable<StateEntries>,
): Promise<ShuffleFile[]> {
  const files: ShuffleFile[] = [];
  const held = new RunBuilder();
  const write = async () => {
    const { orders, count, starts, data } = held.sorted();
    const url = `${prefix}-shuffle-${files.length}`;
    files.push({ url, starts: Array.from({ length: BUCKETS + 1 }, (_, i) => starts[countUpTo(orders, count, i - 1)]) });
    held.clear();
    await objects.put(url, data.subarray(0, starts[count]));
  };
  for await (const { keys, values } of partials) {
    const buckets = new Float64Array(hashesOf(keys));
    for (let row = 0; row < buckets.length; row++) buckets[row] >>>= 24;
    held.add(buckets, keys, values);
    if (held.footprint >= FILE_BYTES) await write();
  }
  if (held.count > 0) await write();
  return files;
}

/** In the order of the files. */
export async function* readShuffle(
  objects: ObjectStore,
  files: readonly ShuffleFile[],
  { start, end }: Buckets,
): AsyncGenerator<StateEntries> {
  const sizeOf = ({ starts }: ShuffleFile) => starts[end] - starts[start];
  const fetch = async ({ url, starts }: ShuffleFile) => {
    const stored = await objects.get(url, { start: starts[start], end: starts[end] });
    if (!stored) throw new Error('The batch has been committed by another function.');
    return stored.bytes;
  };
  const concurrency = Math.min(FILES_AT_ONCE, Math.ceil(FETCHED_BYTES / Math.max(1, ...files.map(sizeOf))));
  const entry = new Entry();
  for await (const data of pMapIterable(files.filter(sizeOf), fetch, { concurrency })) {
    const starts = [0];
    for (let at = 0; at < data.length; at = entry.end) starts.push(entry.at(data, at).end);
    const run = { count: starts.length - 1, starts: Int32Array.from(starts), data };
    yield { keys: partsOf(run, 'keys'), values: partsOf(run, 'values') };
  }
}
