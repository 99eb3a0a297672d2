/** How a project writes relations. */
import { STRING } from '../../columns/types.ts';
import {
  choice,
  defaulted,
  dictionary,
  fields,
  kinds,
  list,
  named,
  optional,
  phrase,
  refined,
  type Shape,
  shortOrLong,
  template,
  text,
  type ValueOf,
} from '../shapes.ts';
import type { Node } from '../yaml.ts';
import { columnType, schema, typedColumns } from './schemas.ts';

export const migrationPolicy = choice(['RELAXED', 'STRICT']);
export const migrationStrategy = choice(['ALTER', 'NEVER', 'FAIL', 'ALTER_REPLACE', 'REPLACE']);
export const migration = { migrationPolicy: optional(migrationPolicy), migrationStrategy: optional(migrationStrategy) };

/** A faulty one must not hide the faults of the mappings that read the relation. */
const location = refined(template, (given, { problems, expand }) =>
  problems.orElse(() => expand(given), 's3://unknown'),
);

const partition = fields({ name: text, type: defaulted(columnType, { type: STRING }), granularity: optional(text) });
const options = defaulted(dictionary(phrase), new Map());
/** Flowman lets an inline relation name itself. */
const name = optional(template);
const stored = { name, options, schema: optional(schema), partitions: defaulted(list(partition), []) };
const delta = { ...stored, ...migration, properties: options, mergeKey: defaulted(list(text), []) };

/** Each is a list, a map or one value. They are read once their columns are known. */
const records: Shape<readonly Node[]> = {
  read: (node) => (Array.isArray(node.value) ? node.value : [node]),
  json: () => ({}),
};
export const values = { records: defaulted(records, []), schema: optional(schema), columns: optional(typedColumns) };

const relationKinds = kinds(
  'relation',
  {
    file: { location, format: defaulted(text, 'csv'), pattern: optional(template), ...stored },
    kafka: {
      name,
      hosts: defaulted(list(text), []),
      topics: list(text),
      startOffset: defaulted(text, 'earliest'),
      endOffset: defaulted(text, 'latest'),
      options,
    },
    deltaFile: { location, ...delta },
    deltaTable: { table: text, database: defaulted(text, 'default'), location: optional(location), ...delta },
    values,
  },
  { const: 'values' },
);

export const relation = named('relation', () => relationKinds);
export const relationOrName = shortOrLong(phrase, relation);

export type RelationDefinition = ValueOf<typeof relation>;
export type RelationOf<K extends RelationDefinition['kind']> = Extract<RelationDefinition, { kind: K }>;
