/** Every function and operator, by name. A new family is one file and one line here. */

import { HeadraceError, nearestAdvice, type Position } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { BITS } from '../aggregates/bits.ts';
import { COLLECTORS } from '../aggregates/collectors.ts';
import { COUNTS } from '../aggregates/counts.ts';
import { COVARIANCES } from '../aggregates/covariances.ts';
import { DISTINCT_ESTIMATE } from '../aggregates/distinct-estimate.ts';
import { GROUPING } from '../aggregates/grouping.ts';
import { MOMENTS } from '../aggregates/moments.ts';
import { PICKS } from '../aggregates/picks.ts';
import { SHAPES } from '../aggregates/shape.ts';
import { SUMS } from '../aggregates/sums.ts';
import type { Bound } from '../expression.ts';
import { WINDOW_FUNCTIONS } from '../over/functions.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { BITWISE } from './bitwise.ts';
import { ASSERTIONS, TEXT_CHECKS } from './checks.ts';
import { COLLECTIONS } from './collections.ts';
import { COMPARISONS } from './comparisons.ts';
import { CONDITIONALS } from './conditionals.ts';
import { CONVERSIONS } from './conversions.ts';
import { DATE_ARITHMETIC } from './dates/arithmetic.ts';
import { EPOCHS } from './dates/epochs.ts';
import { INTERVALS } from './dates/intervals.ts';
import { DATE_PARTS } from './dates/parts.ts';
import { SESSION_WINDOWS } from './dates/sessions.ts';
import { DATE_TEXT } from './dates/text.ts';
import { TIME_UNITS } from './dates/time-units.ts';
import { TIME_WINDOWS } from './dates/windows.ts';
import { CSV_FUNCTIONS } from './documents/csv.ts';
import { JSON_FUNCTIONS } from './documents/json.ts';
import { ENCODINGS } from './encodings.ts';
import { FORMATTING } from './formatting.ts';
import { type Definition, type Family, type Invocation, MANY } from './function.ts';
import { HASHES } from './hashes.ts';
import { INPUT_FILE } from './input-file.ts';
import { LIKE } from './like.ts';
import { ARRAYS } from './lists/arrays.ts';
import { LAMBDAS } from './lists/lambdas.ts';
import { MAPS } from './lists/maps.ts';
import { SEARCHES } from './lists/search.ts';
import { SETS } from './lists/sets.ts';
import { LOGIC } from './logic.ts';
import { MATH } from './math.ts';
import { NUMBERS } from './numbers.ts';
import { RANDOM } from './random.ts';
import { REAL_FUNCTIONS } from './real-functions.ts';
import { REGEXPS } from './regexps.ts';
import { ROUNDING } from './rounding.ts';
import { STRING_EDITS } from './string-edits.ts';
import { STRING_PARTS } from './string-parts.ts';
import { STRING_SEARCH } from './string-search.ts';
import { STRINGS } from './strings.ts';
import { URLS } from './urls.ts';

/** By heading, in the manual's order. */
const FAMILIES: Readonly<Record<string, readonly Family[]>> = {
  Operators: [ARITHMETIC, COMPARISONS, LOGIC],
  Conditions: [CONDITIONALS, ASSERTIONS],
  Strings: [STRINGS, STRING_PARTS, STRING_SEARCH, STRING_EDITS, FORMATTING, TEXT_CHECKS],
  Patterns: [LIKE, REGEXPS],
  Numbers: [MATH, ROUNDING, NUMBERS, REAL_FUNCTIONS, RANDOM],
  Bits: [BITWISE],
  Conversions: [CONVERSIONS, ENCODINGS],
  Hashes: [HASHES],
  URLs: [URLS, INPUT_FILE],
  'Dates and times': [
    DATE_PARTS,
    DATE_ARITHMETIC,
    TIME_UNITS,
    DATE_TEXT,
    EPOCHS,
    INTERVALS,
    TIME_WINDOWS,
    SESSION_WINDOWS,
  ],
  Collections: [COLLECTIONS, SEARCHES, ARRAYS, SETS, MAPS],
  Lambdas: [LAMBDAS],
  'JSON and CSV': [JSON_FUNCTIONS, CSV_FUNCTIONS],
  Aggregates: [COUNTS, MOMENTS, PICKS, SUMS, BITS, COLLECTORS, COVARIANCES, SHAPES, DISTINCT_ESTIMATE, GROUPING],
  'Window functions': [WINDOW_FUNCTIONS],
};

export interface Entry extends Definition {
  /** Its own name, also where it is found by an alias. */
  readonly name: string;
  readonly family: string;
}

export const ENTRIES: readonly Entry[] = Object.entries(FAMILIES).flatMap(([family, parts]) =>
  parts.flatMap((part) => Object.entries(part).map(([name, definition]) => ({ ...definition, name, family }))),
);

export const FUNCTIONS: ReadonlyMap<string, Entry> = new Map(
  ENTRIES.flatMap((entry) => [entry.name, ...entry.aliases].map((name) => [name, entry] as const)),
);

/** Throws if there is no such function at all. */
export function isAggregate(name: string, at: Position): boolean {
  return functionNamed(name, at).family === 'Aggregates';
}

export function functionNamed(name: string, at: Position): Entry {
  const found = FUNCTIONS.get(name);
  if (found) return found;
  const words = [...FUNCTIONS.keys()].filter((each) => /^\w/.test(each));
  const message = `The function "${excerpt(name)}" is unknown or not supported.${nearestAdvice(name, words)}`;
  throw new HeadraceError('UNKNOWN_NAME', message, at);
}

export function checkArity({ name, args, at }: Invocation): void {
  const [fewest, most] = functionNamed(name, at).arity;
  if (args.length < fewest || args.length > most) {
    const wanted = fewest === most ? `${most}` : most === MANY ? `at least ${fewest}` : `${fewest} to ${most}`;
    const noun = /\b1$/.test(wanted) ? 'argument' : 'arguments';
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `${name.toUpperCase()} takes ${wanted} ${noun}, not ${args.length}.`,
      at,
    );
  }
}

export function invoke(invocation: Invocation): Bound {
  const { name, distinct, at } = invocation;
  const definition = functionNamed(name, at);
  checkArity(invocation);
  const bound = definition.bind(invocation);
  if (!distinct || definition.family === 'Aggregates') return bound;
  throw new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} is no aggregate. Remove DISTINCT.`, at);
}

/** A plain call that the planner makes up itself. */
export function apply(name: string, args: readonly Bound[], at: Position): Bound {
  return invoke({ name, args, argNames: [], distinct: false, at });
}
