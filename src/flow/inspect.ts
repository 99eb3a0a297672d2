/** What the verbs that only look print: `list`, `inspect`, and a mapping's rows or columns. */
import { typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import { quoted } from '../sql/substitution.ts';
import { queryOf } from './mapping.ts';
import type { Call, Plan } from './plan.ts';
import type { Server } from './server.ts';
import { literal, namesOf } from './sql-text.ts';
import { dependenciesOf, type Target } from './targets.ts';

export function listing({ project }: Plan, group: Call['group']): string[] {
  const names = [...project.nodes[`${group}s`].keys()];
  return [...new Set(group === 'job' ? [...names, 'main'] : names)].sort();
}

const section = (title: string, lines: readonly string[]) =>
  lines.length > 0 ? [`${title}:`, ...lines.map((line) => `  ${line}`)] : [];

export function inspection({ job, runs }: Plan, group: Call['group']): string[] {
  if (group === 'target') return runs[0].targets.flatMap((target) => targetFacts(target, runs[0].targets));
  const parameters = [...job.parameters].map(
    ([name, { type, default: fallback }]) => `${name}: ${typeName(type.type)}${fallback ? ` = ${fallback.text}` : ''}`,
  );
  return [
    `Job: ${job.name}`,
    ...section('Targets', [...new Set(job.targets.map(({ text }) => text))]),
    ...section('Parameters', parameters),
    ...section(
      'Environment',
      [...job.environment].map(([key, { text }]) => `${key}=${text}`),
    ),
  ];
}

function targetFacts(target: Target, all: readonly Target[]): string[] {
  const { relation, mapping, columns = [] } = target;
  const facts = {
    Target: target.name,
    Kind: target.kind,
    Relation: `${relation.name} (${relation.address})`,
    Mapping: mapping?.name,
    Mode: target.mode,
    ...(target.kind === 'stream' && {
      Stream: target.stream,
      Trigger: target.trigger === 'once' ? 'once' : `${target.trigger} milliseconds`,
    }),
    Parallelism: target.parallelism ?? 'left to the engine',
    Rebalance: target.rebalance,
    After: namesOf(dependenciesOf(target, all)).join(', ') || undefined,
  };
  const query =
    mapping?.schema && `${queryOf(mapping, target.kind === 'stream').prefix}SELECT * FROM ${quoted(mapping.name)}`;
  return [
    ...Object.entries(facts).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`)),
    ...section(
      'Columns',
      columns.map(({ name, type }) => `${name}: ${typeName(type)}`),
    ),
    ...section('Query', query?.split('\n') ?? []),
  ];
}

/** Declares the tables that the mapping reads, and gives the query to print. A stream is read as it stands. */
export async function mappingStatements(
  plan: Plan,
  verb: 'show' | 'count' | 'describe',
  limit: number,
  server: Server,
) {
  const { mapping } = await plan.again(plan.runs[0], server);
  if (!mapping?.schema)
    throw new HeadraceError(
      'NOT_FOUND',
      'A relation that the mapping reads has no schema, and does not exist. Create it.',
    );
  if (verb === 'describe') {
    const rows = mapping.schema.map(({ name, type }) => `(${literal(name)}, ${literal(typeName(type))})`);
    return `SELECT * FROM VALUES ${rows.join(', ')} AS described(col_name, data_type)`;
  }
  const { prefix, tables } = queryOf(mapping, false);
  for (const table of tables) await server.declare(table);
  const from = quoted(mapping.name);
  return prefix + (verb === 'count' ? `SELECT count(*) AS count FROM ${from}` : `SELECT * FROM ${from} LIMIT ${limit}`);
}
