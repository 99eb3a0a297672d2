/** Times a job of the engine against DuckDB writing the same rows to Parquet, each on one thread. */
import type { Python } from '../test/interop/peers/python.ts';
import { quoted } from './dataset.ts';
import { type Job, runJob } from './engine-job.ts';
import { median, secondsOf } from './measurement.ts';

const WARM_UPS = 3;

/** Timed inside Python, so that DuckDB is not charged for the call. */
const TIME_DUCKDB = `
  import time
  connection = duck()
  connection.execute("SET threads = 1")
  start = time.perf_counter()
  connection.execute(args)
  result = time.perf_counter() - start
  connection.execute("RESET threads")
`;

/** The two take turns, so that a change in the machine's load falls on both. `theirs` is DuckDB's output, for FROM. */
export async function race(python: Python, job: Job, duckdbQuery: string, runs: number) {
  const theirs = quoted(`${job.output}-duckdb.parquet`);
  const copy = `COPY (${duckdbQuery}) TO ${theirs} (FORMAT parquet, COMPRESSION snappy)`;
  const ours: number[] = [];
  const duckdb: number[] = [];
  for (let run = 0; run < WARM_UPS + runs; run++) {
    ours.push(await secondsOf(() => runJob(job)));
    duckdb.push(await python.run<number>(TIME_DUCKDB, copy));
  }
  return { ours: median(ours.slice(WARM_UPS)), duckdb: median(duckdb.slice(WARM_UPS)), theirs };
}
