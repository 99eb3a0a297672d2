/** Compiles one mapping: finds its inputs, writes its SELECT, and learns its columns. */
import { type Schema, sameName } from '../columns/types.ts';
import { HeadraceError, nearestAdvice } from '../errors.ts';
import type { Query, Relation } from '../sql/ast.ts';
import { parseQuery } from '../sql/parse.ts';
import { splitStatements } from '../sql/split.ts';
import { Checker } from './checker.ts';
import type { Compiler } from './compiler.ts';
import type { MappingDefinition, MappingOf } from './definitions/mappings.ts';
import type { Mapping } from './mapping.ts';
import { awaitAll } from './problems.ts';
import { readOf } from './reads.ts';
import { columnsOf } from './relations.ts';
import type { Use } from './tables.ts';
import { type Transform, transformSql } from './transforms.ts';
import { typedBy, valuesOf } from './values.ts';

/** A mapping before its `filter` and its hints. It has no `sql` while the columns of an input are unknown. */
export interface Body extends Partial<Pick<Mapping, 'inputs' | 'drivers' | 'source'>> {
  readonly sql?: (use: Use) => string;
  /** What it reads besides its inputs. */
  readonly tables?: ReadonlyMap<string, Schema>;
}

export async function mappingOf(base: string, output: string, definition: MappingDefinition, compiler: Compiler) {
  const { kind, place, broadcast, cache } = definition;
  const {
    sql: body,
    inputs = [],
    drivers = inputs,
    source,
    tables = [],
  } = await bodyOf(base, output, definition, compiler);
  const name = output === 'main' ? base : `${base}:${output}`;
  const aggregates = kind === 'aggregate' || drivers.some((driver) => driver.aggregates);
  const mapping: Mapping = { name, place, inputs, drivers, source, broadcast, aggregates, sql: () => '' };
  if (!body) return mapping;
  const checker = new Checker(compiler.problems, place, new Map([...schemasOf(inputs), ...tables]));
  const schema = checker.schemaOf(body('batch'));
  const filter = kind === 'join' || output !== 'main' ? undefined : definition.filter;
  const unfiltered = `SELECT * FROM (${body('batch')})`;
  const where = checker.withClause(unfiltered, 'WHERE', filter).slice(unfiltered.length);
  const hints = [...(broadcast ? ['BROADCAST'] : []), ...(cache === 'NONE' ? [] : [`CACHE('${cache}')`])];
  const hint = hints.length > 0 ? `/*+ ${hints.join(', ')} */ ` : '';
  const sql = (use: Use) => (where || hint ? `SELECT ${hint}* FROM (${body(use)})${where}` : body(use));
  return { ...mapping, schema, sql, aggregates: aggregates || (kind === 'sql' && checker.aggregates(body('batch'))) };
}

export function checkOutput({ kind }: MappingDefinition, name: string, output: string): void {
  const outputs = kind === 'extractJson' ? ['main', 'error'] : ['main'];
  if (outputs.includes(output)) return;
  throw new HeadraceError('NOT_FOUND', `Mapping "${name}" has no output "${output}".${nearestAdvice(output, outputs)}`);
}

function schemasOf(inputs: readonly Mapping[]): Map<string, Schema> {
  return new Map(inputs.map(({ name, schema = [] }) => [name.toLowerCase(), schema]));
}

async function bodyOf(name: string, output: string, definition: MappingDefinition, compiler: Compiler): Promise<Body> {
  switch (definition.kind) {
    case 'read':
    case 'readStream':
      return readOf(name, definition, compiler);
    case 'values': {
      const { columns, sql } = await valuesOf(definition, compiler);
      return { sql: columns && (() => sql) };
    }
    case 'sql':
      return sqlOf(definition, compiler);
    default:
      return transformOf(output, definition, compiler);
  }
}

async function transformOf(output: string, definition: Transform, compiler: Compiler): Promise<Body> {
  const { problems } = compiler;
  const references = 'input' in definition ? [definition.input] : definition.inputs;
  if (references.length === 0) throw problems.add(definition.placeOf('inputs'), '"inputs" is empty. Name a mapping.');
  const inputs = await awaitAll(references, (reference) => compiler.mapping(reference));
  const drivers =
    definition.kind === 'join' ? [probeOf(definition.mode === 'right' ? inputs.toReversed() : inputs)] : inputs;
  if (definition.kind === 'extractJson' && !definition.schema) {
    throw problems.addIfNeeded(definition.place, 'Inferring the fields of JSON is not supported. Give a "schema".');
  }
  const typed = definition.kind === 'schema' || ('schema' in definition && definition.schema !== undefined);
  const declared =
    definition.kind === 'schema'
      ? await typedBy(definition, compiler)
      : 'schema' in definition && definition.schema
        ? await columnsOf(definition.schema, compiler)
        : undefined;
  const known = inputs.flatMap(({ name, schema }) => (schema ? [{ name, schema }] : []));
  if (known.length < inputs.length || (typed && !declared)) return { inputs, drivers };
  const checker = new Checker(problems, definition.place, schemasOf(inputs));
  const sql = transformSql(definition, { inputs: known, declared, output, checker });
  return { inputs, drivers, sql: () => sql };
}

/** The side of a join that is not held in memory. */
function probeOf(sides: readonly Mapping[]): Mapping {
  const isSmall = (side: Mapping): boolean => side.broadcast || (side.drivers.length === 1 && isSmall(side.drivers[0]));
  return sides.find((side) => !isSmall(side)) ?? sides[0];
}

async function sqlOf(definition: MappingOf<'sql'>, compiler: Compiler): Promise<Body> {
  const { problems } = compiler;
  const { text, place } = await compiler.contentOf(definition, 'sql');
  const [statement, second] = splitStatements(text);
  if (!statement || second) throw problems.add(place, 'The SQL must be one query.');
  const query = problems.at(place, () => parseQuery(statement.sql));
  const names = [...new Set(query.tables.map(({ table }) => table.name))];
  const inputs = await awaitAll(names, (name) => compiler.mapping({ text: name, place }, { ignoringCase: true }));
  const inputNamed = (name: string) => inputs[names.findIndex((each) => sameName(each, name))];
  const drivers = driversIn(query.body, inputNamed);
  if (inputs.some(({ schema }) => !schema)) return { inputs, drivers };
  // A comment at its end must not take in what follows.
  const sql = `${statement.sql}\n`;
  new Checker(problems, place, schemasOf(inputs)).schemaOf(sql);
  return { inputs, drivers, sql: () => sql };
}

function driversIn(part: Query['body'] | Relation | undefined, inputNamed: (name: string) => Mapping): Mapping[] {
  const within = (inner: typeof part) => driversIn(inner, inputNamed);
  switch (part?.kind) {
    case 'table':
      return [inputNamed(part.table.name)];
    case 'select':
      return within(part.from);
    case 'subquery':
      return within(part.query.body);
    case 'lateralView':
      return within(part.input);
    case 'setOperation':
      return [...within(part.left), ...within(part.right)];
    case 'join': {
      const sides = (part.type === 'right' ? [part.right, part.left] : [part.left, part.right]).map(within);
      const probe = probeOf(sides.flat());
      return sides.find((side) => side.includes(probe)) ?? [];
    }
    default:
      return [];
  }
}
