/** From a small file being moved into the folder of a running stream to its commit appearing in the sink's log. */
import { copyFile, mkdir, rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dataset } from './dataset.ts';
import { type Benchmark, measurement, percentile, secondsOf } from './measurement.ts';
import { watchCommits } from './system-commits.ts';
import { checkSinks, onBoth } from './system-contenders.ts';

const ROWS_PER_FILE = 100;

/** Uneven, so that files do not arrive in step with either system's polling. */
const pauseMs = (file: number) => 200 + ((file * 137) % 300);

const latency: Benchmark = async ({ quick }) => {
  const { warmUp, timed } = quick ? { warmUp: 2, timed: 5 } : { warmUp: 20, timed: 200 };
  const files = warmUp + timed;
  const { ours, spark } = await onBoth(async ({ start, folder, python }) => {
    const input = await dataset(python, { format: 'csv', rows: files * ROWS_PER_FILE, files });
    const job = { name: 'trickle', source: join(folder, 'in'), sink: join(folder, 'sink') };
    const staged = join(folder, 'staged.csv');
    const nextCommit = watchCommits(job.sink);
    const milliseconds: number[] = [];
    await mkdir(job.source);
    const system = await start(folder);
    try {
      await system.define(job);
      await system.follow(job);
      for (const [i, file] of input.files.entries()) {
        await sleep(pauseMs(i));
        await copyFile(file, staged);
        milliseconds.push(
          1000 * (await secondsOf(() => rename(staged, join(job.source, basename(file))).then(nextCommit))),
        );
      }
    } finally {
      await system.stop();
    }
    await checkSinks(python, input.files, [job.sink]);
    return milliseconds.slice(warmUp);
  });
  return Object.entries({ median: 50, p99: 99 }).map(([name, percent]) =>
    measurement({
      work: `A ${ROWS_PER_FILE}-row file to its commit, ${name} of ${timed}`,
      unit: 'ms',
      ours: percentile(ours, percent),
      peer: { name: 'Spark', value: percentile(spark, percent) },
      target: { atMost: 1 / 5 },
    }),
  );
};

export default latency;
