/** Many streams at once on the local system, each getting a small file now and then. None may starve, nor memory grow. */
import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { type Dev, startDev } from '../test/cli/command.ts';
import { CACHE } from './dataset.ts';
import { type Benchmark, measurement, median } from './measurement.ts';

const ROWS_PER_FILE = 10;
/** Each stream gets one file in each. */
const ROUND_MS = 20_000;
const SAMPLES_PER_ROUND = 5;
/** A stream that has to wait for the sweep, or for its next listing, takes longer than this. */
const LONGEST_WAIT_SECONDS = 20;
const MOST_GROWTH = 1.15;
const PATIENCE_MS = 180_000;

const range = (count: number) => Array.from({ length: count }, (_, i) => i);

const manyStreams: Benchmark = async ({ quick }) => {
  const { streams, rounds, roundMs } = quick
    ? { streams: 20, rounds: 3, roundMs: ROUND_MS / 10 }
    : { streams: 200, rounds: 30, roundMs: ROUND_MS };
  await mkdir(CACHE, { recursive: true });
  const folder = await mkdtemp(join(CACHE, 'trial-'));
  const dev = await startDev(folder);
  try {
    for (const stream of range(streams)) await start(dev, folder, stream);
    const arrivals = range(streams).map((): number[] => []);
    const megabytes: Promise<number>[] = [];
    const begun = Date.now();
    for (const turn of range(rounds * streams)) {
      await sleep(Math.max(0, begun + (turn * roundMs) / streams - Date.now()));
      const [round, stream] = [Math.floor(turn / streams), turn % streams];
      const ids = range(ROWS_PER_FILE).map((row) => `${round * ROWS_PER_FILE + row}\n`);
      await writeFile(join(folder, 'staged'), ids.join(''));
      arrivals[stream].push(Date.now());
      await rename(join(folder, 'staged'), join(folder, `in_${stream}`, `${round}.csv`));
      if (turn % (streams / SAMPLES_PER_ROUND) === 0) megabytes.push(megabytesUnder(Number(dev.child.pid)));
    }

    const waits: number[] = [];
    for (const stream of range(streams))
      waits.push(...(await waitsOf(join(folder, `out_${stream}`), arrivals[stream])));
    for (const stream of range(streams)) await checkSink(dev, stream, rounds * ROWS_PER_FILE);
    const samples = await Promise.all(megabytes);
    const third = Math.floor(samples.length / 3);
    const work = `${streams} streams for ${(rounds * roundMs) / 1000} s`;
    return [
      measurement({
        work: `${work}: the longest wait from a file to its commit`,
        unit: 's',
        ours: Math.max(...waits) / 1000,
        target: { atMost: LONGEST_WAIT_SECONDS },
      }),
      measurement({
        work: `${work}: memory of all processes in the last third`,
        unit: 'MB',
        ours: median(samples.slice(-third)),
        peer: { name: 'The middle third', value: median(samples.slice(third, -third)) },
        target: { atMost: MOST_GROWTH },
      }),
    ];
  } finally {
    await dev.stop();
    await rm(folder, { recursive: true, force: true });
  }
};

async function start({ sql }: Dev, folder: string, stream: number): Promise<void> {
  await mkdir(join(folder, `in_${stream}`));
  await sql(`CREATE TABLE in_${stream} (id INT) TBLPROPERTIES ('format'='csv', 'path'='in_${stream}')`);
  await sql(`CREATE TABLE out_${stream} (id INT) LOCATION 'out_${stream}' TBLPROPERTIES ('streaming'='true')`);
  await sql(`START STREAM copy_${stream} ON TABLE out_${stream}
    STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds') AS SELECT id FROM in_${stream}`);
}

/** Read from the log, since AWAIT would wake a stream that had been forgotten. */
async function waitsOf(table: string, arrivals: readonly number[]): Promise<number[]> {
  const log = join(table, '_delta_log');
  for (const until = Date.now() + PATIENCE_MS; Date.now() < until; await sleep(500)) {
    const commits: number[] = [];
    for (const name of (await readdir(log)).filter((each) => /^\d+\.json$/.test(each)).sort()) {
      const adds = (await readFile(join(log, name), 'utf8')).match(/^\{"add":.*"dataChange":true.*/gm) ?? [];
      const rows = adds.reduce((sum, line) => sum + JSON.parse(JSON.parse(line).add.stats).numRecords, 0);
      const { mtimeMs } = await stat(join(log, name));
      commits.push(...range(rows / ROWS_PER_FILE).map(() => mtimeMs));
    }
    if (commits.length >= arrivals.length) return arrivals.map((at, file) => commits[file] - at);
  }
  throw new Error(`${table} still lacks rows after ${PATIENCE_MS / 1000} seconds.`);
}

async function checkSink({ sql }: Dev, stream: number, rows: number): Promise<void> {
  const found = (await sql(`SELECT id FROM out_${stream} ORDER BY id`)).join();
  if (found !== range(rows).join()) throw new Error(`out_${stream} should hold 0 to ${rows - 1}, but holds ${found}.`);
}

/** Resident, of a process and all that it has started. */
async function megabytesUnder(root: number): Promise<number> {
  const { stdout } = await promisify(execFile)('ps', ['-A', '-o', 'pid=,ppid=,rss=']);
  const processes = stdout.split('\n').map((line) => line.trim().split(/\s+/).map(Number));
  const kilobytes = (id: number): number =>
    processes.reduce((sum, [pid, parent, own]) => sum + (pid === id ? own : parent === id ? kilobytes(pid) : 0), 0);
  return kilobytes(root) / 1000;
}

export default manyStreams;
