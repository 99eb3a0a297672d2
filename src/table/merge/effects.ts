/** What a slice of changes does to a table, as positions in one batch: the old rows that it met, then its own. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import type { RowKind } from '../../columns/row-kinds.ts';
import { grown } from '../../engine/kernels/key-table.ts';

const BATCH_ROWS = 16384;

export interface Effects {
  readonly rows: Batch;
  /** Old rows that leave the table. */
  readonly removed: RowList;
  /** Changes that stay in it. */
  readonly added: RowList;
  /** Deletes that later changes must still lose to. */
  readonly remembered: RowList;
  /** The net change of each key. */
  readonly feed: RowList;
  /** Every change, in order. */
  readonly changelog: RowList;
}

export function noEffects(): Omit<Effects, 'rows'> {
  const [removed, added, remembered, feed, changelog] = Array.from({ length: 5 }, () => new RowList());
  return { removed, added, remembered, feed, changelog };
}

/** Rows in the order given, with a kind each where that matters. */
export class RowList {
  length = 0;
  /** A row, times four, plus its kind. */
  private entries = new Int32Array(16);

  push(row: number, kind: RowKind = 0): void {
    this.entries = grown(this.entries, this.length + 1);
    this.entries[this.length++] = (row << 2) | kind;
  }

  rows(): Int32Array {
    return this.entries.subarray(0, this.length).map((entry) => entry >> 2);
  }

  /** A little at a time, since a list may name each row several times. */
  *changesFrom(source: Batch): Generator<Batch> {
    const rows = this.rows();
    for (let start = 0; start < rows.length; start += BATCH_ROWS) {
      const { length, columns } = takeRows(source, rows.subarray(start, start + BATCH_ROWS));
      const kinds = new Uint8Array(length);
      for (let i = 0; i < length; i++) kinds[i] = this.entries[start + i] & 3;
      yield { length, columns, kinds };
    }
  }
}
