/** A stream's sources, planned together. A batch takes what each of them has. */
import type { PlanRequest, Source, SourceBatch, SourceIdle } from '../connectors/connector.ts';
import type { Checkpoint } from './checkpoint.ts';

export interface Inputs {
  /** By source. */
  readonly batches: readonly (SourceBatch<unknown> | undefined)[];
  readonly idle: readonly SourceIdle[];
}

export type Budget = Pick<PlanRequest<unknown, unknown>, 'maxBytes' | 'tasks'>;

export async function planInputs(sources: readonly Source[], checkpoint: Checkpoint, budget: Budget): Promise<Inputs> {
  const { offsets, goals, starts: start } = checkpoint;
  const maxBytes = Math.ceil(budget.maxBytes / sources.length);
  const plans = [];
  for (const [i, source] of sources.entries()) {
    plans.push(await source.plan({ offset: offsets[i] ?? undefined, goal: goals?.[i], ...budget, maxBytes, start }));
  }
  return {
    batches: plans.map((plan) => (plan.kind === 'batch' ? plan : undefined)),
    idle: plans.filter((plan) => plan.kind === 'idle'),
  };
}

export async function haveReached(sources: readonly Source[], goals: readonly unknown[]): Promise<boolean> {
  return (await Promise.all(sources.map((source, i) => source.hasReached(goals[i])))).every(Boolean);
}

/** Stops the sources that hold input of their own from taking more. Returns whether any holds some that is not committed. */
export async function handOver(sources: readonly Source[]): Promise<boolean> {
  return (await Promise.all(sources.map((source) => source.handOver?.()))).some(Boolean);
}

/** Why a source cannot reach its input just now. */
export async function faultOf(sources: readonly Source[]): Promise<string | undefined> {
  return (await Promise.all(sources.map((source) => source.fault?.()))).find(Boolean);
}
