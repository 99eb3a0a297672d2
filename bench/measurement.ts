/** What a benchmark returns. Targets are ratios to a peer in the same run, so that they hold on any machine. */
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

export type Target = { readonly atMost: number } | { readonly atLeast: number };

export interface Measurement {
  readonly work: string;
  readonly unit: string;
  readonly ours: number;
  /** With `ratio`, absent when the target is a plain limit on `ours`. */
  readonly peer?: { readonly name: string; readonly value: number };
  /** Ours over the peer's. */
  readonly ratio?: number;
  readonly target: Target;
  readonly met: boolean;
}

export interface BenchmarkOptions {
  /** A small input, to prove that the benchmark works. Its figures mean little. */
  readonly quick: boolean;
}

/** The default export of a benchmark's file. It throws if an output is wrong. */
export type Benchmark = (options: BenchmarkOptions) => Promise<Measurement[]>;

export function measurement(figures: Omit<Measurement, 'ratio' | 'met'>): Measurement {
  const { ours, peer, target } = figures;
  const ratio = peer && ours / peer.value;
  const judged = ratio ?? ours;
  return { ...figures, ratio, met: 'atMost' in target ? judged <= target.atMost : judged >= target.atLeast };
}

/** By nearest rank, so the result is always one of the samples. */
export function percentile(samples: readonly number[], percent: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.max(Math.ceil((percent * sorted.length) / 100) - 1, 0)];
}

export function median(samples: readonly number[]): number {
  return percentile(samples, 50);
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** Linux counts a parent's size into its child's peak, so a small shell stands between this process and Node. */
export async function peakMegabytes(...nodeArguments: string[]): Promise<number> {
  const { stdout } = await promisify(execFile)('sh', ['-c', '"$@"; exit $?', 'sh', process.execPath, ...nodeArguments]);
  return Number(stdout) / 1e6;
}
