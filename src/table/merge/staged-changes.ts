/** Change rows that wait, in order, to be merged: Parquet files of the table's columns and one that marks retractions. */
import { allColumns, type Batch, concatBatches, takeRows } from '../../columns/batch.ts';
import { DELETE, INSERT, isRetraction, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange } from '../../columns/take.ts';
import { BOOLEAN, type Schema } from '../../columns/types.ts';
import type { BoolVector } from '../../columns/vector.ts';
import { inTurn, nullableComparator } from '../../engine/kernels/order.ts';
import { booleans } from '../../engine/kernels/rows.ts';
import { ParquetWriter } from '../../formats/parquet/writer.ts';
import type { ObjectStore } from '../../platform/object-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { type StagedFor, stagedFor } from '../append.ts';
import { physicalSchema, renamed } from '../column-mapping.ts';
import type { DeltaTable } from '../delta-table.ts';
import type { StoreOptions } from '../table-options.ts';
import { ChangeChecks, hasRetractions } from './change-checks.ts';
import { readSideFile } from './side-file.ts';

const FOLDER = '_headrace/staged/';
const FILE_BYTES = 4 << 20;

/** Stored, inside a checkpoint. */
export interface StagedChanges extends StagedFor {
  /** Paths in the table's folder, in order. */
  readonly changes: readonly string[];
  readonly retracts: boolean;
  readonly rows?: number;
}

/** A retraction may have NULL in any column but the key's. */
function stagedSchema(table: DeltaTable, purpose: 'read' | 'write'): Schema {
  return [
    ...physicalSchema(table, purpose).map((field) => ({ ...field, notNull: false })),
    { name: '_headrace retracts', type: BOOLEAN },
  ];
}

/** Every row is an INSERT or a DELETE. A column that `table` has gained since is NULL. */
export async function* readStagedChanges(objects: ObjectStore, table: DeltaTable, staged: StagedChanges) {
  const schema = stagedSchema(table, 'read');
  for (const path of staged.changes) {
    for await (const { length, columns } of readSideFile(objects, table.location + path, schema, allColumns(schema))) {
      const retracts = (columns[table.schema.length] as BoolVector).values;
      const kinds = new Uint8Array(length);
      for (let row = 0; row < length; row++) kinds[row] = retracts[row] ? DELETE : INSERT;
      yield { length, columns: table.schema.map(({ type }, column) => renamed(columns[column], type)), kinds };
    }
  }
}

export class ChangeStager {
  private readonly schema: Schema;
  private readonly checks: ChangeChecks;
  private readonly paths: string[] = [];
  private file?: ParquetWriter;
  private retracts = false;
  private rows = 0;
  /** A `-U` that ended a batch, and whose `+U` may begin the next. */
  private held?: Batch;

  constructor(
    private readonly platform: Platform,
    private readonly table: DeltaTable,
    private readonly options: StoreOptions,
    private readonly label: string,
    warn: (message: string) => void,
  ) {
    this.schema = stagedSchema(table, 'write');
    this.checks = new ChangeChecks(table, options, warn);
  }

  async write(batch: Batch): Promise<void> {
    if (batch.length > 0) await this.append(this.withUpdatesJoined(this.checks.admit(batch)));
  }

  /** `undefined` if there were no rows. */
  async finish(): Promise<StagedChanges | undefined> {
    if (this.held) await this.append(this.held);
    await this.close();
    if (this.paths.length === 0) return undefined;
    return { ...stagedFor(this.table.head), changes: this.paths, retracts: this.retracts, rows: this.rows };
  }

  async abort(): Promise<void> {
    await this.platform.objects.delete(this.paths.map((path) => this.table.location + path));
  }

  /** Drops each `-U` that its key's `+U` follows: the two are one update, not a delete and an insert. */
  private withUpdatesJoined(next: Batch): Batch {
    const batch = this.held ? concatBatches([this.held, next]) : next;
    const { kinds, columns, length } = batch;
    const { primaryKey } = this.options;
    if (primaryKey.length === 0 || !kinds?.includes(UPDATE_BEFORE)) return batch;
    const compareKeys = inTurn(primaryKey.map((column) => nullableComparator(columns[column], columns[column])));
    const stands = (row: number) =>
      kinds[row] !== UPDATE_BEFORE ||
      (row + 1 < length && (kinds[row + 1] !== UPDATE_AFTER || compareKeys(row, row + 1) !== 0));
    this.held = kinds[length - 1] === UPDATE_BEFORE ? takeRows(batch, Int32Array.of(length - 1)) : undefined;
    return takeRows(batch, rowRange(0, length).filter(stands));
  }

  private async append(batch: Batch): Promise<void> {
    const { kinds, columns, length } = batch;
    if (length === 0) return;
    const retracts = new Uint8Array(length);
    for (let row = 0; kinds && row < length; row++) retracts[row] = +isRetraction(kinds[row]);
    this.rows += length;
    this.retracts ||= hasRetractions(batch);
    this.file ??= new ParquetWriter(this.schema);
    this.file.write({ length, columns: [...columns, booleans(retracts, null)] });
    if (this.file.size >= FILE_BYTES) await this.close();
  }

  private async close(): Promise<void> {
    const bytes = this.file?.finish().bytes;
    this.file = undefined;
    if (!bytes) return;
    const path = `${FOLDER}changes-${this.paths.length}-${this.label}.parquet`;
    this.paths.push(path);
    await this.platform.objects.put(this.table.location + path, bytes);
  }
}
