/** The engine alone, on one thread: filters a file into Parquet, against DuckDB doing the same. Then its memory. */

import { mkdir, mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { bundle } from './bundle.ts';
import { COLUMNS, type DatasetFormat, dataset, duckdbScan, fingerprint, quoted } from './dataset.ts';
import { FILTER, type Job } from './engine-job.ts';
import { race } from './engine-race.ts';
import { type Benchmark, type Measurement, measurement, peakMegabytes } from './measurement.ts';

const SPEED_TARGETS = [
  ['csv', 'CSV', 0.6],
  ['json', 'NDJSON', 0.8],
  ['parquet', 'Parquet', 1],
] as const;

const ROWS_IN_A_GIGABYTE = 10_600_000;
const MEMORY_TARGET = { atMost: 100 };

const engine: Benchmark = async ({ quick }) => {
  const { rows, runs } = quick ? { rows: 100_000, runs: 1 } : { rows: 1_000_000, runs: 7 };
  const python = await startPython();
  const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
  try {
    const results: Measurement[] = [];
    for (const [format, label, atMost] of SPEED_TARGETS) {
      const job = await prepare(python, format, rows, join(folder, format));
      const { ours, duckdb, theirs } = await race(python, job, filtered(format, job), runs);
      await checkOutput(python, job, theirs);
      const work = `Filter ${rows.toLocaleString('en')} rows, ${label} to Parquet, one thread, warm, median of ${runs}`;
      results.push(measurement({ work, unit: 's', ours, peer: { name: 'DuckDB', value: duckdb }, target: { atMost } }));
    }
    const large = await prepare(python, 'csv', quick ? rows : ROWS_IN_A_GIGABYTE, join(folder, 'large'));
    return [...results, ...(await memory(python, large))];
  } finally {
    await python.stop();
    await rm(folder, { recursive: true, force: true });
  }
};

async function prepare(python: Python, format: DatasetFormat, rows: number, output: string): Promise<Job> {
  const { files } = await dataset(python, { format, rows });
  await mkdir(output);
  return { format, columns: COLUMNS, input: files[0], output };
}

async function memory(python: Python, job: Job): Promise<Measurement[]> {
  const script = await bundle(fileURLToPath(new URL('engine-process.ts', import.meta.url)));
  const idle = await peakMegabytes('--print', 'process.resourceUsage().maxRSS * 1024');
  const peak = await peakMegabytes(script, JSON.stringify(job));
  await checkOutput(python, job, `(${filtered('csv', job)})`);
  const live = await peakMegabytes('--expose-gc', script, JSON.stringify(job));
  const work = `Memory on a ${((await stat(job.input)).size / 1e9).toFixed(2)} GB CSV file`;
  const resident = `peak RSS (${peak.toFixed(0)} MB) above an idle Node's (${idle.toFixed(0)} MB)`;
  const limit = { unit: 'MB', target: MEMORY_TARGET };
  return [
    measurement({ work: `${work}: ${resident}`, ours: peak - idle, ...limit }),
    measurement({ work: `${work}: most heap and buffers live after a collection`, ours: live, ...limit }),
  ];
}

function filtered(format: DatasetFormat, { input }: Job): string {
  return `SELECT * FROM ${duckdbScan(format, [input])} WHERE ${FILTER}`;
}

async function checkOutput(python: Python, { format, output }: Job, expectedFrom: string): Promise<void> {
  const ours = await fingerprint(python, `read_parquet(${quoted(join(output, '*.parquet'))})`);
  const expected = await fingerprint(python, expectedFrom);
  if (ours !== expected) throw new Error(`From ${format} the engine wrote ${ours}, but DuckDB has ${expected}.`);
}

export default engine;
