/** From a relation's definition to where its records lie and what columns they have. */

import { STRING, sameName } from '../columns/types.ts';
import { HeadraceError, nearestAdvice } from '../errors.ts';
import { FORMAT_NAMES } from '../formats/names.ts';
import { Options } from '../options.ts';
import { displayUrl, resolvePath } from '../platform/urls.ts';
import { avroColumns } from './avro-columns.ts';
import type { Compiler } from './compiler.ts';
import type { RelationDefinition, RelationOf } from './definitions/relations.ts';
import type { Column, SchemaDefinition } from './definitions/schemas.ts';
import type { Place } from './problems.ts';
import { namesOf } from './sql-text.ts';
import { type FileRelation, KAFKA_COLUMNS, type StoredRelation, stemOf, withDigest, withPartitions } from './tables.ts';
import { type Values, valuesOf } from './values.ts';

export type Relation = StoredRelation | ({ readonly kind: 'values'; readonly name: string } & Values);

const BOOTSTRAP_SERVERS = 'kafka.bootstrap.servers';
/** Where Kafka's own clients and tools look. */
const DEFAULT_HOSTS = 'localhost:9092';

export async function relationOf(name: string, definition: RelationDefinition, compiler: Compiler): Promise<Relation> {
  if (definition.kind === 'values') return { kind: 'values', name, ...(await valuesOf(definition, compiler)) };
  const { problems } = compiler;
  const common = {
    name,
    stem: stemOf(compiler.project.name, name),
    place: definition.place,
    options: definition.options,
  };
  if (definition.kind === 'kafka') {
    if (definition.topics.length === 0)
      throw problems.add(definition.placeOf('topics'), '"topics" is empty. Name one.');
    const hosts = hostsOf(definition, compiler);
    const address = `kafka://${hosts}/${definition.topics[0]}`;
    return { ...common, kind: 'kafka', address, hosts, definition, columns: KAFKA_COLUMNS, partitions: [] };
  }
  const partitions = definition.partitions.map(({ name, type, granularity }) => ({ name, ...type, granularity }));
  const declared = definition.schema && (await columnsOf(definition.schema, compiler));
  const stored = { ...common, partitions, columns: declared && withPartitions(declared, partitions) };
  const resolved = (path: string) =>
    problems.at(definition.placeOf('location'), () => displayUrl(resolvePath(path, compiler.workingDirectory)));
  if (definition.kind === 'file') {
    const [format, pattern] = [formatOf(definition, compiler), patternOf(definition, compiler)];
    const address = problems.orElse(() => resolved(definition.location), 's3://unknown');
    const relation: FileRelation = { ...stored, kind: 'file', address, format, pattern };
    await checkOptions(relation, compiler);
    return relation;
  }
  const location = definition.location === undefined ? undefined : resolved(definition.location);
  const table = definition.kind === 'deltaFile' ? withDigest(common.stem, location ?? '') : catalogName(definition);
  const primaryKey = definition.schema?.kind === 'inline' ? definition.schema.primaryKey : [];
  for (const key of [...definition.mergeKey, ...primaryKey]) {
    const names = namesOf(stored.columns ?? [{ name: key }]);
    if (names.some((each) => sameName(each, key))) continue;
    problems.add(
      definition.placeOf('mergeKey'),
      `The key names "${key}", which is no column.${nearestAdvice(key, names)}`,
    );
  }
  const options = new Map(definition.properties);
  const hint = new Map([['log.scan', 'full']]);
  for (const [key, value] of definition.options) {
    if (key.startsWith('delta.')) options.set(key, value);
    else if (/^(log|continuous)\./.test(key)) hint.set(key, value.text);
    else problems.addIfNeeded(value.place, `The Delta option "${key}" is not supported. Remove it.`);
  }
  const address = location ?? `table ${table.toLowerCase()}`;
  return {
    ...stored,
    kind: 'delta',
    address,
    table: table.toLowerCase(),
    location,
    primaryKey,
    options,
    hint,
    definition,
  };
}

/** The catalog has one database. */
function catalogName({ database, table }: RelationOf<'deltaTable'>): string {
  return sameName(database, 'default') ? table : `${database}_${table}`;
}

function hostsOf({ hosts, options }: RelationOf<'kafka'>, compiler: Compiler): string {
  const given = options.get(BOOTSTRAP_SERVERS)?.text ?? hosts.join(',');
  return (
    given || compiler.configured(BOOTSTRAP_SERVERS) || compiler.host.getenv('KAFKA_BOOTSTRAP_SERVERS') || DEFAULT_HOSTS
  );
}

function formatOf({ format, placeOf }: RelationOf<'file'>, { problems }: Compiler): string {
  const known = FORMAT_NAMES.find((name) => name === format.toLowerCase());
  if (known) return known;
  const advice = format.toLowerCase() === 'delta' ? ' Write "kind: deltaFile".' : nearestAdvice(format, FORMAT_NAMES);
  throw problems.addIfNeeded(placeOf('format'), `The format "${format}" is not supported.${advice}`);
}

/** `undefined` if it lays files out in the usual `name=value` folders. */
function patternOf({ pattern, partitions }: RelationOf<'file'>, compiler: Compiler): string | undefined {
  if (!pattern?.text) return undefined;
  const marks = new Map(partitions.map(({ name }) => [name, `\${${name}}`]));
  const text = compiler.variables.plus(marks, pattern.place).expand(pattern).replace(/\/+$/, '');
  if (text === [...marks].map((mark) => mark.join('=')).join('/')) return undefined;
  const lacking = [...marks.values()].find((mark) => !text.includes(mark));
  if (marks.size > 0 && !lacking) return text;
  const problem = lacking ? `lacks the partition ${lacking}` : 'needs "partitions". Without them, put it in "location"';
  throw compiler.problems.add(pattern.place, `"pattern" ${problem}.`);
}

/** By the connector's own rules. It is slow to load, and most relations have no options. */
async function checkOptions({ name, format, options, place }: FileRelation, { problems }: Compiler): Promise<void> {
  if (options.size === 0) return;
  for (const [key, given] of options) {
    if (sameName(key, 'path')) problems.add(given.place, `The option "${key}" would override "location". Remove it.`);
  }
  const { connectorFor, isChangelog } = await import('../connectors/registry.ts');
  const { badRecordsAction } = await import('../connectors/bad-records.ts');
  const columns = [{ name: 'value', type: STRING }];
  const check = (entries: readonly (readonly [string, string])[]) => {
    const properties = {
      ...Object.fromEntries(entries.map(([key, value]) => [key.toLowerCase(), value])),
      path: 's3://any',
      streaming: 'true',
    };
    const table = { kind: 'external', name, id: '', properties, format, columns, partitionBy: [] } as const;
    const given = new Options(properties, `relation "${name}"`);
    badRecordsAction(given);
    if (isChangelog(table)) given.flag('wholeBefore');
    given.text('streaming');
    connectorFor(table).define(table, given, '/');
    given.refuseUnknown();
  };
  let entries = [...options].map(([key, { text }]) => [key, text] as const);
  // Each round finds the fault of one option, and goes on without it.
  for (let faulty: string | undefined = ''; faulty !== undefined; ) {
    entries = entries.filter(([key]) => key !== faulty);
    try {
      return check(entries);
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      faulty = entries.find(([key]) => error.message.toLowerCase().startsWith(`option '${key.toLowerCase()}'`))?.[0];
      problems.blame(options.get(faulty ?? '')?.place ?? place, error);
    }
  }
}

/** `undefined` if they are those of a table that is not there yet. */
export async function columnsOf(schema: SchemaDefinition, compiler: Compiler): Promise<readonly Column[] | undefined> {
  switch (schema.kind) {
    case 'inline':
      return schema.fields;
    case 'mapping':
      return (await compiler.mapping(schema.mapping)).schema?.map(({ name, type }) => ({ name, type }));
    case 'relation':
      return compiler.columnsIn(await compiler.relation(schema.relation), schema.relation.place);
    case 'avro': {
      const { text, place } = await compiler.contentOf(schema, 'spec');
      const columns = compiler.problems.at(place, () => avroColumns(text));
      return schema.nullable ? columns.map((column) => ({ ...column, notNull: false })) : columns;
    }
  }
}

/** Notes, and leaves out, the keys that are not partitions of the relation. The rest come in its order. */
export function byPartition<T>(relation: Relation, given: ReadonlyMap<string, T>, place: Place, compiler: Compiler) {
  const partitions = relation.kind === 'values' ? [] : relation.partitions;
  for (const key of given.keys()) {
    if (partitions.some(({ name }) => sameName(name, key))) continue;
    const advice = nearestAdvice(key, namesOf(partitions));
    compiler.problems.add(place, `Relation "${relation.name}" has no partition "${key}".${advice}`);
  }
  return partitions.flatMap((partition) =>
    [...given].filter(([key]) => sameName(key, partition.name)).map(([, value]) => ({ partition, value })),
  );
}
