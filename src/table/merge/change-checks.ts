/** Refuses every change that a merge could not apply. Changes that have been staged can then always be published. */
import type { Batch } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { copyValidity, isValid, setNull } from '../../columns/validity.ts';
import { valueAt } from '../../columns/values.ts';
import type { Vector } from '../../columns/vector.ts';
import { KeyTable } from '../../engine/kernels/key-table.ts';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import type { DeltaTable } from '../delta-table.ts';
import { emptyPartitionWarning, MOST_PARTITIONS, notNullBroken, tooManyPartitions } from '../partitioned-writer.ts';
import type { StoreOptions } from '../table-options.ts';
import { comparableSequence } from './sequence.ts';

export function hasRetractions({ kinds, length }: Batch): boolean {
  return kinds?.subarray(0, length).some(isRetraction) ?? false;
}

export class ChangeChecks {
  private readonly partitions = new KeyTable();

  constructor(
    private readonly table: DeltaTable,
    private readonly options: StoreOptions,
    private readonly warn: (message: string) => void,
  ) {}

  /** The changes with their values as the table stores them. */
  admit(given: Batch): Batch {
    const { table, options } = this;
    if (options.appendOnly && hasRetractions(given)) {
      const message = 'The table is append-only, and the rows written to it include updates or deletes.';
      throw new HeadraceError('BAD_DATA', `${message} Write to a table that has a PRIMARY KEY instead.`);
    }
    const batch = { ...given, columns: given.columns.map((values, column) => this.asStored(values, column)) };
    for (const column of table.schema.keys()) this.checkNulls(batch, column);
    if (options.sequenceField !== undefined) this.checkSequence(batch, options.sequenceField);
    const partition = table.partitionColumns.map((column) => batch.columns[column]);
    if (partition.length > 0) this.partitions.add(partition, batch.length);
    if (this.partitions.size > MOST_PARTITIONS) throw tooManyPartitions();
    return batch;
  }

  private asStored(values: Vector, column: number): Vector {
    if (values.layout !== 'bytes' || !this.table.partitionColumns.includes(column)) return values;
    const { name } = this.table.schema[column];
    const validity = copyValidity(values.validity, values.length);
    for (let row = 0; row < values.length; row++) {
      if (values.offsets[row] < values.offsets[row + 1] || !isValid(validity, row)) continue;
      if (this.options.primaryKey.includes(column)) throw keyless(name, 'an empty string, which a partition cannot');
      this.warn(emptyPartitionWarning(name));
      setNull(validity, row);
    }
    return { ...values, validity };
  }

  /** A retraction needs no more than its key. */
  private checkNulls({ columns, kinds, length }: Batch, column: number): void {
    const { name, notNull } = this.table.schema[column];
    const { validity } = columns[column];
    const isKey = this.options.primaryKey.includes(column);
    for (let row = 0; validity && (isKey || notNull) && row < length; row++) {
      if (isValid(validity, row)) continue;
      if (isKey) throw keyless(name, 'NULL, which a key cannot');
      if (!kinds || !isRetraction(kinds[row])) throw notNullBroken(name);
    }
  }

  private checkSequence({ columns, length }: Batch, column: number): void {
    const sequence = comparableSequence(columns[column]);
    const floats = sequence.layout === 'float32' || sequence.layout === 'float64' ? sequence.values : undefined;
    for (let row = 0; (sequence.validity || floats) && row < length; row++) {
      if (isValid(sequence.validity, row) && !(floats && Number.isNaN(floats[row]))) continue;
      const value = valueAt(columns[column], row);
      const found = typeof value === 'string' ? `"${excerpt(value)}", which is not an integer,` : (value ?? 'NULL');
      const message = `Column "${this.table.schema[column].name}" is the 'sequence.field', but a row has ${found} in it.`;
      throw new HeadraceError('BAD_DATA', `${message} Filter such rows out, or give them a value.`);
    }
  }
}

function keyless(column: string, found: string): HeadraceError {
  const message = `Column "${column}" is in the PRIMARY KEY, and a row has ${found} hold.`;
  return new HeadraceError('BAD_DATA', `${message} Filter such rows out, or give them a value.`);
}
