/** A stream's output mode, and whether its sink can take the rows that its query gives in that mode. */
import type { OpenSink } from '../connectors/connector.ts';
import type { Flow, OutputMode } from '../engine/streaming/flow.ts';
import { HeadraceError } from '../errors.ts';
import type { Options } from '../options.ts';
import type { Name } from '../sql/ast.ts';

export function defaultMode(sink: OpenSink, retracts: boolean): OutputMode {
  return sink.keyed || (retracts && sink.acceptsRetractions) ? 'update' : 'append';
}

/** Rows that are final go into any sink, whatever the mode is called. `changing` names a source that retracts. */
export function checkOutputMode(
  options: Options,
  mode: OutputMode,
  flow: Flow,
  sink: OpenSink,
  target: Name,
  changing?: string,
) {
  if (flow.rows === 'appends') return;
  if (flow.rows === 'changes') {
    if (!sink.acceptsRetractions) {
      const message = `Table "${changing}" gives updates and deletes, and sink table "${target.name}" is append-only.`;
      const remedy = "Give the sink a PRIMARY KEY, or in Kafka 'record_format'='debezium-json'.";
      throw new HeadraceError('INVALID_ARGUMENT', `${message} ${remedy}`, target.at);
    }
    if (mode === 'append') {
      throw options.invalid('outputMode', `cannot carry the updates and deletes of table "${changing}". Use 'update'`);
    }
  } else if (!sink.modes.includes(mode)) {
    const others = sink.modes.map((each) => `'${each}'`).join(' or ');
    const problem =
      mode === 'update'
        ? `needs a sink with a PRIMARY KEY to replace rows in, and "${target.name}" has none`
        : `replaces all of its sink in each batch, which "${target.name}" does not allow`;
    throw options.invalid('outputMode', `${problem}. Change the sink, or use ${others}`);
  }
  if (mode === 'update') checkKey(flow, sink, target);
}

/** Otherwise two groups would overwrite each other's row, or one would leave its old rows behind. */
function checkKey({ rows, traits, groupedBy = [] }: Flow, { primaryKey = [], schema }: OpenSink, target: Name): void {
  if (primaryKey.length === 0) return;
  const refusal = (problem: string) =>
    new HeadraceError('INVALID_ARGUMENT', `The PRIMARY KEY of sink table "${target.name}" ${problem}.`, target.at);
  const varying = rows === 'upserts' ? primaryKey.find((column) => traits[column].varies) : undefined;
  if (varying !== undefined) {
    throw refusal(
      `has "${schema[varying].name}", which changes as its group grows. Make the key of the grouping columns alone`,
    );
  }
  const lacking = groupedBy.findIndex((_, group) => !primaryKey.some((column) => traits[column].group === group));
  if (lacking < 0) return;
  const selected = traits.findIndex(({ group }) => group === lacking);
  const remedy =
    selected >= 0 && schema[selected].type.kind !== 'struct'
      ? `Add "${schema[selected].name}" to the key`
      : 'Select it as it is grouped, or of a window its start, and add that column to the key';
  throw refusal(`cannot tell the groups apart: it lacks ${groupedBy[lacking]}. ${remedy}`);
}
