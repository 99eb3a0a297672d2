/** Splits JSON objects into the values of named fields. A name matches exactly, or else ignoring case. */
import { fromUtf8 } from '../../columns/values.ts';
import { ABSENT, type Cells } from './cells.ts';
import { CLOSE_OBJECT, skipColon, skipComma, skipSpace, skipString, skipValue, undoEscapes } from './syntax.ts';

/** A name as the input spells it, quotes included. */
interface Name {
  readonly bytes: Uint8Array;
  /** The field that it matches, or -1. */
  readonly slot: number;
  readonly exact: boolean;
  /** The name that followed it last time. Objects mostly repeat one order, which saves looking names up. */
  next: Name | undefined;
}

const MAX_REMEMBERED = 4096;
const LONGEST_REMEMBERED = 256;

export class MemberSplitter {
  private readonly exact: ReadonlyMap<string, number>;
  private readonly folded: ReadonlyMap<string, number>;
  private readonly byHash = new Map<number, Name>();
  /** Stands before an object's first name. */
  private readonly opening: Name = { bytes: new Uint8Array(0), slot: -1, exact: false, next: undefined };

  constructor(fields: readonly string[]) {
    this.exact = new Map(fields.map((name, slot) => [name, slot]));
    this.folded = new Map(fields.map((name, slot) => [name.toLowerCase(), slot]));
  }

  /** Fills the row of `cells` that starts at `first` from the object at `start`. Returns as `skipValue` does. */
  split(cells: Cells, first: number, start: number, end: number): number {
    const { bytes } = cells.space;
    let previous = this.opening;
    let at = skipSpace(bytes, start + 1, end);
    while (at >= 0 && (at === end || bytes[at] !== CLOSE_OBJECT)) {
      let name = previous.next;
      if (name === undefined || !startsWith(bytes, at, end, name.bytes)) {
        const nameEnd = skipString(bytes, at, end);
        if (nameEnd < 0) return nameEnd;
        name = this.lookUp(bytes, at, nameEnd);
        previous.next = name.bytes.length <= LONGEST_REMEMBERED ? name : undefined;
      }
      previous = name;
      at = skipColon(bytes, at + name.bytes.length, end);
      if (at < 0) return at;
      const cell = first + 2 * name.slot;
      const wanted = name.slot >= 0 && (name.exact || cells.words[cell] === ABSENT);
      at = wanted ? cells.put(cell, at, end, 1) : skipValue(bytes, at, end, 1);
      if (at >= 0) at = skipComma(bytes, at, end, CLOSE_OBJECT);
    }
    return at < 0 ? at : at + 1;
  }

  lookUp(bytes: Uint8Array, start: number, end: number): Name {
    let hash = 0;
    for (let at = start; at < end; at++) hash = (hash * 31 + bytes[at]) & 0x3fffffff;
    const known = this.byHash.get(hash);
    if (known && startsWith(bytes, start, end, known.bytes)) return known;

    const plain = new Uint8Array(end - start);
    const text = fromUtf8(plain.subarray(0, undoEscapes(bytes, start + 1, end - 1, plain, 0)));
    const slot = this.exact.get(text) ?? this.folded.get(text.toLowerCase()) ?? -1;
    const name = { bytes: bytes.slice(start, end), slot, exact: this.exact.has(text), next: undefined };
    if (this.byHash.size === MAX_REMEMBERED) {
      this.byHash.clear();
      this.opening.next = undefined;
    }
    if (name.bytes.length <= LONGEST_REMEMBERED) this.byHash.set(hash, name);
    return name;
  }
}

function startsWith(bytes: Uint8Array, at: number, end: number, prefix: Uint8Array): boolean {
  if (at + prefix.length > end) return false;
  for (let i = 0; i < prefix.length; i++) {
    if (bytes[at + i] !== prefix[i]) return false;
  }
  return true;
}
