/** How a project writes its files, profiles and jobs, and the JSON Schema of it all. */
import { STRING } from '../../columns/types.ts';
import type { Phrase } from '../problems.ts';
import {
  defaulted,
  deferred,
  dictionary,
  fields,
  list,
  optional,
  refined,
  type Shape,
  template,
  type ValueOf,
} from '../shapes.ts';
import { mapping } from './mappings.ts';
import { relation } from './relations.ts';
import { columnType } from './schemas.ts';
import { target } from './targets.ts';

export type Setting = readonly [key: string, value: Phrase];

/** Flowman takes double quotes off a value. */
function settingOf({ text, place }: Phrase): Setting | undefined {
  const equals = text.indexOf('=');
  const [key, value] = [text.slice(0, Math.max(equals, 0)).trim(), text.slice(equals + 1).trim()];
  return key === '' ? undefined : [key, { text: value.replace(/^"(.*)"$/s, '$1'), place }];
}

const setting = refined(template, (given, { problems }, name) => {
  const found = settingOf(given);
  if (!found) throw problems.add(given.place, `An entry of "${name}" is written key=value.`);
  return found;
});

const many = <T>(shape: Shape<T>) => defaulted(list(shape), []);
const byName = <T>(shape: Shape<T>) => defaulted(dictionary(shape), new Map());
const leftOut = optional(deferred());
const settings = { environment: many(setting), config: many(setting), connections: leftOut };

const parameter = fields({
  name: template,
  type: defaulted(columnType, { type: STRING }),
  default: optional(template),
  granularity: optional(template),
});

export const job = fields({
  targets: many(template),
  environment: many(setting),
  parameters: many(parameter),
  extends: many(template),
  metrics: leftOut,
  hooks: leftOut,
});

export const profile = fields({ ...settings, enabled: optional(template) });

/** `project.yml`, a module, or a lone file. Entities are read when their variables are known. */
export const projectFile = fields({
  name: optional(template),
  version: optional(template),
  modules: many(template),
  imports: leftOut,
  ...settings,
  profiles: byName(deferred(profile)),
  relations: byName(deferred(relation)),
  mappings: byName(deferred(mapping)),
  targets: byName(deferred(target)),
  jobs: byName(deferred(job)),
  tests: leftOut,
  hooks: leftOut,
  templates: leftOut,
});

export type JobDefinition = ValueOf<typeof job>;
export type ProfileDefinition = ValueOf<typeof profile>;
export type Parameter = ValueOf<typeof parameter>;

export function jsonSchema(): object {
  const definitions = new Map();
  const root = projectFile.json(definitions);
  const head = { $schema: 'https://json-schema.org/draft/2020-12/schema', title: 'A file of a Headrace project' };
  return { ...head, ...root, $defs: Object.fromEntries(definitions) };
}
