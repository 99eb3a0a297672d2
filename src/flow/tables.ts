/**
 * The tables that stand for relations in the catalog. An external table's name ends in a digest of its definition, and
 * a Delta table's in one of its location. So runs with other profiles or arguments never meet in one name.
 */
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import { BIGINT, BINARY, fieldIndex, INT, STRING, TIMESTAMP } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { RelationOf } from './definitions/relations.ts';
import type { Column } from './definitions/schemas.ts';
import type { Phrase, Place } from './problems.ts';
import { columnText, literal, nameList, namesOf, propertiesText } from './sql-text.ts';

export interface Table {
  readonly name: string;
  /** The statement that puts it in the catalog. It makes no file and no topic. */
  readonly declaration?: string;
}

interface Partition extends Column {
  readonly granularity?: string;
}

interface Common {
  readonly name: string;
  /** Starts the names of its tables. */
  readonly stem: string;
  readonly place: Place;
  /** Relations with the same address hold the same records. */
  readonly address: string;
  /** What its schema says, with the partitions last. */
  readonly columns?: readonly Column[];
  readonly partitions: readonly Partition[];
  readonly options: ReadonlyMap<string, Phrase>;
}

export interface FileRelation extends Common {
  readonly kind: 'file';
  readonly format: string;
  /** With `${partition}` for each partition's value. */
  readonly pattern?: string;
}

export interface KafkaRelation extends Common {
  readonly kind: 'kafka';
  readonly hosts: string;
  readonly definition: RelationOf<'kafka'>;
}

export interface DeltaRelation extends Common {
  readonly kind: 'delta';
  readonly table: string;
  readonly location?: string;
  readonly primaryKey: readonly string[];
  /** How a stream reads it. Its `options` are the table's properties. */
  readonly hint: ReadonlyMap<string, string>;
  readonly definition: RelationOf<'deltaFile' | 'deltaTable'>;
}

export type StoredRelation = FileRelation | KafkaRelation | DeltaRelation;

/** How a query reads a table: all of it once, as a stream, or as it stands in each batch of a stream. */
export type Use = 'batch' | 'stream' | 'joined';

// biome-ignore format: a word list
export const KAFKA_COLUMNS: readonly Column[] = Object.entries({
  key: BINARY, value: BINARY, topic: STRING, partition: INT, offset: BIGINT, timestamp: TIMESTAMP, timestampType: INT,
}).map(([name, type]) => ({ name, type }));

/** That of a text file. It is also enough to ask about files whose columns are not known. */
export const ANY_COLUMN: readonly Column[] = [{ name: 'value', type: STRING }];

const LONGEST_STEM = 24;
/** A table that is only read refuses them. */
const WRITE_OPTIONS = ['compression', 'ignorenullfields'];
const SINK = ['streaming', 'true'] as const;

/** Fit for the catalog, whatever the parts hold. */
export function stemOf(...parts: string[]): string {
  return parts.map((part, i) => part.replace(/[^\w-]/g, '_').slice(0, LONGEST_STEM * (2 * i + 1))).join('_');
}

export const withDigest = (stem: string, of: string) => `${stem}_${bytesToHex(sha256(utf8ToBytes(of))).slice(0, 8)}`;

export function withPartitions(columns: readonly Column[], partitions: readonly Column[]): Column[] {
  return [...columns.filter(({ name }) => fieldIndex(partitions, name) < 0), ...partitions];
}

function partitionedBy(partitions: readonly Column[]): string {
  return partitions.length > 0 ? ` PARTITIONED BY (${nameList(namesOf(partitions))})` : '';
}

function external(
  { stem, options }: StoredRelation,
  columns: readonly Column[],
  partitions: readonly Column[],
  properties: readonly (readonly [string, string])[],
): Table {
  const given = [...options].map(([key, { text }]) => [key, text] as const);
  const all = new Map([...properties, ...given].map(([key, value]) => [key.toLowerCase(), value]));
  for (const key of all.has('streaming') ? [] : WRITE_OPTIONS) all.delete(key);
  const list = columns.map(({ name, type }) => columnText({ name, type })).join(', ');
  const definition = `(${list})${partitionedBy(partitions)} TBLPROPERTIES ${propertiesText(all)}`;
  const name = withDigest(stem, definition).toLowerCase();
  return { name, declaration: `CREATE TABLE IF NOT EXISTS ${quoted(name)} ${definition}` };
}

/** `columns` end with the partitions. With `sink` it can be written. */
export function fileTable(relation: FileRelation, columns: readonly Column[], sink = false): Table {
  const { format, address, pattern, partitions } = relation;
  const layout = pattern === undefined ? [] : [['partitionPattern', pattern] as const];
  return external(relation, columns, partitions, [
    ['format', format],
    ['path', address],
    ...layout,
    ...(sink ? [SINK] : []),
  ]);
}

/** The relation that lies in the folder of the partitions `values`, which are the first ones. */
export function filePartition(relation: FileRelation, values: ReadonlyMap<string, string>): FileRelation {
  if (values.size === 0) return relation;
  const escaped = (text: string) =>
    text.replace(
      /[\p{Cc}"#%'*/:=?\\{[\]^]/gu,
      (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
    );
  const folder =
    relation.pattern?.replace(/\$\{([^}]+)\}/g, (_, name) => escaped(values.get(name) ?? '')) ??
    [...values].map(([name, value]) => `${escaped(name)}=${escaped(value)}`).join('/');
  const partitions = relation.partitions.slice(values.size);
  return { ...relation, address: `${relation.address}/${folder}`, pattern: undefined, partitions };
}

export function kafkaTable(relation: KafkaRelation, use: Use): Table {
  const { topics, startOffset, endOffset } = relation.definition;
  const end = endOffset === 'latest' || use === 'stream' ? [] : [['endingOffsets', endOffset] as const];
  return external(
    relation,
    KAFKA_COLUMNS,
    [],
    [...brokerOf(relation), ['subscribe', topics.join(',')], ['startingOffsets', startOffset], ...end],
  );
}

/** One of its topics, to be written, and to be read whole. */
export function topicTable(relation: KafkaRelation, topic: string): Table {
  const options = new Map([...relation.options].filter(([key]) => !/^(starting|ending|includeHeaders)/i.test(key)));
  return external(
    { ...relation, options },
    KAFKA_COLUMNS.slice(0, 2),
    [],
    [...brokerOf(relation), ['topic', topic], SINK],
  );
}

const brokerOf = ({ hosts }: KafkaRelation) =>
  [
    ['format', 'kafka'],
    ['kafka.bootstrap.servers', hosts],
  ] as const;

/** Its declaration fails if there is no Delta table at the location. */
export function deltaTable({ table, location }: DeltaRelation): Table {
  if (location === undefined) return { name: table };
  const clauses = `USING delta LOCATION ${literal(location)} TBLPROPERTIES ${propertiesText([SINK])}`;
  return { name: table, declaration: `CREATE TABLE IF NOT EXISTS ${quoted(table)} ${clauses}` };
}

export function createDelta(relation: DeltaRelation, columns: readonly Column[], key: readonly string[]): string {
  const { table, location, partitions, options } = relation;
  const items = [...columns.map(columnText), ...(key.length > 0 ? [`PRIMARY KEY (${nameList(key)})`] : [])];
  const place = location === undefined ? '' : ` LOCATION ${literal(location)}`;
  const properties = propertiesText([SINK, ...[...options].map(([name, { text }]) => [name, text] as const)]);
  return `CREATE TABLE ${quoted(table)} (${items.join(', ')})${partitionedBy(partitions)}${place} TBLPROPERTIES ${properties}`;
}
