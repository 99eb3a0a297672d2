/** The SELECT of each kind of mapping that reshapes other mappings. */
import { fieldIndex, type Schema, STRING, sameName, structOf } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { Checker } from './checker.ts';
import { type Formula, formulaOf, type MappingDefinition, type MappingOf } from './definitions/mappings.ts';
import type { Column } from './definitions/schemas.ts';
import { mapAll, type Phrase } from './problems.ts';
import { conformed, fitted, literal, nameList, namesOf, typeText } from './sql-text.ts';

export type Transform = Exclude<MappingDefinition, { kind: 'read' | 'readStream' | 'values' | 'sql' }>;

interface Input {
  readonly name: string;
  readonly schema: Schema;
}

export interface Transforming {
  readonly inputs: readonly Input[];
  /** What its `schema` or its typed `columns` say. */
  readonly declared?: readonly Column[];
  readonly output: string;
  readonly checker: Checker;
}

const CORRUPT = '_corrupt_record';
const JOIN_WORDS = {
  left_semi: 'LEFT SEMI',
  left_anti: 'LEFT ANTI',
  inner: 'INNER',
  cross: 'CROSS',
  full: 'FULL',
  left: 'LEFT',
  right: 'RIGHT',
};

export function transformSql(definition: Transform, context: Transforming): string {
  const { inputs, declared = [], checker } = context;
  const [{ name, schema }] = inputs;
  const from = quoted(name);
  const select = (items: string) => `SELECT ${items} FROM ${from}`;
  const columnsNamed = (names: readonly Phrase[]) => namesOf(mapAll(names, (each) => checker.column(schema, each)));
  switch (definition.kind) {
    case 'select':
      return select(checker.items(definition.columns, select));
    case 'filter':
      return checker.withClause(select('*'), 'WHERE', definition.condition);
    case 'extend':
      return extended(inputs[0], definition.columns, checker);
    case 'project':
      return select(mapAll(definition.columns, (column) => projected(column, schema, checker)).join(', '));
    case 'drop': {
      const present = definition.columns.filter(
        ({ text }) => !definition.ignoreMissing || fieldIndex(schema, text) >= 0,
      );
      const dropped = columnsNamed(present);
      const kept = namesOf(schema).filter((each) => !dropped.includes(each));
      if (kept.length === 0) throw checker.problems.add(checker.place, 'The mapping drops every column. Keep one.');
      return select(nameList(kept));
    }
    case 'aggregate': {
      const keys = mapAll(definition.dimensions, (dimension) => dimensionOf(dimension, inputs[0], checker));
      const grouped = (items: string) =>
        select([...keys, items].filter(Boolean).join(', ')) + (keys.length > 0 ? ` GROUP BY ${keys.join(', ')}` : '');
      return grouped(checker.items(definition.aggregations, grouped));
    }
    case 'deduplicate': {
      const keys = nameList(columnsNamed(definition.columns));
      return select(keys ? `DISTINCT ON (${keys}) *` : 'DISTINCT *');
    }
    case 'schema':
      return select(conformed(schema, declared));
    case 'extractJson':
      return extracted(definition, context);
    case 'join':
      return joined(definition, context);
    case 'union':
      return united(definition, context);
  }
}

function projected(given: MappingOf<'project'>['columns'][number], schema: Schema, checker: Checker): string {
  if ('text' in given) return quoted(checker.column(schema, given).name);
  const { name, type } = checker.column(schema, given.column);
  return `${fitted(quoted(name), type, given.type ?? { type })} AS ${quoted(given.name ?? name)}`;
}

/** A column, or else an expression such as `address.city`. */
function dimensionOf(dimension: Phrase, { name, schema }: Input, checker: Checker): string {
  if (fieldIndex(schema, dimension.text) >= 0) return quoted(dimension.text);
  const { text } = checker.problems.at(dimension.place, () => formulaOf(dimension));
  checker.schemaOf(`SELECT ${text} FROM ${quoted(name)} GROUP BY ${text}`, dimension.place);
  return text;
}

/** The columns that an expression names, and maybe the parameters of its lambdas. */
function referencesIn(tree: unknown): string[] {
  if (typeof tree !== 'object' || tree === null || ArrayBuffer.isView(tree)) return [];
  if ('kind' in tree && tree.kind === 'reference' && 'parts' in tree && Array.isArray(tree.parts))
    return [tree.parts[0].name];
  return Object.values(tree).flatMap(referencesIn);
}

/** An entry that uses another is computed a SELECT later. In an entry, its own name is the input's column. */
function extended(input: Input, columns: ReadonlyMap<string, Formula>, checker: Checker): string {
  const depths = new Map<string, number>();
  const depthOf = (name: string, path: readonly string[]): number => {
    const known = depths.get(name);
    if (known !== undefined) return known;
    const { tree, place = checker.place } = columns.get(name) ?? {};
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name].join(' > ');
      throw checker.problems.add(place, `The columns use each other in a cycle: ${cycle}.`);
    }
    const used = referencesIn(tree);
    const others = [...columns.keys()].filter((other) => other !== name && used.some((each) => sameName(each, other)));
    const depth = Math.max(-1, ...others.map((other) => depthOf(other, [...path, name]))) + 1;
    depths.set(name, depth);
    return depth;
  };
  for (const name of columns.keys()) depthOf(name, []);
  let sql = `SELECT * FROM ${quoted(input.name)}`;
  let names = namesOf(input.schema);
  for (let depth = 0; depth <= Math.max(-1, ...depths.values()); depth++) {
    const layer = [...columns].filter(([name]) => depths.get(name) === depth);
    const select = (items: string) => `SELECT ${items} FROM (${sql})`;
    const kept = names.map((name): [string, Phrase] => [name, { text: quoted(name), place: checker.place }]);
    const formulas = [...new Map([...kept, ...layer].map((entry) => [entry[0].toLowerCase(), entry])).values()];
    sql = select(checker.items(formulas, select));
    names = formulas.map(([name]) => name);
  }
  const place = (name: string) => [...depths.keys()].indexOf(name);
  const added = names.slice(input.schema.length).sort((a, b) => place(a) - place(b));
  return `SELECT ${nameList([...names.slice(0, input.schema.length), ...added])} FROM (${sql})`;
}

function extracted(
  { column, parseMode }: MappingOf<'extractJson'>,
  { inputs, declared = [], output, checker }: Transforming,
) {
  const text = `CAST(${quoted(checker.column(inputs[0].schema, column).name)} AS STRING)`;
  const type = literal(typeText(structOf([...declared, { name: CORRUPT, type: STRING }])));
  const mode = parseMode === 'FAILFAST' ? ", map('mode', 'FAILFAST')" : '';
  const from = `(SELECT from_json(${text}, ${type}${mode}) AS parsed FROM ${quoted(inputs[0].name)})`;
  if (output === 'error') {
    const kept = parseMode === 'DROPMALFORMED' ? 'false' : `parsed.${CORRUPT} IS NOT NULL`;
    return `SELECT parsed.${CORRUPT} AS record FROM ${from} WHERE ${kept}`;
  }
  const items = declared.map(
    (field) => `${fitted(`parsed.${quoted(field.name)}`, field.type, field)} AS ${quoted(field.name)}`,
  );
  return `SELECT ${items.join(', ')} FROM ${from} WHERE parsed IS NOT NULL AND parsed.${CORRUPT} IS NULL`;
}

/** It takes in its own `filter`, which may name the inputs. */
function joined(
  { mode, columns, condition, filter, placeOf }: MappingOf<'join'>,
  { inputs, checker }: Transforming,
): string {
  if (condition && (inputs.length !== 2 || columns.length > 0)) {
    throw checker.problems.add(placeOf('condition'), 'A join with a "condition" has two inputs and no "columns".');
  }
  if (!condition && columns.length === 0 && mode !== 'cross') {
    throw checker.problems.add(
      checker.place,
      'A join needs "columns" or a "condition". To pair all rows, write "mode: cross".',
    );
  }
  mapAll(columns, (column) => inputs.map(({ schema }) => checker.column(schema, column)));
  const using = columns.length > 0 ? ` USING (${nameList(columns.map(({ text }) => text))})` : '';
  const [first, ...others] = inputs.map(({ name }) => quoted(name));
  const sql = `SELECT * FROM ${first}${others.map((other) => ` ${JOIN_WORDS[mode]} JOIN ${other}${using}`).join('')}`;
  return checker.withClause(checker.withClause(sql, 'ON', condition), 'WHERE', filter);
}

/** Without a schema it has every column of every input, and UNION widens their types. */
function united({ distinct }: MappingOf<'union'>, { inputs, declared }: Transforming): string {
  const all = inputs.flatMap(({ schema }) => schema);
  const columns = all.filter(({ name }, i) => fieldIndex(all, name) === i);
  const selects = inputs.map(({ name, schema }) => {
    const own = columns.map((column) => ({
      name: column.name,
      type: (schema[fieldIndex(schema, column.name)] ?? column).type,
    }));
    return `SELECT ${conformed(schema, declared ?? own)} FROM ${quoted(name)}`;
  });
  return distinct ? `SELECT DISTINCT * FROM (${selects.join(' UNION ALL ')})` : selects.join(' UNION ALL ');
}
