/** Whether a stream can go on, from its offsets and its state, under a changed definition. */
import type { SourceTable, TableDefinition } from '../connectors/definition.ts';
import { HeadraceError } from '../errors.ts';
import { parseQuery } from '../sql/parse.ts';
import type { Checkpoint, StreamDefinition } from './checkpoint.ts';
import { planStream } from './query.ts';

export function checkResumable({ name, batch, definition }: Checkpoint, changed: StreamDefinition): void {
  const misfit = movedEnd(definition, changed) ?? (batch > 0 ? stateMisfit(definition, changed) : undefined);
  if (misfit === undefined) return;
  const remedy = `Use another name, or DROP STREAM ${name} to start afresh.`;
  throw new HeadraceError('CONFLICT', `Stream "${name}" exists, ${misfit}. ${remedy}`);
}

/** Offsets mean something only for the same input and the same sink. */
function movedEnd(before: StreamDefinition, { sources, sink, settings }: StreamDefinition): string | undefined {
  if (before.settings.checkpointLocation !== settings.checkpointLocation) return "with another 'checkpointLocation'";
  if (before.sources.length !== sources.length) {
    return `and its sources were ${before.sources.map((table) => `"${table.name}"`).join(', ')}`;
  }
  if (outputOf(before.sink) !== outputOf(sink)) return `with table "${before.sink.name}" as its sink`;
  const moved = before.sources.find((table, i) => inputOf(table) !== inputOf(sources[i]));
  if (!moved) return undefined;
  return `and its source "${moved.name}" ${moved.kind === 'managed' ? 'was another table' : 'had another path'}`;
}

// An external table only describes its records, so another may take its place.
const inputOf = (table: SourceTable) => (table.kind === 'managed' ? table.id : (table.files?.base ?? table.format));
const outputOf = (table: TableDefinition) =>
  (table.kind === 'external' && (table.files?.base ?? table.properties.topic)) || table.id;

/** Both queries are planned now, so that a new version's way of spelling a signature makes no difference. */
function stateMisfit(before: StreamDefinition, after: StreamDefinition): string | undefined {
  const plans = [before, after].map((definition) => planStream(parseQuery(definition.sql), definition));
  const [kept, needed] = plans.map(({ states }) => new Map(states.map(({ name, signature }) => [name, signature])));
  const name = [...kept.keys(), ...needed.keys()].find((each) => kept.get(each) !== needed.get(each));
  if (String(plans[0].conditions) !== String(plans[1].conditions)) {
    return 'and it aggregated updates and deletes under another WHERE or JOIN, so old rows would not leave their groups';
  }
  if (name === undefined) {
    const { zone = 'UTC' } = before;
    const isSameZone = zone === (after.zone ?? 'UTC');
    return kept.size === 0 || isSameZone ? undefined : `and its state was built in the time zone '${zone}'`;
  }
  if (!kept.has(name)) {
    return `and it kept no state for [${needed.get(name)}], so the rows that it has read would not count`;
  }
  const instead = needed.has(name) ? `while this query needs [${needed.get(name)}]` : 'which this query would lose';
  return `and its state holds [${kept.get(name)}], ${instead}`;
}
