/** The whole system, warm: a backlog of CSV files into a Delta table, from starting the stream to its end. */
import { join } from 'node:path';
import { dataset } from './dataset.ts';
import { type Benchmark, measurement, median, secondsOf } from './measurement.ts';
import { checkSinks, onBoth, type Trial } from './system-contenders.ts';

export function ingestShape(quick: boolean) {
  return quick ? { rows: 200_000, files: 4, runs: 1 } : { rows: 5_000_000, files: 50, runs: 3 };
}

/** Rows a second. */
export async function ingestRate(
  { start, folder, python }: Trial,
  { rows, files, runs }: ReturnType<typeof ingestShape>,
) {
  const input = await dataset(python, { format: 'csv', rows, files });
  // The first job only warms the system up.
  const jobs = Array.from({ length: 1 + runs }, (_, i) => ({
    name: `run${i}`,
    source: input.folder,
    sink: join(folder, `sink${i}`),
  }));
  const seconds: number[] = [];
  const system = await start(folder);
  try {
    for (const job of jobs) {
      await system.define(job);
      seconds.push(await secondsOf(() => system.drain(job)));
    }
  } finally {
    await system.stop();
  }
  await checkSinks(
    python,
    input.files,
    jobs.map(({ sink }) => sink),
  );
  return rows / median(seconds.slice(1));
}

const ingest: Benchmark = async ({ quick }) => {
  const { rows, files, runs } = ingestShape(quick);
  const { ours, spark } = await onBoth((trial) => ingestRate(trial, { rows, files, runs }));
  const work = `Ingest ${rows.toLocaleString('en')} rows in ${files} CSV files, warm, median of ${runs}`;
  return [measurement({ work, unit: 'rows/s', ours, peer: { name: 'Spark', value: spark }, target: { atLeast: 4 } })];
};

export default ingest;
