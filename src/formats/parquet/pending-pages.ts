/** Turns a column of some batches into the pages that wait for their row group, copied so that the batches can go. */
import { byteSize, type FixedVector, type Vector } from '../../columns/vector.ts';
import { type Arena, BLOCK_BYTES } from './arena.ts';
import { bytesOf } from './byte-cursor.ts';
import { fixedVectorOver, type LeafVector } from './gather.ts';
import type { LeafLayout } from './layout.ts';
import { type Shred, shred } from './shred.ts';

/** Of vectors, before encoding. A reader that wants one row decompresses its whole page. */
const PAGE_BYTES = BLOCK_BYTES / 2;

/** For each of the column's `leaves`, a shred for each page. No part is empty. */
export function pendingPages(leaves: readonly LeafLayout[], parts: readonly Vector[], arena: Arena): Shred[][] {
  const pages: Shred[][][] = [];
  let room = -1;
  for (const part of parts) {
    const size = byteSize(part);
    const rows = Math.ceil(part.length / Math.ceil(size / PAGE_BYTES));
    for (let start = 0; start < part.length; start += rows) {
      const end = Math.min(start + rows, part.length);
      const share = (size * (end - start)) / part.length;
      if (share > room) {
        pages.push([]);
        room = PAGE_BYTES;
      }
      pages[pages.length - 1].push(shred(leaves[0].path[0], part, start, end));
      room -= share;
    }
  }
  const shredsOf = (pieces: Shred[][], leaf: number) => pieces.map((piece) => piece[leaf]);
  return leaves.map((leaf, i) => pages.map((pieces) => joinShreds(leaf, shredsOf(pieces, i), arena)));
}

function joinShreds(leaf: LeafLayout, shreds: readonly Shred[], arena: Arena): Shred {
  function levels(kind: 'definitions' | 'repetitions', max: number): Uint8Array | undefined {
    if (max === 0 || shreds.every((each) => !each[kind])) return undefined;
    return arena.join(shreds.map((each) => each[kind] ?? new Uint8Array(each.count).fill(max)));
  }
  const values = shreds.map((each) => each.values);
  return {
    count: shreds.reduce((sum, each) => sum + each.count, 0),
    definitions: levels('definitions', leaf.maxDefinition),
    repetitions: levels('repetitions', leaf.maxRepetition),
    values: joinValues(values, arena),
  };
}

function joinValues(parts: readonly LeafVector[], arena: Arena): LeafVector {
  const [{ layout, type }] = parts;
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const data = arena.join(parts.map(valueBytes));
  if (layout !== 'bytes') return fixedVectorOver(parts[0] as FixedVector, length, data);
  const { buffer, byteOffset } = arena.take(4 * (length + 1));
  const offsets = new Int32Array(buffer, byteOffset, length + 1);
  offsets[0] = 0;
  let first = 0;
  for (const part of parts) {
    if (part.layout === 'bytes') appendOffsets(part.offsets, part.length, offsets, first);
    first += part.length;
  }
  return { layout, type, length, validity: null, offsets, data };
}

function valueBytes(part: LeafVector): Uint8Array {
  if (part.layout === 'bytes') return part.data.subarray(part.offsets[0], part.offsets[part.length]);
  return bytesOf(part.values).subarray(0, byteSize(part));
}

function appendOffsets(from: Int32Array, length: number, to: Int32Array, first: number): void {
  const shift = to[first] - from[0];
  if (shift === 0) to.set(from.subarray(0, length + 1), first);
  else for (let row = 1; row <= length; row++) to[first + row] = from[row] + shift;
}
