/** The keys of some changes, numbered, for finding them again among very many rows that mostly have other keys. */
import type { Batch, RowFilter } from '../../columns/batch.ts';
import { KeyTable } from '../../engine/kernels/key-table.ts';
import { hashRows } from './key-hash.ts';

/** So about one stranger in 32 to 64 gets as far as the hash table. */
const BITS_PER_KEY_LOG = 5;

export class KeyIndex {
  /** Each row's key number. */
  readonly ids: Int32Array;
  private readonly table = new KeyTable();
  private readonly bits: Int32Array;
  private readonly shift: number;

  /** `keys` has only the key's columns, as have the batches that are looked up. */
  constructor(readonly keys: Batch) {
    this.ids = this.table.add(keys.columns, keys.length).ids;
    this.shift = Math.max(1, Math.clz32(this.size) - BITS_PER_KEY_LOG);
    this.bits = new Int32Array(2 ** (32 - this.shift - 5));
    const hashes = hashRows(keys.columns, keys.length);
    for (let row = 0; row < keys.length; row++) {
      const bit = hashes[row] >>> this.shift;
      this.bits[bit >> 5] |= 1 << bit;
    }
  }

  get size(): number {
    return this.table.size;
  }

  /** -1 for a row whose key is not here. */
  idsOf({ columns, length }: Batch): Int32Array {
    return this.table.findAll(columns, length);
  }

  /** Passes the rows whose key is here. `columns` are where the key lies in what is scanned. */
  filter(columns: readonly number[]): RowFilter {
    return { columns, select: (batch) => this.select(batch) };
  }

  private select({ columns, length }: Batch): Int32Array {
    const { bits, shift, table } = this;
    // Each row's hash is read before its place is written over.
    const rows = hashRows(columns, length);
    let count = 0;
    for (let row = 0; row < length; row++) {
      const bit = rows[row] >>> shift;
      if ((bits[bit >> 5] >>> bit) & 1 && table.has(columns, row)) rows[count++] = row;
    }
    return rows.slice(0, count);
  }
}

export function columnsOf({ length, columns }: Batch, wanted: readonly number[]): Batch {
  return { length, columns: wanted.map((column) => columns[column]) };
}
