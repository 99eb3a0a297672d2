/** From starting the process, with no state and one small file waiting, to the first commit that holds rows. */
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { dataset } from './dataset.ts';
import { type Benchmark, measurement, median } from './measurement.ts';
import { watchCommits } from './system-commits.ts';
import { checkSinks, onBoth } from './system-contenders.ts';

const coldStart: Benchmark = async ({ quick }) => {
  const runs = quick ? 1 : 3;
  const { ours, spark } = await onBoth(async ({ start, folder, python }) => {
    const input = await dataset(python, { format: 'csv', rows: 100 });
    const seconds: number[] = [];
    for (let run = 0; run < runs; run++) {
      const home = join(folder, `run${run}`);
      const job = { name: 'cold', source: input.folder, sink: join(home, 'sink') };
      await mkdir(home);
      const began = performance.now();
      const system = await start(home);
      try {
        await system.define(job);
        await system.follow(job);
        await watchCommits(job.sink)();
        seconds.push((performance.now() - began) / 1000);
      } finally {
        await system.stop();
      }
      await checkSinks(python, input.files, [job.sink]);
    }
    return median(seconds);
  });
  const work = `Cold start to the first commit, median of ${runs}`;
  return [measurement({ work, unit: 's', ours, peer: { name: 'Spark', value: spark }, target: { atMost: 1 / 8 } })];
};

export default coldStart;
