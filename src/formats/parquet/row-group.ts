/** Reads one row group in batches: the filter's columns, then the others for the rows that pass. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { rowRange, take } from '../../columns/take.ts';
import type { Field } from '../../columns/types.ts';
import { copyValidity, setNull } from '../../columns/validity.ts';
import { utf8 } from '../../columns/values.ts';
import { nulls, type Vector } from '../../columns/vector.ts';
import type { ReadRequest } from '../format.ts';
import { assemble, type LeafRows } from './assemble.ts';
import type { Binding, LeafBinding } from './binding.ts';
import { ChunkReader } from './chunk-reader.ts';
import type { Misfit } from './conversion.ts';
import { check } from './fault.ts';
import type { Chunk, RowGroup } from './footer.ts';
import type { ChunkBytes } from './ranges.ts';

/** A column of the table that a request needs. */
export interface BoundColumn extends Field {
  /** In the table's schema. */
  readonly position: number;
  readonly binding: Binding;
  readonly leaves: readonly LeafBinding[];
}

interface OpenColumn extends BoundColumn {
  /** One for each leaf. */
  readonly readers: readonly ChunkReader[];
}

/** For each bad row of a batch, the misfit in its first bad column. */
type Misfits = Map<number, Misfit & { readonly column: BoundColumn }>;

const BATCH_ROWS = 16384;
/** Shared among the leaves. */
const BATCH_BYTES = 8 << 20;
const ALL_ROWS = rowRange(0, BATCH_ROWS);

export class RowGroupReader {
  /** Rows yielded, filtered out or reported. */
  rowsRead = 0;
  private readonly columns = new Map<number, OpenColumn>();

  /** `rowsBefore` counts the rows of the file's earlier groups. */
  constructor(
    private readonly group: RowGroup,
    private readonly rowsBefore: number,
    columns: readonly BoundColumn[],
    fetched: ReadonlyMap<Chunk, ChunkBytes>,
    private readonly request: ReadRequest,
  ) {
    const budget = BATCH_BYTES / columns.reduce((sum, { leaves }) => sum + leaves.length, 0);
    for (const column of columns) {
      const readers = column.leaves.map((leaf) => {
        const chunk = group.chunks[leaf.node.index];
        return new ChunkReader(leaf, leaf !== column.binding, chunk, fetched.get(chunk) as ChunkBytes, budget);
      });
      this.columns.set(column.position, { ...column, readers });
    }
  }

  /** The next batch, which may be empty. */
  async next(): Promise<Batch> {
    const readers = [...this.columns.values()].flatMap((column) => column.readers);
    let length = Math.min(BATCH_ROWS, this.group.rows - this.rowsRead);
    for (const reader of readers) length = await reader.prepare(length);
    const misfits: Misfits = new Map();
    const { batch, rows } = this.decode(length, misfits);
    const isLast = this.rowsRead + length === this.group.rows;
    check(!isLast || readers.every((reader) => reader.isFinished), 'a column has more rows than its row group');
    const dropped = this.report(misfits);
    this.rowsRead += length;
    if (dropped.size === 0) return batch;
    return takeRows(
      batch,
      rowRange(0, rows.length).filter((i) => !dropped.has(rows[i])),
    );
  }

  private decode(length: number, misfits: Misfits): { batch: Batch; rows: Int32Array } {
    const { filter, columns } = this.request;
    const all = ALL_ROWS.subarray(0, length);
    const filtered = filter?.columns.map((position) => this.readColumn(position, length, all, misfits)) ?? [];
    const rows = filter?.select({ length, columns: filtered }) ?? all;
    const vectors = columns.map((position) => {
      const decoded = filtered[filter?.columns.indexOf(position) ?? -1];
      if (!decoded) return this.readColumn(position, length, rows, misfits);
      return rows.length === length ? decoded : take(decoded, rows);
    });
    return { batch: { length: rows.length, columns: vectors }, rows };
  }

  /** The column at `rows` of the next `length` rows. A value with a misfit anywhere in it is NULL. */
  private readColumn(position: number, length: number, rows: Int32Array, misfits: Misfits): Vector {
    const column = this.columns.get(position) as OpenColumn;
    const bad = new Set<number>();
    const reject = (row: number, misfit: Misfit) => {
      bad.add(row);
      if (position < (misfits.get(row)?.column.position ?? Infinity)) misfits.set(row, { ...misfit, column });
    };
    const leaves = new Map<LeafBinding, LeafRows>();
    for (const [i, reader] of column.readers.entries()) {
      const read = reader.read(length, rows, reject);
      if (read) leaves.set(column.leaves[i], read);
    }
    if (rows.length === 0) return nulls(column.type, 0);
    const vector = assemble(column.binding, rows.length, leaves);
    if (bad.size === 0) return vector;
    const validity = copyValidity(vector.validity, rows.length);
    for (let i = 0; i < rows.length; i++) if (bad.has(rows[i])) setNull(validity, i);
    return { ...vector, validity };
  }

  /** Returns the rows to drop. */
  private report(misfits: Misfits): Set<number> {
    const dropped = new Set<number>();
    for (const [row, { column, text, problem }] of [...misfits].sort(([a], [b]) => a - b)) {
      const line = this.rowsBefore + this.rowsRead + row + 1;
      const record = { line, column: column.name, cause: `${JSON.stringify(text)} ${problem}`, bytes: utf8(text) };
      if (this.request.onBadRecord(record) === 'drop') dropped.add(row);
    }
    return dropped;
  }
}
