/** Compiles a target: what it writes, where and how; and puts targets in order. */
import { fieldIndex, sameName } from '../columns/types.ts';
import { parseQuery } from '../sql/parse.ts';
import { quoted } from '../sql/substitution.ts';
import { Checker } from './checker.ts';
import type { Compiler } from './compiler.ts';
import { migrationPolicy, migrationStrategy } from './definitions/relations.ts';
import type { Column } from './definitions/schemas.ts';
import { buildPolicy, type TargetDefinition, writeMode } from './definitions/targets.ts';
import { type Mapping, queryOf, streamedBy, upstreamOf } from './mapping.ts';
import { Abandoned, attempt, mapAll, type Place, type Problems, unlessAbandoned } from './problems.ts';
import { rounded } from './ranges.ts';
import { byPartition } from './relations.ts';
import { flag, integer, type Shape, type ValueOf } from './shapes.ts';
import { conformed, namesOf } from './sql-text.ts';
import { KAFKA_COLUMNS, type StoredRelation, stemOf, withDigest, withPartitions } from './tables.ts';

interface Common {
  readonly name: string;
  readonly place: Place;
  readonly relation: StoredRelation;
  readonly mapping?: Mapping;
  /** What it writes, if that is known: the relation's columns, or else the mapping's. */
  readonly columns?: readonly Column[];
  /** The partitions that it is confined to. */
  readonly partition: ReadonlyMap<string, string>;
  /** The columns by which a row replaces another. */
  readonly key: readonly string[];
  /** Absent, it is left to the engine. */
  readonly parallelism?: number;
  readonly rebalance: boolean;
  readonly policy: ValueOf<typeof migrationPolicy>;
  readonly strategy: ValueOf<typeof migrationStrategy>;
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export interface StreamTarget extends Common {
  readonly kind: 'stream';
  /** Starts the name of every stream that it has run into this relation, whatever the checkpoint's place. */
  readonly family: string;
  readonly stream: string;
  readonly mode: 'append' | 'update' | 'complete';
  readonly trigger: 'once' | number;
  readonly checkpointLocation: string;
}

export interface RelationTarget extends Common {
  readonly kind: 'relation';
  readonly mode: ValueOf<typeof writeMode>;
  readonly buildPolicy: ValueOf<typeof buildPolicy>;
}

export type Target = StreamTarget | RelationTarget;

const DEFAULT_PARALLELISM = 16;
const TARGET = 'flowman.default.target.';
const RELATION = 'flowman.default.relation.';
/** As Flowman's own page on the stream target spells it. */
const MISSPELT = 'floman.default.target.';

export const CONFIG_KEYS = [
  ...['parallelism', 'rebalance'].flatMap((key) => [TARGET + key, MISSPELT + key]),
  ...['outputMode', 'buildPolicy'].map((key) => TARGET + key),
  ...['migrationPolicy', 'migrationStrategy'].map((key) => RELATION + key),
  'kafka.bootstrap.servers',
];

export async function targetOf(name: string, definition: TargetDefinition, compiler: Compiler): Promise<Target> {
  const { problems } = compiler;
  const { place, placeOf } = definition;
  const relation = await compiler.relation(definition.relation, name).catch(unlessAbandoned);
  const [before, after] = [definition.before, definition.after].map((names) =>
    names.flatMap((other) => attempt(() => compiler.nameOf('target', other)) ?? []),
  );
  const mapping = definition.mapping?.text ? await compiler.mapping(definition.mapping) : undefined;
  if (!relation) throw new Abandoned();
  if (relation.kind === 'values')
    throw problems.add(placeOf('relation'), 'Values cannot be written. Name another relation.');

  const holds = (folder: string) => `${folder}/`.startsWith(`${relation.address}/`);
  if (holds(compiler.host.directory) || holds(compiler.project.folder)) {
    const message = `${relation.address} holds the working directory or the project, which DESTROY would delete.`;
    throw problems.add(relation.place, `${message} Write to a folder of its own.`);
  }

  const produced = mapping?.schema?.map(({ name, type }) => ({ name, type }));
  const own = relation.columns ?? (produced && withPartitions(produced, relation.partitions));
  const migrating = relation.kind === 'delta' ? relation.definition : undefined;
  const configured = <T>(key: string, shape: Shape<T>) =>
    compiler.configured(TARGET + key, shape) ?? compiler.configured(MISSPELT + key, shape);
  const parallelism = definition.parallelism ?? configured('parallelism', integer) ?? DEFAULT_PARALLELISM;
  const common = {
    ...{ name, place, relation, mapping, before, after },
    columns: relation.kind === 'kafka' ? KAFKA_COLUMNS.slice(0, 2) : own,
    parallelism: parallelism > 0 ? parallelism : undefined,
    rebalance: parallelism > 0 && (definition.rebalance ?? configured('rebalance', flag) ?? false),
    policy:
      definition.migrationPolicy ??
      migrating?.migrationPolicy ??
      compiler.configured(`${RELATION}migrationPolicy`, migrationPolicy) ??
      'RELAXED',
    strategy:
      definition.migrationStrategy ??
      migrating?.migrationStrategy ??
      compiler.configured(`${RELATION}migrationStrategy`, migrationStrategy) ??
      'ALTER',
  } as const;

  let target: Target;
  if (definition.kind === 'stream') {
    const { mode, trigger, checkpointLocation } = definition;
    const family = withDigest(stemOf(compiler.project.name, name), `${name} ${relation.address}`);
    const stream = checkpointLocation ? withDigest(family, checkpointLocation) : family;
    const key = mode === 'update' ? keyOf(relation, Boolean(mapping?.aggregates)) : [];
    target = {
      ...common,
      kind: 'stream',
      partition: new Map(),
      key,
      family,
      stream,
      mode,
      trigger,
      checkpointLocation,
    };
  } else {
    const given = byPartition(relation, definition.partition, placeOf('partition'), compiler);
    const values = mapAll(given, ({ partition: { name, type }, value }) =>
      problems.at(value.place, () => [name, rounded(type, value.text, undefined)] as const),
    );
    const mode = definition.mode ?? configured('outputMode', writeMode) ?? 'overwrite';
    const policy = definition.buildPolicy ?? configured('buildPolicy', buildPolicy) ?? 'COMPAT';
    const key = mode === 'update' ? keyOf(relation, true) : [];
    target = { ...common, kind: 'relation', partition: new Map(values), key, mode, buildPolicy: policy };
  }
  const fault = faultOf(target);
  if (fault) throw problems.add(placeOf(fault.field), fault.message);
  checkQuery(target, problems);
  return target;
}

/** A schema's primary key only describes, unless rows cannot be written without one. */
function keyOf(relation: StoredRelation, isNeeded: boolean): string[] {
  if (relation.kind !== 'delta') return [];
  const { mergeKey } = relation.definition;
  const key = mergeKey.length > 0 || !isNeeded ? mergeKey : relation.primaryKey;
  const partitions = namesOf(relation.partitions).filter((name) => !key.some((each) => sameName(each, name)));
  return key.length > 0 ? [...key, ...partitions] : [];
}

function faultOf(target: Target): { field: string; message: string } | undefined {
  const { relation, mapping, partition, key } = target;
  if (!mapping) return undefined;
  const fault = (field: string, message: string) => ({ field, message });
  const named = `relation "${relation.name}"`;
  if (relation.kind === 'kafka' && mapping.schema && fieldIndex(mapping.schema, 'value') < 0) {
    return fault(
      'mapping',
      `Mapping "${mapping.name}" has no column "value", which Kafka needs. Add one, as with to_json.`,
    );
  }
  const needsKey =
    target.mode === 'update' && (target.kind === 'relation' || (mapping.aggregates && relation.kind !== 'kafka'));
  if (needsKey && key.length === 0) {
    return fault(
      'mode',
      `Mode update replaces rows, so ${named} must be Delta with a "mergeKey". Or choose another mode.`,
    );
  }
  const patterned = relation.kind === 'file' && relation.pattern !== undefined;
  if (target.kind === 'stream') {
    if (patterned) return fault('relation', `A stream cannot write ${named}, which has a "pattern". Remove that.`);
    return streamedBy(mapping).length > 0
      ? undefined
      : fault('mapping', 'The mapping has nothing to stream. Add a readStream.');
  }
  const streamed = upstreamOf(mapping).find(({ source }) => source?.streams);
  if (streamed) return fault('mapping', `Mapping "${streamed.name}" is a stream. Give the target "kind: stream".`);
  if (relation.kind === 'kafka' && target.mode === 'overwrite_dynamic')
    return fault('mode', 'A topic has no partition columns.');
  const leading = relation.kind === 'file' ? relation.partitions.slice(0, patterned ? undefined : partition.size) : [];
  const lacking = leading.find(({ name }) => !partition.has(name));
  return lacking && fault('partition', `"partition" needs a value for "${lacking.name}", to find the folder.`);
}

/** That the rows can be cast to the relation's columns, and that the whole is not too large a query. */
function checkQuery({ kind, mapping, columns, partition, place }: Target, problems: Problems): void {
  if (!mapping?.schema || !columns) return;
  const select = `SELECT ${conformed(mapping.schema, columns, partition)} FROM ${quoted(mapping.name)}`;
  new Checker(problems, place, new Map([[mapping.name.toLowerCase(), mapping.schema]])).schemaOf(select);
  problems.at(place, () => parseQuery(queryOf(mapping, kind === 'stream').prefix + select));
}

/** The targets among `all` that must have their turn before this one. */
export function dependenciesOf(target: Target, all: readonly Target[]): Target[] {
  const read = (target.mapping ? upstreamOf(target.mapping) : []).flatMap(({ source }) => source?.relation ?? []);
  const addresses = read.flatMap((relation) =>
    relation.kind === 'kafka'
      ? relation.definition.topics.map((topic) => `kafka://${relation.hosts}/${topic}`)
      : relation.address,
  );
  const overlaps = (a: string, b: string) => `${a}/`.startsWith(`${b}/`) || `${b}/`.startsWith(`${a}/`);
  const isRead = ({ relation }: Target) => addresses.some((address) => overlaps(address, relation.address));
  return all.filter(
    (other) =>
      other !== target && (isRead(other) || target.after.includes(other.name) || other.before.includes(target.name)),
  );
}

/** Writers before readers, and otherwise as given. */
export function inOrder(targets: readonly Target[], problems: Problems): Target[] {
  const ordered = new Set<Target>();
  const visit = (target: Target, path: readonly Target[]) => {
    if (ordered.has(target)) return;
    if (path.includes(target)) {
      const cycle = namesOf([...path.slice(path.indexOf(target)), target]).join(' > ');
      throw problems.add(target.place, `The targets wait for each other in a cycle: ${cycle}.`);
    }
    for (const other of dependenciesOf(target, targets)) visit(other, [...path, target]);
    ordered.add(target);
  };
  for (const target of targets) visit(target, []);
  return [...ordered];
}
