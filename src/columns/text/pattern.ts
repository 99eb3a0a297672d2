/** Compiles a pattern of Java's `DateTimeFormatter`, such as `dd/MM/yyyy HH:mm`, into the steps that parse it. */
import { HeadraceError } from '../../errors.ts';
import { utf8 } from '../values.ts';
import { MONTH_NAMES } from './calendar.ts';

/** The parts of a timestamp, as positions in the array that a parse fills. */
export const Part = { year: 0, month: 1, day: 2, dayOfYear: 3, hour: 4, minute: 5, second: 6, micros: 7, pm: 8 };

export interface NumberStep {
  readonly kind: 'number';
  readonly part: number;
  readonly fewestDigits: number;
  readonly mostDigits: number;
  readonly least: number;
  readonly most: number;
  /** The part is `number % modulus + base`: 12 o'clock is hour 0, and year 24 is 2024. */
  readonly modulus: number;
  readonly base: number;
  /** Digits to leave for the numbers that follow with nothing between, as in `Hmmss`. */
  reserved: number;
}

export type Step =
  | NumberStep
  | { readonly kind: 'literal'; readonly bytes: Uint8Array }
  | { readonly kind: 'name'; readonly part: number; readonly names: readonly string[]; readonly base: number }
  | { readonly kind: 'fraction'; readonly mostDigits: number }
  | { readonly kind: 'zone' }
  | { readonly kind: 'optional'; readonly steps: Step[] };

const MAX_PATTERN_LENGTH = 256;
const PATTERN_TOKEN = /'(?:[^']|'')*'|([A-Za-z])\1*|./gsu;

export function badPattern(pattern: string, problem: string): HeadraceError {
  return new HeadraceError('INVALID_ARGUMENT', `The pattern "${pattern.slice(0, MAX_PATTERN_LENGTH)}" ${problem}.`);
}

/** Each is a run of one letter, which is its group 1, or text in quotes, or another character. */
export function patternTokens(pattern: string): RegExpExecArray[] {
  if (pattern.length > MAX_PATTERN_LENGTH) throw badPattern(pattern, `is over ${MAX_PATTERN_LENGTH} characters long`);
  return [...pattern.matchAll(PATTERN_TOKEN)];
}

/** What a token that is no letter stands for. */
export function literalText(token: string): string {
  return (token.startsWith("'") && token !== "''" ? token.slice(1, -1) : token).replaceAll("''", "'");
}

/** Throws for a pattern that it cannot follow. */
export function compilePattern(pattern: string): Step[] {
  const refuse = (problem: string) => badPattern(pattern, problem);
  if (pattern === '') throw refuse('is empty. Write one such as yyyy-MM-dd');
  const sections: Step[][] = [[]];
  const letters = new Set<string>();
  for (const [token, letter] of patternTokens(pattern)) {
    const steps = sections[sections.length - 1];
    if (token === '[') {
      const optional: Step[] = [];
      steps.push({ kind: 'optional', steps: optional });
      sections.push(optional);
    } else if (token === ']') {
      if (sections.length === 1) throw refuse('has a ] with no [ before it');
      sections.pop();
    } else if (token === "'") {
      throw refuse('has a quote that is not closed');
    } else if (letter === undefined) {
      steps.push({ kind: 'literal', bytes: utf8(literalText(token)) });
    } else {
      const step = letterStep(letter, token.length);
      if (!step) throw refuse(`has "${token}", which is not supported. ${adviceOn(letter)}`);
      if (step.kind === 'number' && step.fewestDigits === step.mostDigits) reserve(steps, step.mostDigits);
      steps.push(step);
      letters.add(letter);
    }
  }
  const has = (any: string) => [...any].some((letter) => letters.has(letter));
  if (has('D') && has('MLd')) throw refuse('has D, the day of the year, beside a month or day. Write d for the day');
  if (has('m') && has('d') && !has('MLHhKk')) throw refuse('has m, the minute, but no hour. Write M for the month');
  if (has('a') && has('Hk')) throw refuse('has a, for AM or PM, beside a 24-hour clock. Write h for the hour');
  return sections[0];
}

function adviceOn(letter: string): string {
  if (letter === 'Y') return 'Write y for the year';
  return "The letters are y M d D H h K k m s S a X x Z z and VV; put other text in quotes, as in 'T'";
}

function reserve(steps: readonly Step[], digits: number): void {
  for (const step of steps.toReversed()) {
    if (step.kind !== 'number') return;
    step.reserved += digits;
  }
}

function letterStep(letter: string, count: number): Step | undefined {
  const number = (part: number, least: number, most: number, modulus = most + 1, base = 0): Step | undefined => {
    const mostDigits = String(most).length;
    if (count > mostDigits) return undefined;
    return { kind: 'number', part, fewestDigits: count, mostDigits, least, most, modulus, base, reserved: 0 };
  };
  switch (letter) {
    case 'y':
      return count === 2 ? number(Part.year, 0, 99, 100, 2000) : number(Part.year, 0, 9999);
    case 'M':
    case 'L': {
      if (count !== 3 && count !== 4) return number(Part.month, 1, 12);
      const names = MONTH_NAMES.map((name) => (count === 3 ? name.slice(0, 3) : name).toLowerCase());
      return { kind: 'name', part: Part.month, names, base: 1 };
    }
    case 'd':
      return number(Part.day, 1, 31);
    case 'D':
      return number(Part.dayOfYear, 1, 366);
    case 'H':
      return number(Part.hour, 0, 23);
    case 'k':
      return number(Part.hour, 1, 24, 24);
    case 'h':
      return number(Part.hour, 1, 12, 12);
    case 'K':
      return number(Part.hour, 0, 11);
    case 'm':
      return number(Part.minute, 0, 59);
    case 's':
      return number(Part.second, 0, 59);
    case 'S':
      return count <= 9 ? { kind: 'fraction', mostDigits: count } : undefined;
    case 'a':
      return count === 1 ? { kind: 'name', part: Part.pm, names: ['am', 'pm'], base: 0 } : undefined;
    default:
      return 'XxZzV'.includes(letter) ? { kind: 'zone' } : undefined;
  }
}
