/** Validity bitmaps. Bits past a vector's length mean nothing. */
import type { Validity } from './vector.ts';

export function isValid(validity: Validity, row: number): boolean {
  return validity === null || (validity[row >> 3] & (1 << (row & 7))) !== 0;
}

export function allValid(length: number): Uint8Array {
  return new Uint8Array((length + 7) >> 3).fill(0xff);
}

export function setNull(validity: Uint8Array, row: number): void {
  validity[row >> 3] &= ~(1 << (row & 7));
}

/** A bitmap of the caller's own, to set further rows NULL in. */
export function copyValidity(validity: Validity, length: number): Uint8Array {
  return validity === null ? allValid(length) : validity.slice(0, (length + 7) >> 3);
}

/** Valid where both are. The result may be one of the arguments. */
export function bothValid(a: Validity, b: Validity, length: number): Validity {
  if (a === null || b === null) return a ?? b;
  const both = new Uint8Array((length + 7) >> 3);
  for (let i = 0; i < both.length; i++) both[i] = a[i] & b[i];
  return both;
}

export function nullCount(validity: Validity, length: number): number {
  if (validity === null) return 0;
  let count = 0;
  let row = 0;
  while (row + 8 <= length && validity[row >> 3] === 0xff) row += 8;
  for (; row < length; row++) count += ~(validity[row >> 3] >> (row & 7)) & 1;
  return count;
}

/** Makes the bitmap when the first NULL comes. */
export function withNull(validity: Validity, length: number, row: number): Uint8Array {
  const bitmap = validity ?? allValid(length);
  setNull(bitmap, row);
  return bitmap;
}
