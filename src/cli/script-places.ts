/** Points at a place in a script. */
import stringWidth from 'string-width';
import type { Position } from '../errors.ts';
import { hideSecrets, LINE_END, type Script } from './script.ts';
import { printable } from './terminal.ts';

/** Characters shown on each side of the caret. */
const CONTEXT = 60;

export function placeOf({ name }: Script, { line, column }: Position): string {
  return `${name === undefined ? '' : `${name} `}line ${line}, column ${column}`;
}

/** The line at `at`, and a caret under the column, which counts code points. */
export function excerpt(script: Script, at: Position): string {
  const chars = [...(hideSecrets(script.text).split(LINE_END)[at.line - 1] ?? '')];
  const caret = at.column - 1;
  const shown = (start: number, end: number) => printable(chars.slice(start, end).join('').replaceAll('\t', '  '));
  const before = (caret > CONTEXT ? '...' : '') + shown(Math.max(caret - CONTEXT, 0), caret);
  const after = shown(caret, caret + CONTEXT) + (chars.length > caret + CONTEXT ? '...' : '');
  return `  ${before}${after}\n  ${' '.repeat(stringWidth(before))}^`;
}
