/** Ten times the input should take about ten times as long, along every dimension, and a longer file no more memory. */
import { fileURLToPath } from 'node:url';
import { bundle } from './bundle.ts';
import { GROWTHS, type Growth, secondsAt } from './linear-work.ts';
import { type Benchmark, type Measurement, measurement, peakMegabytes } from './measurement.ts';

/** Sorting, and caches that the larger input outgrows, add something. A square would give a hundred. */
const MOST_TIMES = 20;
/** The collector lets a longer run's garbage pile a little higher. */
const MOST_MEMORY = 1.25;
const FILE_ROWS = 2_000_000;

/** The best of a few, the first of which also warms the code. */
async function time(growth: Growth, quick: boolean): Promise<Measurement> {
  const size = quick ? growth.size / 10 : growth.size;
  let [large, small] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (let left = quick ? 1 : 3; left > 0; left--) {
    large = Math.min(large, await secondsAt(growth, size));
    small = Math.min(small, await secondsAt(growth, size / 10));
  }
  const peer = { name: 'at a tenth,', value: small };
  return measurement({ work: `${size} ${growth.name}`, unit: 's', ours: large, peer, target: { atMost: MOST_TIMES } });
}

async function memory(quick: boolean): Promise<Measurement> {
  const script = await bundle(fileURLToPath(new URL('linear-process.ts', import.meta.url)));
  const rows = quick ? FILE_ROWS / 100 : FILE_ROWS;
  const peer = { name: 'at a tenth,', value: await peakMegabytes(script, `${rows}`) };
  const ours = await peakMegabytes(script, `${10 * rows}`);
  const work = `Peak memory, for ${10 * rows} rows of gzip`;
  return measurement({ work, unit: 'MB', ours, peer, target: { atMost: MOST_MEMORY } });
}

const linear: Benchmark = async ({ quick }) => {
  const results: Measurement[] = [];
  for (const growth of GROWTHS) results.push(await time(growth, quick));
  return [...results, await memory(quick)];
};

export default linear;
