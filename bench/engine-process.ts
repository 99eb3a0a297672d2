/**
 * Runs the job given as JSON in its argument, in a process of its own, and prints its peak memory in bytes: resident, or
 * with `--expose-gc`, what the heap and buffers still hold after a collection.
 */
import { runJob } from './engine-job.ts';

/** Odd, so that samples fall at every stage of filling a row group. */
const BATCHES_PER_SAMPLE = 17;

let batches = 0;
let live = 0;

function sample(): void {
  if (!globalThis.gc || batches++ % BATCHES_PER_SAMPLE !== 0) return;
  // Buffers are freed in the background, which the second collection waits for.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  live = Math.max(live, heapUsed + external);
}

await runJob(JSON.parse(process.argv[2]), sample);
console.log(globalThis.gc ? live : process.resourceUsage().maxRSS * 1024);
