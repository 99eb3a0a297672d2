/**
 * A growing table of where JSON values lie. A string's span is its text, with escapes undone and a quote just before
 * it. Any other value's span is its JSON.
 */
import { QUOTE } from '../../columns/text/ascii.ts';
import type { Spans } from '../records/records.ts';
import type { Workspace } from '../records/workspace.ts';
import { NULL_START, skipPlain, skipString, skipValue, undoEscapes } from './syntax.ts';

/** Both are NULL. */
export const ABSENT = -1;
const JSON_NULL = -2;

export function isString(bytes: Uint8Array, start: number): boolean {
  return bytes[start - 1] === QUOTE;
}

export class Cells {
  rows = 0;
  readonly stride: number;

  /** `words` is used until it is full. */
  constructor(
    readonly space: Workspace,
    width: number,
    public words: Int32Array = new Int32Array(256),
  ) {
    this.stride = 2 * width;
  }

  /** Adds a row of absent values, and returns its first cell. */
  addRow(): number {
    const first = this.rows++ * this.stride;
    if (first + this.stride > this.words.length) this.words = grown(this.words, first + this.stride);
    const { words, stride } = this;
    for (let cell = first; cell < first + stride; cell += 2) words[cell] = ABSENT;
    return first;
  }

  /** Notes the value that starts at `at`, and returns as `skipValue` does. */
  put(cell: number, at: number, end: number, depth: number): number {
    const { space, words } = this;
    const { bytes } = space;
    if (at === end || bytes[at] !== QUOTE) {
      words[cell] = bytes[at] === NULL_START ? JSON_NULL : at;
      words[cell + 1] = skipValue(bytes, at, end, depth);
      return words[cell + 1];
    }
    const plainEnd = skipPlain(bytes, at + 1, end);
    if (plainEnd < end && bytes[plainEnd] === QUOTE) {
      words[cell] = at + 1;
      words[cell + 1] = plainEnd;
      return plainEnd + 1;
    }
    const next = skipString(bytes, at, end);
    if (next < 0) return next;
    bytes[space.scratch] = QUOTE;
    words[cell] = space.scratch + 1;
    space.scratch = undoEscapes(bytes, at + 1, next - 1, bytes, space.scratch + 1);
    words[cell + 1] = space.scratch;
    return next;
  }

  spans(slot: number): Spans {
    return { space: this.space, cells: this.words, first: 2 * slot, stride: this.stride };
  }
}

export function grown(words: Int32Array, needed: number): Int32Array {
  const larger = new Int32Array(2 * needed);
  larger.set(words);
  return larger;
}
