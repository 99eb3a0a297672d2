/** Takes a column apart into its leaves, each as levels and the values that are not NULL (Dremel's shredding). */
import { rowRange } from '../../columns/take.ts';
import { isValid } from '../../columns/validity.ts';
import type { ListVector, Validity, Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { gather, type LeafVector, slice } from './gather.ts';

/** What one page will hold. */
export interface Shred {
  /** How many levels of each kind there are. */
  readonly count: number;
  /** Absent when every value is there. */
  readonly definitions?: Uint8Array;
  readonly repetitions?: Uint8Array;
  readonly values: LeafVector;
}

/** The entries so far on the way down to a leaf. */
interface Entries {
  /** Each one's row in the vector at hand, or -1 if it ended in a NULL or an empty list further up. */
  readonly rows: Int32Array;
  readonly definitions: Uint8Array;
  readonly repetitions: Uint8Array;
  /** How many lists have been entered. */
  readonly depth: number;
}

/** Rows `start` to `end` of the column called `name`, as one shred for each leaf in the order of `layOut`. */
export function shred(name: string, column: Vector, start: number, end: number): Shred[] {
  const count = end - start;
  if (column.layout !== 'list' && column.layout !== 'struct') return [shredFlat(column, start, end)];
  const shreds: Shred[] = [];

  function descend(vector: Vector, above: Entries, isKey: boolean, isEntry = false): void {
    if (isKey && above.rows.some((row) => row >= 0 && !isValid(validityOf(vector), row))) {
      throw new HeadraceError('BAD_DATA', `A MAP in column "${name}" has a NULL key. Filter out or replace it.`);
    }
    const entries = isKey || isEntry ? above : enterOptional(above, validityOf(vector));
    if (vector.layout === 'struct') {
      for (const [i, field] of vector.fields.entries()) descend(field, entries, isEntry && i === 0);
    } else if (vector.layout === 'list') {
      descend(vector.items, enterList(entries, vector), false, vector.type.kind === 'map');
    } else {
      const { rows, definitions, repetitions } = entries;
      shreds.push({ count: rows.length, definitions, repetitions, values: gather(vector, present(rows), null) });
    }
  }

  const zeros = new Uint8Array(count);
  descend(column, { rows: rowRange(start, end), definitions: zeros, repetitions: zeros, depth: 0 }, false);
  return shreds;
}

function validityOf(vector: Vector): Validity {
  return vector.type.kind === 'void' ? new Uint8Array((vector.length + 7) >> 3) : vector.validity;
}

function shredFlat(vector: LeafVector, start: number, end: number): Shred {
  const count = end - start;
  const validity = validityOf(vector);
  if (validity === null) return { count, values: slice(vector, start, end) };
  const definitions = new Uint8Array(count);
  const rows = new Int32Array(count);
  let found = 0;
  for (let row = start; row < end; row++) {
    const bit = (validity[row >> 3] >> (row & 7)) & 1;
    definitions[row - start] = bit;
    rows[found] = row;
    found += bit;
  }
  if (found === count) return { count, values: slice(vector, start, end) };
  return { count, definitions, values: gather(vector, rows.subarray(0, found), null) };
}

function enterOptional(above: Entries, validity: Validity): Entries {
  const rows = above.rows.slice();
  const definitions = above.definitions.slice();
  for (let i = 0; i < rows.length; i++) {
    if (rows[i] >= 0 && isValid(validity, rows[i])) definitions[i]++;
    else rows[i] = -1;
  }
  return { ...above, rows, definitions };
}

function enterList(above: Entries, { offsets }: ListVector): Entries {
  const lengthAt = (row: number) => (row < 0 ? 0 : offsets[row + 1] - offsets[row]);
  const count = above.rows.reduce((sum, row) => sum + Math.max(1, lengthAt(row)), 0);
  const depth = above.depth + 1;
  const rows = new Int32Array(count).fill(-1);
  const definitions = new Uint8Array(count);
  const repetitions = new Uint8Array(count).fill(depth);
  for (let i = 0, at = 0; i < above.rows.length; i++) {
    const row = above.rows[i];
    const length = lengthAt(row);
    repetitions[at] = above.repetitions[i];
    if (length === 0) definitions[at++] = above.definitions[i];
    for (let item = 0; item < length; item++) {
      rows[at] = offsets[row] + item;
      definitions[at++] = above.definitions[i] + 1;
    }
  }
  return { rows, definitions, repetitions, depth };
}

function present(rows: Int32Array): Int32Array {
  const kept = new Int32Array(rows.length);
  let found = 0;
  for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) kept[found++] = rows[i];
  return kept.subarray(0, found);
}
