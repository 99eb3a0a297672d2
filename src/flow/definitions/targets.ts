/** How a project writes targets. */
import { parseDuration } from '../../sql/duration.ts';
import {
  choice,
  defaulted,
  dictionary,
  flag,
  integer,
  kinds,
  list,
  optional,
  parsed,
  phrase,
  text,
  type ValueOf,
} from '../shapes.ts';
import { migration, relationOrName } from './relations.ts';

/** `once`, or milliseconds. */
const trigger = parsed('"once", or a length of time such as "5 seconds"', (given) =>
  given.toLowerCase() === 'once' ? 'once' : parseDuration(given || '0'),
);

export const writeMode = choice(
  ['overwrite', 'overwrite_dynamic', 'append', 'update', 'ignore_if_exists', 'error_if_exists'],
  { upsert: 'update', dynamic_overwrite: 'overwrite_dynamic', ignore: 'ignore_if_exists', error: 'error_if_exists' },
);
export const buildPolicy = choice(['COMPAT', 'SMART', 'ALWAYS', 'IF_EMPTY', 'IF_TAINTED']);

const common = {
  relation: relationOrName,
  mapping: optional(phrase),
  parallelism: optional(integer),
  rebalance: optional(flag),
  before: defaulted(list(phrase), []),
  after: defaulted(list(phrase), []),
  ...migration,
};

export const target = kinds('target', {
  stream: {
    ...common,
    mode: defaulted(choice(['update', 'append', 'complete'], { upsert: 'update', overwrite: 'complete' }), 'update'),
    checkpointLocation: defaulted(text, ''),
    trigger: defaulted(trigger, 0),
  },
  relation: {
    ...common,
    partition: defaulted(dictionary(phrase), new Map()),
    mode: optional(writeMode),
    buildPolicy: optional(buildPolicy),
  },
});

export type TargetDefinition = ValueOf<typeof target>;
