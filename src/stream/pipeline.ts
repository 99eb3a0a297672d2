/** What the batches of one invocation share: the planned query, and the sink as it was found. */
import type { OpenSink } from '../connectors/connector.ts';
import { isChangelog } from '../connectors/registry.ts';
import type { Platform } from '../platform/platform.ts';
import { parseQuery } from '../sql/parse.ts';
import type { DefinedStream, StreamDefinition } from './checkpoint.ts';
import { checkOutput, sinkOf } from './ends.ts';
import { HELD_INPUT_BYTES, sharedColumns } from './input-reader.ts';
import type { Budget, Inputs } from './inputs.ts';
import { mostInputFor } from './output.ts';
import { planStream, type StreamQuery } from './query.ts';

/** A sink that merges limits the whole batch, so more tasks than this would each have too little to do. */
const MOST_MERGED_TASKS = 4;
/** Starting many functions and collecting from them takes a second or two, so each then does several times as much. */
const FEW_TASKS = 8;
const LONGER_TASK = 4;

export interface Pipeline extends StreamQuery {
  readonly sink: OpenSink;
  /** By source, for those that the query scans more than once. */
  readonly shared: readonly (readonly number[] | undefined)[];
  /** The most input that one task of this query can take. */
  readonly maxBytes: number;
  /** The most functions that can share a batch. */
  readonly tasks: number;
}

export async function openPipeline(platform: Platform, stream: DefinedStream): Promise<Pipeline> {
  const { sql, sink: table, settings } = stream.definition;
  const sink = await sinkOf(platform, stream).open();
  const query = planStream(parseQuery(sql), stream.definition, undefined, sink.primaryKey);
  checkOutput(query.plan.schema, sink.schema, table.name);
  const shared = stream.definition.sources.map((_, source) =>
    sharedColumns(query.plan, (name) => query.streamed.get(name) === source),
  );
  const most = Math.min(platform.config.parallelism, settings.parallelism ?? Number.POSITIVE_INFINITY);
  const tasks =
    sink.join && isDivisible(query, stream.definition) ? Math.min(most, sink.maxBytes ? MOST_MERGED_TASKS : most) : 1;
  // These two limit the whole batch.
  const ofBatch = [sink.maxBytes, mostInputFor(settings)].map((bytes) => bytes && Math.floor(bytes / tasks));
  const limits = [...ofBatch, shared.some(Boolean) ? HELD_INPUT_BYTES : undefined];
  return { ...query, sink, shared, tasks, maxBytes: Math.min(...limits.filter((limit) => limit !== undefined)) };
}

/** An invocation's first plan is made before its query is known, for one function. */
export function budgetFor(pipeline: Pipeline | undefined, maxBytes: number): Budget {
  if (!pipeline) return { maxBytes, tasks: 1 };
  const { tasks } = pipeline;
  return { maxBytes: Math.min(maxBytes * (tasks > FEW_TASKS ? LONGER_TASK : 1), pipeline.maxBytes), tasks };
}

/** Whether a plan can stand, now that the query is known. */
export function suits(pipeline: Pipeline, { maxBytes, tasks }: Budget, { batches: [first] }: Inputs): boolean {
  return maxBytes <= pipeline.maxBytes && !(tasks < pipeline.tasks && first?.split && first.overBudget);
}

function isDivisible({ divisible }: StreamQuery, { sources, settings }: StreamDefinition): boolean {
  // A retraction may be of a row that another task holds.
  const retracts = sources.some((table) => table.kind === 'external' && isChangelog(table));
  return sources.length === 1 && !retracts && !settings.rebalance && divisible;
}
