/** Cuts NOAA's fixed-width weather records into twelve columns and writes Parquet, on one thread, against DuckDB. */
import { appendFile, mkdir, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { sharedPath } from '../test/interop/peers/shared.ts';
import { quoted } from './dataset.ts';
import { race } from './engine-race.ts';
import { type Benchmark, measurement } from './measurement.ts';

const YEARS = ['1901.gz', '1902.gz'];
/** A line is one value: nothing in it separates or quotes, and DuckDB is spared guessing that. */
const WHOLE_LINES = "columns={'raw_data': 'VARCHAR'}, delim='|', quote='', escape='', header=false, auto_detect=false";

const noaa: Benchmark = async ({ quick }) => {
  const { lines, runs } = quick ? { lines: 100_000, runs: 1 } : { lines: 2_000_000, runs: 7 };
  const columns = await selectedColumns();
  const items = columns.map(([name, expression]) => `${expression} AS ${name}`).join(', ');
  const python = await startPython();
  const folder = await mkdtemp(join(tmpdir(), 'headrace-bench-'));
  try {
    const [input, output] = [join(folder, 'records.txt'), join(folder, 'output')];
    await Promise.all([writeRecords(input, lines), mkdir(output)]);
    const job = { format: 'text', columns: 'raw_data STRING', query: `SELECT ${items} FROM source`, input, output };
    // Spark divides a FLOAT as a DOUBLE, and DuckDB has to be told to.
    const inDuckdb = `SELECT ${items.replaceAll('/10', '::DOUBLE/10')} FROM read_csv(${quoted(input)}, ${WHOLE_LINES})`;
    const { ours, duckdb, theirs } = await race(python, job, inDuckdb, runs);
    const names = columns.map(([name]) => name);
    const written = await summary(python, names, quoted(join(output, '*.parquet')));
    const expected = await summary(python, names, theirs);
    if (written !== expected) throw new Error(`The engine wrote ${written}, but DuckDB has ${expected}.`);
    const work = `The NOAA select over ${lines.toLocaleString('en')} lines, to Parquet, one thread, warm, median of ${runs}`;
    return [measurement({ work, unit: 's', ours, peer: { name: 'DuckDB', value: duckdb }, target: { atMost: 1 } })];
  } finally {
    await python.stop();
    await rm(folder, { recursive: true, force: true });
  }
};

/** The names and expressions of the example on Flowman's page about the `select` mapping. */
async function selectedColumns(): Promise<string[][]> {
  const page = await readFile(sharedPath('spec', 'required-flowman-select.md'), 'utf8');
  return [...page.matchAll(/^ +(\w+): "(.*raw_data.*)"$/gm)].map((match) => match.slice(1));
}

/** Two years of real records, over and over. */
async function writeRecords(path: string, count: number): Promise<void> {
  const years = await Promise.all(YEARS.map((name) => readFile(sharedPath('data', 'noaa', name))));
  const lines = years.flatMap((bytes) => gunzipSync(bytes).toString().trimEnd().split('\n'));
  for (let left = count; left > 0; left -= lines.length) await appendFile(path, `${lines.slice(0, left).join('\n')}\n`);
}

async function summary(python: Python, names: readonly string[], from: string): Promise<string> {
  const [[count, sum]] = await python.duckdb(`SELECT count(*), sum(hash(${names})) FROM ${from}`);
  return `${count} rows, hash ${sum}`;
}

export default noaa;
