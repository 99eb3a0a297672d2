/** Splits one CSV record into fields. This is the whole grammar; fields.wat does the usual records faster. */
import type { Workspace } from '../records/workspace.ts';
import type { Dialect } from './dialect.ts';

export class FieldSplitter {
  /** What was wrong with the last record, if anything. Its fields before the fault are good. */
  fault: string | undefined;
  /** How many fields the last record had, less the empty ones at its end. */
  filled = 0;

  constructor(private readonly dialect: Dialect) {}

  /** Writes the spans of the first `width` fields from `cells[first]` on, and returns how many fields there are. */
  split(space: Workspace, start: number, end: number, cells: Int32Array, first: number, width: number): number {
    const { bytes } = space;
    const { dialect } = this;
    this.fault = undefined;
    this.filled = 0;
    for (let count = 0, at = start; ; count++) {
      let from = dialect.trimsStart ? skipPadding(dialect, bytes, at, end) : at;
      const quoted = from < end && bytes[from] === dialect.quote;
      const close = quoted ? closingQuote(dialect, bytes, from + 1, end) : from - 1;
      if (close === end) return this.fail(count, 'is not closed');
      const next = nextDelimiter(dialect, bytes, close + 1, end);
      let to = next;
      if (quoted && skipPadding(dialect, bytes, close + 1, next) === next) {
        from++;
        to = close;
        if (count < width && hasEscape(dialect, bytes, from, to)) {
          const copy = space.scratch;
          space.scratch = to = undoEscapes(dialect, bytes, from, to, copy);
          from = copy;
        }
      } else {
        // `"Big" Jim` is taken as it stands. With a further quote, a delimiter may have been meant as text.
        if (quoted && bytes.subarray(close + 1, next).includes(dialect.quote)) return this.fail(count, 'closes early');
        while (dialect.trimsEnd && to > from && bytes[to - 1] <= 0x20) to--;
        if (from === to) from = -1;
      }
      if (from >= 0 && to > from) this.filled = count + 1;
      if (count < width) {
        cells[first + 2 * count] = from;
        cells[first + 2 * count + 1] = to;
      }
      if (next === end) return count + 1;
      at = next + dialect.delimiter.length;
    }
  }

  private fail(field: number, problem: 'is not closed' | 'closes early'): number {
    const advice = [
      ...(problem === 'is not closed' && !this.dialect.multiLine
        ? ["for line breaks in values, set 'multiLine'='true'"]
        : []),
      ...(this.dialect.escape === 0x5c ? [`if a backslash is plain text, set 'escape'='"'`] : []),
    ];
    this.fault = `the quote that opens field ${field + 1} ${problem}${advice.length > 0 ? ` (${advice.join('; ')})` : ''}`;
    return field;
  }
}

/** Where the quoted text that starts at `start` is closed, or `end`. */
export function closingQuote(dialect: Dialect, bytes: Uint8Array, start: number, end: number): number {
  for (let at = start; at < end; at++) {
    if (isEscape(dialect, bytes, at, end)) at++;
    else if (bytes[at] === dialect.quote) return at;
  }
  return end;
}

export function isDelimiter({ delimiter }: Dialect, bytes: Uint8Array, at: number, end: number): boolean {
  if (bytes[at] !== delimiter[0] || at + delimiter.length > end) return false;
  for (let i = 1; i < delimiter.length; i++) {
    if (bytes[at + i] !== delimiter[i]) return false;
  }
  return true;
}

/** Stops at a line end, and at a delimiter that is itself a space or a tab. */
export function skipPadding(dialect: Dialect, bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && (bytes[at] === 0x20 || bytes[at] === 0x09) && !isDelimiter(dialect, bytes, at, end)) at++;
  return at;
}

function nextDelimiter(dialect: Dialect, bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && !isDelimiter(dialect, bytes, at, end)) at++;
  return at;
}

/** A quote is escaped by the escape character or by another quote, and the escape character by itself. */
function isEscape(dialect: Dialect, bytes: Uint8Array, at: number, end: number): boolean {
  const byte = bytes[at];
  if ((byte !== dialect.quote && byte !== dialect.escape) || at + 1 === end) return false;
  return bytes[at + 1] === dialect.quote || bytes[at + 1] === byte;
}

function hasEscape(dialect: Dialect, bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    if (isEscape(dialect, bytes, at, end)) return true;
  }
  return false;
}

/** Copies to `target`, and returns where the copy ends. */
function undoEscapes(dialect: Dialect, bytes: Uint8Array, start: number, end: number, target: number): number {
  let to = target;
  for (let at = start; at < end; at++) bytes[to++] = bytes[isEscape(dialect, bytes, at, end) ? ++at : at];
  return to;
}
