/** Cuts a script into statements. It needs no parser, so that the command starts fast. */
import type { Position } from '../errors.ts';

export interface ScriptStatement {
  /** From its first word to its last, without the `;`. */
  readonly sql: string;
  readonly origin: Position;
}

/** A quote or comment that is never closed runs to the end, and is left for the parser to report. */
export function splitStatements(text: string): ScriptStatement[] {
  const locate = locator(text, { line: 1, column: text.startsWith('\uFEFF') ? 0 : 1 });
  return pieces(text)
    .filter(({ start, end }) => start < end)
    .map(({ start, end }) => ({ sql: text.slice(start, end), origin: locate(start) }));
}

/** Whether the last thing in `text`, comments aside, is a `;` that ends a statement. */
export function isComplete(text: string): boolean {
  const all = pieces(text);
  const last = all[all.length - 1];
  return all.length > 1 && last.start === last.end;
}

/** Turns offsets into positions, given where `text` begins. Offsets must be asked for in rising order. */
export function locator(text: string, origin: Position): (offset: number) => Position {
  let { line, column } = origin;
  let at = 0;
  return (offset) => {
    for (; at < offset; at++) {
      const code = text.charCodeAt(at);
      if (code === 0x0a || (code === 0x0d && text[at + 1] !== '\n')) [line, column] = [line + 1, 1];
      else if (code < 0xdc00 || code > 0xdfff) column++;
    }
    return { line, column };
  };
}

/** The offset after the quoted text that opens at `start`, or -1 if it is not closed. */
export function endOfQuoted(text: string, start: number): number {
  const quote = text[start];
  const raw = quote === '`' || /(^|[^\p{L}\p{N}_])r$/iu.test(text.slice(Math.max(start - 2, 0), start));
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '\\' && !raw) at++;
    else if (text[at] === quote) {
      if (text[at + 1] !== quote) return at + 1;
      at++;
    }
  }
  return -1;
}

/** The offset after the comment that opens at `start`, or -1 if it is not closed. Block comments nest, as in Spark. */
export function endOfComment(text: string, start: number): number {
  let at = start + 2;
  if (text[start] === '-') {
    while (at < text.length && text[at] !== '\n' && text[at] !== '\r') at++;
    return at;
  }
  for (let depth = 1; at < text.length; at++) {
    if (text.startsWith('/*', at)) [depth, at] = [depth + 1, at + 1];
    else if (text.startsWith('*/', at)) [depth, at] = [depth - 1, at + 1];
    if (depth === 0) return at + 1;
  }
  return -1;
}

/** What lies between the top-level semicolons, without the space and comments around it. */
function pieces(text: string): { start: number; end: number }[] {
  let piece = { start: 0, end: 0 };
  const all = [piece];
  for (let at = 0, next = 1; at < text.length; at = next++) {
    const char = text[at];
    const comment = text.startsWith('--', at) || (text.startsWith('/*', at) && text[at + 2] !== '+');
    if (comment) next = endOfComment(text, at);
    else if (char === "'" || char === '"' || char === '`') next = endOfQuoted(text, at);
    if (char === ';') {
      piece = { start: 0, end: 0 };
      all.push(piece);
    } else if (next < 0 || !(comment || char.trim() === '')) {
      if (next < 0) next = text.length;
      if (piece.start === piece.end) piece.start = at;
      piece.end = next;
    }
  }
  return all;
}
