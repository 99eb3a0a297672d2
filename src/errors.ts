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

export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = name.slice(0, LONGEST_COMPARED).toLowerCase();
  let best: string | undefined;
  let least = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const edits = distance(wanted, candidate.slice(0, LONGEST_COMPARED).toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** A sentence to append to a message, with its leading space; empty when there is no candidate. */
export function didYouMean(name: string, candidates: Iterable<string>): string {
  const best = nearest(name, candidates);
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}
