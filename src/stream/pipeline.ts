/** What the batches of one invocation share: the planned query, and the sink as it was found. */
import type { OpenSink } from '../connectors/connector.ts';
import type { Platform } from '../platform/platform.ts';
import { parseQuery } from '../sql/parse.ts';
import type { Checkpoint } from './checkpoint.ts';
import { checkOutput, sinkOf } from './ends.ts';
import { HELD_INPUT_BYTES, sharedColumns } from './input-reader.ts';
import { mostInputFor } from './output.ts';
import { planStream, type StreamQuery } from './query.ts';

export interface Pipeline extends StreamQuery {
  readonly sink: OpenSink;
  /** By source, for those that the query scans more than once. */
  readonly shared: readonly (readonly number[] | undefined)[];
  /** The most input that one task of this query can take. */
  readonly maxBytes: number;
}

export async function openPipeline(
  platform: Platform,
  stream: Pick<Checkpoint, 'id' | 'name' | 'definition'>,
): Promise<Pipeline> {
  const { sql, sink: table, settings } = stream.definition;
  const query = planStream(parseQuery(sql), stream.definition);
  const sink = await sinkOf(platform, stream).open();
  checkOutput(query.plan.schema, sink.schema, table.name);
  const shared = stream.definition.sources.map((_, source) =>
    sharedColumns(query.plan, (name) => query.streamed.get(name) === source),
  );
  const limits = [sink.maxBytes, mostInputFor(settings), shared.some(Boolean) ? HELD_INPUT_BYTES : undefined];
  return { ...query, sink, shared, maxBytes: Math.min(...limits.filter((limit) => limit !== undefined)) };
}
