/**
 * A backlog of 100 GiB on 200 functions against one. The functions are the real ones, on a simulated clock. Each file
 * holds two rows, is listed with its full size, and takes the time that so many bytes of CSV were measured to take.
 */
import { readFile } from 'node:fs/promises';
import { systemClock } from '../src/platform/clock.ts';
import type { Message, Platform } from '../src/platform/platform.ts';
import { handleMessage } from '../src/stream/triggers.ts';
import { startPython } from '../test/interop/peers/python.ts';
import { MemoryKeyValueStore, MemoryObjectStore } from '../test/simulation/memory-platform.ts';
import { COLUMNS, dataset } from './dataset.ts';
import { CONFIG, intercepted, platformOf, runSql, TIME_LIMIT } from './in-process.ts';
import { type Benchmark, measurement, median, secondsOf } from './measurement.ts';
import { VirtualClock } from './virtual-clock.ts';

const FILE_BYTES = 128 << 20;
/** In milliseconds. They are assumed, not measured. */
const OBJECT_LATENCY: Record<string, number> = { get: 25, head: 25, put: 50, list: 60, delete: 60 };
const MESSAGE_LATENCY = 30;
const ITEM_LATENCY = 6;
/** The store sends this many items to a request, and six requests at once. */
const ITEMS_PER_ROUND = 25 * 6;
const CPU_PER_REQUEST = 0.5;
/** Every function starts cold. */
const START_MILLISECONDS = 600;
const NETWORK_BYTES_PER_MILLISECOND = 80_000;
const SOURCE = 's3://landing/';
const NO_QUEUE = { send: async () => {} };
const TRIGGER: Message = { kind: 'run', stream: 'job' };
const START = "START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='AvailableNow') AS SELECT * FROM source";

class ListedLarger extends MemoryObjectStore {
  override async list(prefix: string, from?: { startAfter?: string; page?: string }) {
    const page = await super.list(prefix, from);
    return prefix === SOURCE
      ? { ...page, objects: page.objects.map((object) => ({ ...object, size: FILE_BYTES })) }
      : page;
  }
}

/** Of the ingest benchmark's query, on one thread. */
async function millisecondsPerByte(rows: number): Promise<number> {
  const python = await startPython();
  const { files } = await dataset(python, { format: 'csv', rows }).finally(() => python.stop());
  const content = await readFile(files[0]);
  const seconds = [];
  for (let run = 0; run < 4; run++) {
    const platform = platformOf({
      objects: new MemoryObjectStore(),
      items: new MemoryKeyValueStore(),
      queue: NO_QUEUE,
      clock: systemClock,
    });
    await platform.objects.put(`${SOURCE}rows.csv`, content);
    await runSql(
      platform,
      `CREATE TABLE source (${COLUMNS}) TBLPROPERTIES ('format'='csv', 'path'='${SOURCE}');
      CREATE TABLE sink (${COLUMNS}) TBLPROPERTIES ('streaming'='true'); ${START} WHERE id % 2 = 1`,
    );
    seconds.push(await secondsOf(() => handleMessage(platform, TRIGGER, Date.now() + TIME_LIMIT)));
    const [[count]] = await runSql(platform, 'SELECT count(*) FROM sink');
    if (count !== rows / 2) throw new Error('The file was not ingested.');
  }
  return (1000 * median(seconds.slice(1))) / content.length;
}

/** Simulated seconds from the stream's first trigger to its last commit in the table's log. */
async function drain(files: number, parallelism: number, fileMilliseconds: number): Promise<number> {
  const clock = new VirtualClock();
  const [objects, items] = [new ListedLarger(() => clock.now()), new MemoryKeyValueStore()];
  const direct = platformOf({ objects, items, clock, queue: NO_QUEUE, config: { ...CONFIG, parallelism } });
  // A partition for each row gives as many data files to commit as the real rows would.
  for (let file = 0; file < files; file++)
    await objects.put(`${SOURCE}${file}.csv`, Buffer.from(`1,${2 * file}\n1,${2 * file + 1}\n`));
  await runSql(
    direct,
    `CREATE TABLE source (n INT, part INT) TBLPROPERTIES ('format'='csv', 'path'='${SOURCE}');
    CREATE TABLE sink (n INT, part INT) PARTITIONED BY (part) TBLPROPERTIES ('streaming'='true'); ${START}`,
  );

  const started = clock.now();
  let [committed, running] = [0, 0];
  async function invoke(message: Message, delay: number): Promise<void> {
    running++;
    await clock.sleep(delay + START_MILLISECONDS);
    let busyUntil = 0;
    const work = (milliseconds: number) => {
      busyUntil = Math.max(busyUntil, clock.now()) + milliseconds;
      return clock.sleep(busyUntil - clock.now());
    };
    const request = (latency: number) => work(CPU_PER_REQUEST).then(() => clock.sleep(latency));
    const platform: Platform = {
      ...direct,
      objects: intercepted(objects, async (method, [url], send) => {
        await request(OBJECT_LATENCY[method]);
        if (method === 'get' && `${url}`.startsWith(SOURCE)) await work(fileMilliseconds);
        if (method === 'put' && `${url}`.includes('/_delta_log/')) committed = clock.now();
        return send();
      }),
      items: intercepted(items, (_, [keys], send) =>
        request(ITEM_LATENCY * (Array.isArray(keys) ? Math.ceil(keys.length / ITEMS_PER_ROUND) : 1)).then(send),
      ),
      queue: {
        async send(next, seconds = 0) {
          await request(MESSAGE_LATENCY);
          if (next.kind !== 'upkeep') void invoke(next, seconds * 1000);
        },
      },
    };
    await handleMessage(platform, message, clock.now() + TIME_LIMIT);
    running--;
  }
  void invoke(TRIGGER, 0);
  await clock.run(() => running === 0);
  const [[rows, parts]] = await runSql(direct, 'SELECT count(*), count(DISTINCT part) FROM sink');
  if (rows !== 2 * files || parts !== rows)
    throw new Error(`${rows} rows landed, ${parts} different, of ${2 * files}.`);
  return (committed - started) / 1000;
}

const scaleOut: Benchmark = async ({ quick }) => {
  const { files, functions, rows } = quick
    ? { files: 80, functions: 20, rows: 100_000 }
    : { files: 800, functions: 200, rows: 1_000_000 };
  // Fetching and decoding overlap, so the slower sets the pace.
  const fileMilliseconds = FILE_BYTES * Math.max(await millisecondsPerByte(rows), 1 / NETWORK_BYTES_PER_MILLISECOND);
  const [one, many] = [await drain(files, 1, fileMilliseconds), await drain(files, functions, fileMilliseconds)];
  const times = `${many.toFixed(1)} s against ${one.toFixed(0)} s on one`;
  const work = `${files / 8} GiB on ${functions} functions, simulated, ${(fileMilliseconds / 1000).toFixed(2)} s a file: ${times}`;
  return [measurement({ work, unit: '% of linear', ours: (100 * one) / (functions * many), target: { atLeast: 80 } })];
};

export default scaleOut;
