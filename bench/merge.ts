/** Batches of random upserts into a large keyed table, against the MERGE of Spark and of delta-rs. Then their memory. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { bundle } from './bundle.ts';
import { CACHE, type Dataset, dataset, duckdbScan, fingerprint, quoted } from './dataset.ts';
import { type Benchmark, type Measurement, measurement, median, peakMegabytes, secondsOf } from './measurement.ts';
import { deltaRs, headrace, type Merger, spark } from './merge-contenders.ts';
import type { MergeJob } from './merge-process.ts';

const UPSERTS = 10_000;
const MEMORY_TARGET = { atMost: 128 };

interface Workload {
  readonly python: Python;
  readonly folder: string;
  readonly base: Dataset;
  /** The first only warms a system up. */
  readonly batches: readonly Dataset[];
  /** The fingerprint of the table after all the batches. */
  readonly expected: string;
}

const merge: Benchmark = async ({ quick }) => {
  const { rows, runs } = quick ? { rows: 200_000, runs: 1 } : { rows: 5_000_000, runs: 3 };
  await mkdir(CACHE, { recursive: true });
  const python = await startPython();
  const folder = await mkdtemp(join(CACHE, 'trial-'));
  try {
    const workload = await prepare(python, folder, rows, 1 + runs);
    const [rewriting, vectors] = await time(workload, 'headrace', await headrace(folder), [false, true]);
    const [sparkRewriting, sparkVectors] = await time(workload, 'spark', await spark(), [false, true]);
    const [deltaRsRewriting] = await time(workload, 'delta-rs', deltaRs(python), [false]);
    const work = `Upsert ${UPSERTS.toLocaleString('en')} random rows into ${rows.toLocaleString('en')}`;
    const against = (way: string, ours: number, name: string, value: number, atLeast: number) =>
      measurement({
        work: `${work}, ${way}, warm, median of ${runs}`,
        unit: 'rows/s',
        ours: UPSERTS / ours,
        peer: { name, value: UPSERTS / value },
        target: { atLeast },
      });
    return [
      against('rewriting files', rewriting, 'Spark', sparkRewriting, 3),
      against('with deletion vectors', vectors, 'Spark', sparkVectors, 10),
      against('with deletion vectors', vectors, 'delta-rs, which rewrites,', deltaRsRewriting, 3),
      ...(await memory(workload, `${work}, rewriting files`)),
    ];
  } finally {
    await python.stop();
    await rm(folder, { recursive: true, force: true });
  }
};

/** One row in twenty has a new key, and the others change a row of the table. */
async function prepare(python: Python, folder: string, rows: number, count: number): Promise<Workload> {
  const base = await dataset(python, { format: 'parquet', rows, files: 10 });
  const batches: Dataset[] = [];
  for (let batch = 1; batch <= count; batch++) {
    const home = join(folder, `batch${batch}`);
    const file = join(home, 'upserts.parquet');
    await mkdir(home);
    await python.duckdb(`COPY (
      SELECT * REPLACE (IF(id % 20 = 0, id + ${rows}, id) AS id, (tax + ${batch})::DECIMAL(8,2) AS tax)
      FROM ${duckdbScan('parquet', base.files)} ORDER BY md5_number_lower(id || ' ${batch}') LIMIT ${UPSERTS}
    ) TO ${quoted(file)}`);
    batches.push({ folder: home, files: [file] });
  }
  return { python, folder, base, batches, expected: await fingerprintAfter(python, base, batches) };
}

function fingerprintAfter(python: Python, base: Dataset, batches: readonly Dataset[]): Promise<string> {
  const upserts = `read_parquet([${batches.flatMap(({ files }) => files).map(quoted)}], filename = true)`;
  const kept = `SELECT * FROM ${duckdbScan('parquet', base.files)} WHERE id NOT IN (SELECT id FROM ${upserts})`;
  const last = `SELECT * EXCLUDE filename FROM ${upserts} QUALIFY filename = max(filename) OVER (PARTITION BY id)`;
  return fingerprint(python, `(${kept} UNION ALL ${last})`);
}

/** The median seconds for a batch, for each choice of deletion vectors. Stops the system. */
async function time(workload: Workload, system: string, merger: Merger, choices: readonly boolean[]) {
  const { python, folder, base, batches, expected } = workload;
  const tables = choices.map((vectors, i) => ({ name: `t${i}`, location: join(folder, `${system}${i}`), vectors }));
  const medians: number[] = [];
  try {
    for (const table of tables) {
      await merger.load(table, base);
      const seconds: number[] = [];
      for (const batch of batches) seconds.push(await secondsOf(await merger.prepare(table, batch)));
      medians.push(median(seconds.slice(1)));
    }
  } finally {
    await merger.stop();
  }
  for (const { location } of tables) await check(python, location, expected);
  return medians;
}

async function check(python: Python, location: string, expected: string): Promise<void> {
  const found = await fingerprint(python, `delta_scan(${quoted(location)})`);
  if (found !== expected) throw new Error(`${location} holds ${found}, but DuckDB computes ${expected}.`);
  const changes = await python.run<number>(COUNT_LAST_UPSERTS, location);
  if (changes !== UPSERTS) throw new Error(`The change feed of ${location} has ${changes} upserts in its last batch.`);
  await rm(location, { recursive: true });
}

const COUNT_LAST_UPSERTS = `
  import pyarrow
  from deltalake import DeltaTable
  table = DeltaTable(args)
  version = next(commit["version"] for commit in table.history() if commit["operation"] == "MERGE")
  kinds = pyarrow.table(table.load_cdf(version, version).read_all())["_change_type"].to_pylist()
  result = kinds.count("insert") + kinds.count("update_postimage")
`;

async function memory({ python, folder, base, batches }: Workload, work: string): Promise<Measurement[]> {
  const script = await bundle(fileURLToPath(new URL('merge-process.ts', import.meta.url)));
  const location = join(folder, 'memory');
  const job = (...commits: Dataset[]) =>
    JSON.stringify({ location, commits: commits.map(({ files }) => files) } satisfies MergeJob);
  const live = await peakMegabytes('--expose-gc', script, job(base, batches[0]));
  const idle = await peakMegabytes('--print', 'process.resourceUsage().maxRSS * 1024');
  const peak = await peakMegabytes(script, job(batches[1]));
  await check(python, location, await fingerprintAfter(python, base, batches.slice(0, 2)));
  const resident = `peak RSS (${peak.toFixed(0)} MB) above an idle Node's (${idle.toFixed(0)} MB)`;
  const limit = { unit: 'MB', target: MEMORY_TARGET };
  return [
    measurement({ work: `${work}: ${resident}`, ours: peak - idle, ...limit }),
    measurement({
      work: `${work}: most heap and buffers live after a collection, first load included`,
      ours: live,
      ...limit,
    }),
  ];
}

export default merge;
