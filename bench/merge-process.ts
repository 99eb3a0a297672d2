/**
 * Writes Parquet files into a keyed table on disk, as the JSON in its argument says, and prints its peak memory in
 * bytes: resident, or with `--expose-gc`, what the heap and buffers still hold after a collection.
 */
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { allColumns } from '../src/columns/batch.ts';
import type { KeyValueStore } from '../src/platform/key-value-store.ts';
import type { ByteRange, ObjectStore } from '../src/platform/object-store.ts';
import type { Platform } from '../src/platform/platform.ts';
import { createTable, openTable } from '../src/table/delta-table.ts';
import { readSideFile } from '../src/table/merge/side-file.ts';
import { PRIMARY_KEY } from '../src/table/table-options.ts';
import { commitStaged, TableWriter } from '../src/table/table-writer.ts';
import { COLUMNS } from './dataset.ts';
import { schemaOf } from './engine-job.ts';

export interface MergeJob {
  readonly location: string;
  /** The files of each. */
  readonly commits: readonly (readonly string[])[];
}

let live = 0;

/** Taken at each upload, when a writer holds its file twice, and at each large read. */
function sample(): void {
  if (!globalThis.gc) return;
  // Buffers are freed in the background, which the second collection waits for.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  live = Math.max(live, heapUsed + external);
}

const pathOf = (url: string) => url.slice('file://'.length);

function infoOf(url: string) {
  const stat = statSync(pathOf(url), { throwIfNoEntry: false });
  return stat && { url, size: stat.size, etag: `${stat.ino}`, modified: stat.mtimeMs };
}

async function get(url: string, range?: ByteRange) {
  const info = infoOf(url);
  if (!info) return undefined;
  const { start = 0, end = info.size } = range ?? {};
  const bytes = new Uint8Array(Math.max(0, Math.min(end, info.size) - start));
  const descriptor = openSync(pathOf(url), 'r');
  readSync(descriptor, bytes, 0, bytes.length, start);
  closeSync(descriptor);
  if (bytes.length > 4 << 20) sample();
  return { ...info, bytes };
}

const unneeded = () => Promise.reject(new Error('A merge with no rival makes no such request.'));

/** For one writer, and with no client library, whose memory is not the merge's. */
const disk: ObjectStore = {
  head: async (url) => infoOf(url),
  get,
  stream: unneeded,
  async put(url, bytes) {
    sample();
    mkdirSync(dirname(pathOf(url)), { recursive: true });
    writeFileSync(pathOf(url), bytes);
    return infoOf(url)?.etag;
  },
  async list(prefix, { startAfter = '' } = {}) {
    const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    const urls = (existsSync(pathOf(folder)) ? readdirSync(pathOf(folder)) : []).sort().map((name) => folder + name);
    return {
      objects: urls.filter((url) => url.startsWith(prefix) && url > startAfter).flatMap((url) => infoOf(url) ?? []),
    };
  },
  async delete(urls) {
    for (const url of urls) rmSync(pathOf(url), { force: true });
  },
  deleteUnchanged: unneeded,
  copy: unneeded,
};

/** A table's item only settles races and saves requests. */
const noItems: KeyValueStore = {
  get: async () => undefined,
  getAll: async () => [],
  query: async () => ({ items: [] }),
  put: async () => true,
  delete: unneeded,
  putAll: unneeded,
  deleteAll: unneeded,
};

const job: MergeJob = JSON.parse(process.argv[2]);
const location = `file://${job.location}/`;
const platform: Platform = {
  objects: disk,
  items: noItems,
  queue: { send: async () => {} },
  sockets: { connect: unneeded },
  clock: { now: Date.now, sleep: unneeded },
  config: { root: location, token: '', notifying: [], epoch: '', parallelism: 1 },
  kafka: unneeded,
  uuid: () => crypto.randomUUID(),
  log: console.error,
};

const schema = schemaOf(COLUMNS);
const configuration = { [PRIMARY_KEY]: '["id"]', 'delta.enableChangeDataFeed': 'true' };
if (!existsSync(job.location)) await createTable(platform, location, { schema, partitionBy: [], configuration });
for (const files of job.commits) {
  const table = await openTable(platform, location);
  const identity = { kind: 'write', id: platform.uuid(), readVersion: table.head.version } as const;
  const writer = new TableWriter(platform, table, `write-${identity.readVersion}-${identity.id}`, console.error);
  for (const file of files) {
    for await (const batch of readSideFile(disk, `file://${file}`, schema, allColumns(schema)))
      await writer.write(batch);
  }
  const staged = await writer.finish();
  if (staged) await commitStaged(platform, location, staged, identity);
}
console.log(globalThis.gc ? live : process.resourceUsage().maxRSS * 1024);
