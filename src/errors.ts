/** The one error that users are meant to read. Anything else that is thrown counts as a passing fault and is retried. */
import { distance } from 'fastest-levenshtein';

export type ErrorCode =
  | 'SYNTAX_ERROR'
  | 'UNKNOWN_NAME'
  | 'TYPE_MISMATCH'
  | 'INVALID_ARGUMENT'
  | 'UNSUPPORTED'
  | 'LIMIT_EXCEEDED'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'CONFLICT'
  | 'UNAUTHORIZED'
  | 'ACCESS_DENIED'
  | 'BAD_DATA'
  | 'STREAM_FAILED'
  | 'TIMEOUT';

/** A place in SQL text. Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

/** `message` says what is wrong and what to do next. It leaves `at` out: whoever shows the error adds that. */
export class HeadraceError extends Error {
  override readonly name = 'HeadraceError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly at?: Position,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Longer text is no misspelt name, and edit distance is quadratic. */
const LONGEST_COMPARED = 256;

const compared = (name: string) => name.slice(0, LONGEST_COMPARED).toLowerCase();

/** However far it is. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = compared(name);
  let best: string | undefined;
  let least = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const edits = distance(wanted, compared(candidate));
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** A third of its letters may be wrong, or all be out of order, or the one name be a part of the other. */
function resembles(name: string, candidate: string): boolean {
  const [short, long] = [compared(name), compared(candidate)].sort((a, b) => a.length - b.length);
  const letters = (word: string) => [...word].sort().join('');
  if (distance(short, long) <= Math.min(Math.ceil(long.length / 3), long.length - 1)) return true;
  return letters(short) === letters(long) || (short.length > 3 && (long.startsWith(short) || long.endsWith(short)));
}

/** A sentence to append to a message, with its leading space; empty when no candidate resembles the name. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const alike = [...candidates].filter((candidate) => resembles(name, candidate));
  return alike.length === 0 ? '' : ` Did you mean "${nearest(name, alike)}"?`;
}

/** The same for a name in a project or an expression, where the nearest is given even if it is no likely slip. */
export function nearestAdvice(name: string, candidates: Iterable<string>): string {
  const all = [...candidates];
  return all.length === 0 ? '' : didYouMean(name, all) || ` The nearest valid name is "${nearest(name, all)}".`;
}
