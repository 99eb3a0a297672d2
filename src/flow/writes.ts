/** The statement by which BUILD writes a target: START STREAM, INSERT or MERGE. */
import { fieldIndex, type Schema } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column } from './definitions/schemas.ts';
import { type Mapping, queryOf } from './mapping.ts';
import { conformed, literal, propertiesText } from './sql-text.ts';
import type { RelationTarget, StreamTarget, Target } from './targets.ts';

export interface Write {
  readonly mapping: Mapping;
  readonly schema: Schema;
  /** The table as it is, which may have more columns than the relation declares, or wider ones. */
  readonly sink: { readonly name: string; readonly columns: readonly Column[] };
}

export function writeStatement(target: Target, write: Write): string {
  return target.kind === 'stream' ? startStream(target, write) : writeBatch(target, write);
}

/** `fixed` are the partitions that the statement itself gives. */
function selectFor(target: Target, { mapping, schema, sink }: Write, hint = '', fixed: readonly string[] = []): string {
  const { prefix } = queryOf(mapping, target.kind === 'stream');
  const declared = target.columns ?? schema;
  const rows = `SELECT ${conformed(schema, declared, target.partition)} FROM ${quoted(mapping.name)}`;
  const stored = sink.columns.filter(
    ({ name }) => !fixed.some((each) => fieldIndex(sink.columns, each) === fieldIndex(sink.columns, name)),
  );
  return `${prefix}SELECT ${hint}${conformed(declared, stored)} FROM (${rows})`;
}

function startStream(target: StreamTarget, write: Write): string {
  const { trigger, mode, checkpointLocation, parallelism, rebalance, relation } = target;
  const properties = Object.entries({
    ...(trigger === 'once' ? { trigger: 'Once' } : { trigger: 'ProcessingTime', interval: `${trigger} milliseconds` }),
    outputMode: mode,
    ...(checkpointLocation && { checkpointLocation }),
    ...(parallelism && { parallelism: String(parallelism) }),
    // A topic has no files to even out.
    ...(rebalance && relation.kind !== 'kafka' && { rebalance: 'true' }),
  });
  const head = `START STREAM ${quoted(target.stream)} ON TABLE ${quoted(write.sink.name)}`;
  return `${head} STMPROPERTIES ${propertiesText(properties)} AS ${selectFor(target, write)}`;
}

function writeBatch(target: RelationTarget, write: Write): string {
  const { mode, parallelism, rebalance, relation, partition, key } = target;
  const table = quoted(write.sink.name);
  if (mode === 'update') {
    const same = key.map((name) => `old.${quoted(name)} <=> new.${quoted(name)}`).join(' AND ');
    const actions = 'WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *';
    return `MERGE INTO ${table} AS old USING (${selectFor(target, write)}) AS new ON ${same} ${actions}`;
  }
  const hint =
    parallelism && relation.kind !== 'kafka' ? `/*+ ${rebalance ? 'REPARTITION' : 'COALESCE'}(${parallelism}) */ ` : '';
  if (relation.kind === 'kafka' || !mode.startsWith('overwrite'))
    return `INSERT INTO ${table} ${selectFor(target, write, hint)}`;
  // The table of a file relation lies in the partition's own folder.
  const fixed = relation.kind === 'delta' ? [...partition] : [];
  const clause =
    fixed.length > 0
      ? ` PARTITION (${fixed.map(([name, value]) => `${quoted(name)} = ${literal(value)}`).join(', ')})`
      : '';
  const setting = mode === 'overwrite_dynamic' ? 'SET spark.sql.sources.partitionOverwriteMode = dynamic; ' : '';
  const select = selectFor(target, write, hint, [...new Map(fixed).keys()]);
  return `${setting}INSERT OVERWRITE ${table}${clause} ${select}`;
}
