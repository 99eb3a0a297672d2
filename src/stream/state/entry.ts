/**
 * An entry is spelt as the key's length, the value's length plus one (0 marks a removed key), the key and the value.
 * Lengths are LEB128.
 */

import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { BINARY } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { allocate, type BytesVector } from '../../columns/vector.ts';

const LONGEST_LENGTHS = 10;
export const NO_KEYS = allocate(BINARY, 0) as BytesVector;

/** Where one entry's parts lie. It is moved from entry to entry, so that none needs an object. */
export class Entry {
  key = 0;
  value = 0;
  end = 0;
  removed = false;

  at(data: Uint8Array, start: number): this {
    let keyLength = data[start];
    let valueLength = data[start + 1];
    this.key = start + 2;
    if ((keyLength | valueLength) > 127) {
      this.key = start;
      keyLength = this.length(data);
      valueLength = this.length(data);
    }
    this.value = this.key + keyLength;
    this.removed = valueLength === 0;
    this.end = this.value + (this.removed ? 0 : valueLength - 1);
    return this;
  }

  /** `view` is of the bytes that it lies in. */
  hasKey(view: DataView, key: DataView, start: number, end: number): boolean {
    if (end - start !== this.value - this.key) return false;
    let at = start;
    let own = this.key;
    for (; at + 4 <= end; at += 4, own += 4) if (key.getInt32(at, true) !== view.getInt32(own, true)) return false;
    for (; at < end; at++, own++) if (key.getUint8(at) !== view.getUint8(own)) return false;
    return true;
  }

  private length(data: Uint8Array): number {
    let length = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = data[this.key++];
      length |= (byte & 127) << shift;
      if (!(byte > 127)) return length;
    }
  }
}

/** Spells rows as entries. Without `values` each is marked as removed, which is all that a timer needs. */
export class EntrySpeller {
  private readonly keyView: DataView;
  private readonly valueView: DataView;

  constructor(
    private readonly keys: BytesVector,
    private readonly values?: BytesVector,
  ) {
    this.keyView = viewOf(keys.data);
    this.valueView = viewOf((values ?? keys).data);
  }

  /** No less than all the rows take. */
  get mostBytes(): number {
    const sizeOf = ({ offsets, length }: BytesVector) => offsets[length] - offsets[0];
    return LONGEST_LENGTHS * this.keys.length + sizeOf(this.keys) + (this.values ? sizeOf(this.values) : 0);
  }

  /** Gives the entry's end. */
  spell(row: number, to: DataView, start: number): number {
    const { keys, values } = this;
    const keyLength = keys.offsets[row + 1] - keys.offsets[row];
    const hasValue = values !== undefined && isValid(values.validity, row);
    const valueLength = hasValue ? values.offsets[row + 1] - values.offsets[row] : 0;
    const key = spellLength(hasValue ? valueLength + 1 : 0, to, spellLength(keyLength, to, start));
    copyBytes(this.keyView, keys.offsets[row], keys.offsets[row + 1], to, key);
    if (hasValue) copyBytes(this.valueView, values.offsets[row], values.offsets[row + 1], to, key + keyLength);
    return key + keyLength + valueLength;
  }
}
keepSpecimen(new EntrySpeller(NO_KEYS));

function spellLength(length: number, to: DataView, start: number): number {
  let at = start;
  let rest = length;
  for (; rest > 127; rest >>>= 7) to.setUint8(at++, (rest & 127) | 128);
  to.setUint8(at, rest);
  return at + 1;
}
