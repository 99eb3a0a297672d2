/** The tasks of a large batch, as any function can run them. */
import type { Platform } from '../platform/platform.ts';
import type { KeepAlive, Work } from '../platform/tasks.ts';
import { sourcesOf } from './ends.ts';
import { openPipeline } from './pipeline.ts';
import { type BatchContext, type Stage, Task, type TaskResult } from './task.ts';

export interface SharedBatch {
  readonly context: BatchContext;
  /** Each task's share of `parallelism`. */
  readonly mostFiles?: number;
  /** For the tasks that own keys: what those that read the input have left. */
  readonly shuffled?: Extract<Stage, { kind: 'reduce' }>['files'];
}

export type BatchPart =
  { readonly kind: 'whole' | 'map'; readonly input: unknown } | Omit<Extract<Stage, { kind: 'reduce' }>, 'files'>;

/** `null` if the input held nothing new. */
export const BATCH_WORK: Work<SharedBatch, BatchPart, TaskResult | null> = { kind: 'batch', run };

async function run(platform: Platform, shared: SharedBatch, part: BatchPart, keepAlive: KeepAlive) {
  const { context, mostFiles, shuffled: files = [] } = shared;
  const stage: Stage = part.kind === 'reduce' ? { ...part, files } : { kind: part.kind };
  const task = new Task(platform, context, await openPipeline(platform, context), keepAlive, stage);
  const [{ division }] = sourcesOf(platform, context);
  if (!division) throw new Error('The source cannot be read in parts.');
  return (await task.run([part.kind === 'reduce' ? undefined : division.open(part.input)], mostFiles)) ?? null;
}
