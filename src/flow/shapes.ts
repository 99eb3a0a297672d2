/** The shapes that the format is described with. Each reads a node, noting all its faults, and gives its JSON Schema. */
import { distance } from 'fastest-levenshtein';
import { nearest, nearestAdvice } from '../errors.ts';
import { mapAll, type Phrase, type Place, type Problems } from './problems.ts';
import { childOf, type Node } from './yaml.ts';

export interface Reading {
  readonly problems: Problems;
  /** Fills in variables. */
  expand(phrase: Phrase): string;
}

type Json = Readonly<Record<string, unknown>>;

export interface Shape<T> {
  /** `name` is the field's, for messages. */
  read(node: Node, reading: Reading, name: string): T;
  /** Adds to `definitions` whatever it refers to. */
  json(definitions: Map<string, Json>): Json;
  readonly absent?: { readonly value: T };
}

export type ValueOf<S> = S extends Shape<infer T> ? T : never;
type Members = Readonly<Record<string, Shape<unknown>>>;

export interface Placed {
  readonly place: Place;
  /** Where a field is written, or else where the whole is. */
  placeOf(field: string): Place;
}

export type Fields<M extends Members> = { readonly [K in keyof M]: ValueOf<M[K]> } & Placed;

const SCALAR = { type: ['string', 'number', 'boolean'] };
const TEMPLATE = { type: 'string', pattern: '\\$' };

/** Left as it is, to be read later or never. `shape` is for editors. */
export function deferred(shape?: Shape<unknown>): Shape<Node> {
  return { read: (node) => node, json: (definitions) => shape?.json(definitions) ?? {} };
}

/** With its variables not yet filled in. */
export const template: Shape<Phrase> = {
  read({ value, place }, { problems }, name) {
    if (typeof value === 'string') return { text: value, place };
    throw problems.add(
      place,
      `"${name}" must be a single value, and not ${value === null ? 'empty' : 'a list or a map'}.`,
    );
  },
  json: () => SCALAR,
};

export function refined<A, B>(shape: Shape<A>, refine: (value: A, reading: Reading, name: string) => B, json?: Json) {
  const result: Shape<B> = {
    read: (node, reading, name) => refine(shape.read(node, reading, name), reading, name),
    json: (definitions) => json ?? shape.json(definitions),
  };
  return result;
}

export const phrase = refined(template, (given, { expand }): Phrase => ({ ...given, text: expand(given) }));
export const text = refined(phrase, (given) => given.text);

/** `parse` gives `undefined` for text that is not `expected`. */
export function parsed<T>(expected: string, parse: (text: string) => T | undefined, json?: Json): Shape<T> {
  const refine = ({ text, place }: Phrase, { problems }: Reading, name: string) => {
    const value = parse(text.trim());
    if (value === undefined) throw problems.add(place, `"${name}" must be ${expected}, and not "${text}".`);
    return value;
  };
  return refined(phrase, refine, json && { anyOf: [json, TEMPLATE] });
}

const FLAGS = new Map([
  ['true', true],
  ['false', false],
]);
export const flag = parsed('true or false', (given) => FLAGS.get(given.toLowerCase()), {
  enum: [true, false, ...FLAGS.keys()],
});
export const integer = parsed('a whole number', (given) => (/^[+-]?\d{1,9}$/.test(given) ? Number(given) : undefined), {
  type: ['integer', 'string'],
});

/** Ignores case. */
export function choice<const T extends string>(
  choices: readonly T[],
  aliases: Readonly<Record<string, T>> = {},
): Shape<T> {
  const names = [...choices, ...Object.keys(aliases)];
  const refine = ({ text, place }: Phrase, { problems }: Reading, name: string) => {
    const matches = (each: string) => each.toLowerCase() === text.trim().toLowerCase();
    const chosen = choices.find(matches) ?? Object.entries(aliases).find(([alias]) => matches(alias))?.[1];
    if (chosen) return chosen;
    throw problems.add(
      place,
      `"${name}" must be one of ${choices.join(', ')}, and not "${text}".${nearestAdvice(text, names)}`,
    );
  };
  const spellings = new Set(names.flatMap((name) => [name, name.toLowerCase(), name.toUpperCase()]));
  return refined(phrase, refine, { anyOf: [{ enum: [...spellings] }, TEMPLATE] });
}

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return { ...shape, absent: { value: undefined } };
}

/** A faulty scalar counts as its default too, so that the rest of the entity is still checked. */
export function defaulted<T>(shape: Shape<T>, value: NoInfer<T>): Shape<T> {
  if (typeof value === 'object') return { ...shape, absent: { value } };
  return {
    read: (node, reading, name) => reading.problems.orElse(() => shape.read(node, reading, name), value),
    json: (definitions) => ({ ...shape.json(definitions), default: value }),
    absent: { value },
  };
}

/** One item stands for a list of it. */
export function list<T>(item: Shape<T>): Shape<readonly T[]> {
  return {
    read: (node, reading, name) =>
      mapAll(Array.isArray(node.value) ? node.value : [node], (each) => item.read(each, reading, name)),
    json: (definitions) => ({ anyOf: [{ type: 'array', items: item.json(definitions) }, item.json(definitions)] }),
  };
}

function entriesOf({ value, place }: Node, { problems }: Reading, name: string): Map<string, Node> {
  if (value instanceof Map) return value;
  throw problems.add(place, `"${name}" must be a map, with lines such as "key: value".`);
}

/** Keeps the order in which its keys are written. */
export function dictionary<T>(item: Shape<T>): Shape<ReadonlyMap<string, T>> {
  return {
    read: (node, reading, name) =>
      new Map(mapAll(entriesOf(node, reading, name), ([key, each]) => [key, item.read(each, reading, key)] as const)),
    json: (definitions) => ({ type: 'object', additionalProperties: item.json(definitions) }),
  };
}

/** Anything may carry these, to no effect. */
const DESCRIPTIVE = ['description', 'documentation', 'labels', 'metadata'];

export function fields<const M extends Members>(members: M): Shape<Fields<M>> {
  const known = [...Object.keys(members), ...DESCRIPTIVE];
  return {
    read(node, reading, name) {
      const { problems } = reading;
      const place = node.keyPlace ?? node.place;
      const unknown = [...entriesOf(node, reading, name)].filter(([key]) => !known.includes(key));
      for (const [key, { keyPlace = place }] of unknown) {
        problems.add(keyPlace, `"${name}" has no field "${key}".${nearestAdvice(key, known)}`);
      }
      const values = mapAll(Object.entries(members), ([key, shape]) => {
        const child = childOf(node, key);
        if (child) return [key, shape.read(child, reading, key)];
        if (shape.absent) return [key, shape.absent.value];
        throw problems.add(place, `"${name}" needs the field "${key}".`);
      });
      const placeOf = (field: string) => childOf(node, field)?.place ?? place;
      return { ...Object.fromEntries(values), place, placeOf };
    },
    json(definitions) {
      const own = Object.entries(members).map(([key, shape]) => {
        const json = shape.json(definitions);
        return [key, shape.absent ? { anyOf: [json, { type: 'null' }] } : json];
      });
      return {
        type: 'object',
        properties: Object.fromEntries([...DESCRIPTIVE.map((key) => [key, {}]), ...own]),
        required: Object.keys(members).filter((key) => !members[key].absent),
        additionalProperties: false,
      };
    },
  };
}

/** A map is read by `long`, and anything else by `short`. */
export function shortOrLong<A, B>(short: Shape<A>, long: Shape<B>): Shape<A | B> {
  return {
    read: (node, reading, name) => (node.value instanceof Map ? long : short).read(node, reading, name),
    json: (definitions) => ({ anyOf: [short.json(definitions), long.json(definitions)] }),
  };
}

/** For a shape that holds itself, or that many hold. */
export function named<T>(name: string, shape: () => Shape<T>): Shape<T> {
  return {
    read: (node, reading, field) => shape().read(node, reading, field),
    json(definitions) {
      if (!definitions.has(name)) definitions.set(name, {}).set(name, shape().json(definitions));
      return { $ref: `#/$defs/${name}` };
    },
  };
}

type Variants = Readonly<Record<string, Members>>;
export type OneOf<V extends Variants> = { [K in keyof V]: { readonly kind: K } & Fields<V[K]> }[keyof V];

/** A map whose `kind` says which fields it has. `aliases` are the other names of kinds. */
export function kinds<const V extends Variants>(
  what: string,
  variants: V,
  aliases: Readonly<Record<string, keyof V & string>> = {},
): Shape<OneOf<V>> {
  const canonical = new Map([
    ...Object.keys(variants).map((kind) => [kind, kind] as const),
    ...Object.entries(aliases),
  ]);
  const shapeOf = (kind: string) => {
    const names = [...canonical.keys()].filter((name) => canonical.get(name) === kind);
    return fields({ kind: refined(template, () => kind, { enum: names }), ...variants[kind] });
  };
  return {
    read(node, reading, name) {
      const { problems } = reading;
      const given = entriesOf(node, reading, name).get('kind');
      if (!given) throw problems.add(node.keyPlace ?? node.place, `"${name}" needs the field "kind".`);
      const { text, place } = template.read(given, reading, 'kind');
      const kind = canonical.get(text);
      if (kind) return shapeOf(kind).read(node, reading, name) as OneOf<V>;
      const near = nearest(text, canonical.keys()) ?? '';
      const message = `The ${what} kind "${text}" is not supported.${nearestAdvice(text, canonical.keys())}`;
      // Flowman has many more kinds, and its short ones are close to ours by chance.
      const isMisspelt = text.length > 4 && text.length < 50 && distance(text.toLowerCase(), near.toLowerCase()) <= 2;
      throw isMisspelt ? problems.add(place, message) : problems.addIfNeeded(place, message);
    },
    json: (definitions) => ({ anyOf: Object.keys(variants).map((kind) => shapeOf(kind).json(definitions)) }),
  };
}
