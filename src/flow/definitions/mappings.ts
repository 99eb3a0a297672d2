/** How a project writes mappings. */
import { HeadraceError } from '../../errors.ts';
import type { Expression } from '../../sql/ast.ts';
import { parseQuery } from '../../sql/parse.ts';
import type { Phrase } from '../problems.ts';
import {
  choice,
  defaulted,
  dictionary,
  fields,
  flag,
  kinds,
  list,
  optional,
  phrase,
  refined,
  type Shape,
  shortOrLong,
  template,
  text,
  type ValueOf,
} from '../shapes.ts';
import { relationOrName, values } from './relations.ts';
import { columnType, schema, typedColumns } from './schemas.ts';

/** One whole SQL expression, so its text can stand anywhere in a query. Without `tree` it stands in for a faulty one. */
export interface Formula extends Phrase {
  readonly tree?: Expression;
}

export function formulaOf({ text, place }: Phrase): Formula {
  // A comment at its end must not take in what follows.
  const closed = text.includes('--') ? `${text}\n` : text;
  const { body } = parseQuery(`SELECT ${closed}`);
  const [item, second] = body.kind === 'select' ? body.items : [];
  if (item && !second && !item.alias && !item.aliases) {
    // Inside a call, no clause and no ";" gets by.
    parseQuery(`SELECT struct(${closed})`);
    return { text: closed, place, tree: item.expression };
  }
  throw new HeadraceError('SYNTAX_ERROR', 'This is more than one expression. Write one, with no alias.');
}

const formula = refined(template, (given, { problems, expand }, name): Formula => {
  const { place } = given;
  const read = () => problems.at(place, () => formulaOf({ text: expand(given), place }), `In "${name}": `);
  return problems.orElse(read, { text: 'NULL', place });
});

/** The empty text is no filter. */
const filter: Shape<Formula | undefined> = {
  ...optional(formula),
  read(node, reading, name) {
    const given = template.read(node, reading, name);
    return reading.problems.orElse(() => reading.expand(given), '').trim()
      ? formula.read(node, reading, name)
      : undefined;
  },
};

const CACHE_MODES = ['NONE', 'DISK_ONLY', 'MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER'];
const common = { broadcast: defaulted(flag, false), cache: defaulted(choice(CACHE_MODES), 'NONE'), filter };
const unary = { ...common, input: phrase };
const reading = { ...common, relation: relationOrName, columns: defaulted(typedColumns, []) };

const range = fields({ start: text, end: text, step: optional(text) });
const projected = fields({ column: phrase, name: optional(text), type: optional(columnType) });
const joinMode = choice(['inner', 'cross', 'full', 'left', 'right', 'left_semi', 'left_anti'], {
  outer: 'full',
  full_outer: 'full',
  left_outer: 'left',
  right_outer: 'right',
  semi: 'left_semi',
  anti: 'left_anti',
});

export const mapping = kinds(
  'mapping',
  {
    readStream: reading,
    read: { ...reading, partitions: defaulted(dictionary(shortOrLong(list(text), range)), new Map()) },
    select: { ...unary, columns: dictionary(formula) },
    filter: { ...unary, condition: formula },
    extend: { ...unary, columns: dictionary(formula) },
    project: { ...unary, columns: list(shortOrLong(phrase, projected)) },
    drop: { ...unary, columns: list(phrase), ignoreMissing: defaulted(flag, false) },
    aggregate: { ...unary, dimensions: list(phrase), aggregations: dictionary(formula) },
    join: {
      ...common,
      inputs: list(phrase),
      mode: defaulted(joinMode, 'left'),
      columns: defaulted(list(phrase), []),
      condition: filter,
    },
    union: { ...common, inputs: list(phrase), schema: optional(schema), distinct: defaulted(flag, false) },
    sql: { ...common, sql: optional(phrase), file: optional(phrase), url: optional(phrase) },
    deduplicate: { ...unary, columns: defaulted(list(phrase), []) },
    extractJson: {
      ...unary,
      column: phrase,
      schema: optional(schema),
      parseMode: defaulted(choice(['PERMISSIVE', 'DROPMALFORMED', 'FAILFAST']), 'PERMISSIVE'),
    },
    values: { ...common, ...values },
    schema: { ...unary, columns: optional(typedColumns), schema: optional(schema) },
  },
  { stream: 'readStream', readRelation: 'read', relation: 'read', const: 'values' },
);

export type MappingDefinition = ValueOf<typeof mapping>;
export type MappingOf<K extends MappingDefinition['kind']> = Extract<MappingDefinition, { kind: K }>;
