import type { Position } from '../../errors.ts';
import type { Properties } from '../../options.ts';

/** An identifier without its backticks, in the case it was written. A table's `default.` is dropped. */
export interface Name {
  readonly name: string;
  readonly at: Position;
}

/** Ready for `new Options(values, owner, positions)`. */
export interface PropertyList {
  readonly values: Properties;
  readonly positions: ReadonlyMap<string, Position>;
}

/** A string literal, unescaped. */
export interface Text {
  readonly text: string;
  readonly at: Position;
}

/** Offsets in the statement's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}
