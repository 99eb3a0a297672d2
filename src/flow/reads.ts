/** The mappings that read a relation: its partitions first, and then `columns`. */
import { fieldIndex } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { Compiler } from './compiler.ts';
import type { MappingOf } from './definitions/mappings.ts';
import type { Column } from './definitions/schemas.ts';
import type { Body } from './mappings.ts';
import { mapAll } from './problems.ts';
import { checkValue, valuesOf } from './ranges.ts';
import { byPartition, type Relation } from './relations.ts';
import { conformed, propertiesText, tableName, typeText, valueText } from './sql-text.ts';
import {
  deltaTable,
  fileTable,
  kafkaTable,
  type StoredRelation,
  type Table,
  type Use,
  withPartitions,
} from './tables.ts';

type Read = MappingOf<'read' | 'readStream'>;

const AS_IT_STANDS = " /*+ OPTIONS('streaming'='false') */";

export async function readOf(name: string, definition: Read, compiler: Compiler): Promise<Body> {
  const relation = await compiler.relation(definition.relation, name);
  const where = conditionOf(definition, relation, compiler);
  const given = definition.columns.length > 0 ? definition.columns : undefined;
  const place = definition.placeOf('relation');
  const stored = await compiler.columnsIn(relation, place, given);
  if (relation.kind === 'values') {
    if (definition.kind === 'readStream')
      throw compiler.problems.add(place, 'Values do not stream. Write "kind: read".');
    return { sql: stored && (() => `SELECT ${conformed(stored, given ?? stored)} FROM (${relation.sql})`) };
  }
  const columns = relation.kind === 'file' ? withPartitions(stored ?? [], relation.partitions) : (stored ?? []);
  const readBy = (use: Use) => readable(relation, columns, use === 'stream' && definition.kind === 'readStream', use);
  const source = { relation, streams: definition.kind === 'readStream', table: (use: Use) => readBy(use).table };
  if (!stored) return { source };
  const sql = (use: Use) => {
    const { table, present } = readBy(use);
    const scan = use === 'stream' && relation.kind === 'delta' ? ` /*+ OPTIONS${propertiesText(relation.hint)} */` : '';
    const hint = use === 'joined' ? AS_IT_STANDS : scan;
    const from = `${tableName(table.name)}${hint}${where}`;
    if (relation.kind !== 'delta') return `SELECT ${conformed(present, given ?? columns)} FROM ${from}`;
    // The table's own types may be wider than those declared.
    const wanted = columns.filter(({ name }) => fieldIndex(given ?? columns, name) >= 0);
    const casts = wanted.map(({ name, type }) => `CAST(${quoted(name)} AS ${typeText(type)}) AS ${quoted(name)}`);
    return `SELECT ${conformed(wanted, given ?? columns)} FROM (SELECT ${casts.join(', ') || '*'} FROM ${from})`;
  };
  return { source, sql, tables: new Map([[readBy('batch').table.name, columns]]) };
}

/** `readStream` ignores a `pattern`, so then nothing gives the partitions' values. */
function readable(
  relation: StoredRelation,
  columns: readonly Column[],
  ignoresPattern: boolean,
  use: Use,
): { table: Table; present: readonly Column[] } {
  if (relation.kind === 'kafka') return { table: kafkaTable(relation, use), present: columns };
  if (relation.kind === 'delta') return { table: deltaTable(relation), present: columns };
  if (!ignoresPattern || relation.pattern === undefined)
    return { table: fileTable(relation, columns), present: columns };
  const present = columns.slice(0, -relation.partitions.length);
  return { table: fileTable({ ...relation, pattern: undefined, partitions: [] }, present), present };
}

function conditionOf(definition: Read, relation: Relation, compiler: Compiler): string {
  if (definition.kind === 'readStream') return '';
  const place = definition.placeOf('partitions');
  const tests = mapAll(byPartition(relation, definition.partitions, place, compiler), ({ partition, value }) => {
    const { name, type, granularity } = partition;
    const test = () => {
      const values = 'start' in value ? valuesOf(type, value, granularity) : value;
      for (const each of values) checkValue(type, each);
      return values.length > 0
        ? `${quoted(name)} IN (${values.map((each) => valueText(each, type)).join(', ')})`
        : 'false';
    };
    return compiler.problems.at(place, test, `In partition "${name}": `);
  });
  return tests.length > 0 ? ` WHERE ${tests.join(' AND ')}` : '';
}
