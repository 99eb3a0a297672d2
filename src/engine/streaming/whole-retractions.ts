/** A change event may lack its old row, or give only the key of it. An aggregate could not take that row out. */
import type { Batch } from '../../columns/batch.ts';
import { DELETE, isRetraction, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { isValid } from '../../columns/validity.ts';
import { valueAt } from '../../columns/values.ts';
import type { Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { Plan, PlanOf } from '../plan.ts';
import { withFilterAbove } from './marked-rows.ts';

/** `whole`: the user vouches that an old row, where there is one, has all its columns. */
export type OldRows = 'whole' | 'unknown';

const VIA_KEYED_TABLE = 'stream the events into a table with a PRIMARY KEY, and aggregate that table';

/** The scan's rows, failing at such an event. Its filter is applied afterwards, since it may drop half of any update. */
export function withWholeRetractions(scan: PlanOf<'scan'>, oldRows: OldRows): Plan {
  const run: PlanOf<'streaming'>['run'] = ([rows]) => checked(rows, scan.table, oldRows);
  const checking = (input: Plan): Plan => ({ kind: 'streaming', inputs: [input], schema: input.schema, run });
  return withFilterAbove(scan, () => true, checking);
}

/** The two rows of an event come in one batch. */
async function* checked(input: AsyncIterable<Batch>, table: string, oldRows: OldRows): AsyncGenerator<Batch> {
  for await (const batch of input) {
    const { kinds, columns } = batch;
    for (let row = 0; kinds && row < batch.length; row++) {
      const kind = kinds[row];
      if (kind === UPDATE_AFTER && kinds[row - 1] !== UPDATE_BEFORE) throw noOldRow(table);
      if (oldRows === 'whole' || !isRetraction(kind)) continue;
      if (columns.some((column) => mayBeLeftOut(column, row, kind))) throw partOfOldRow(table);
    }
    yield batch;
  }
}

/** In a delete that has only the key, a NOT NULL column may be filled with its type's zero. */
export function mayBeLeftOut(column: Vector, row: number, kind: number): boolean {
  if (!isValid(column.validity, row)) return true;
  if (kind !== DELETE) return false;
  const value = valueAt(column, row);
  return !value || (typeof value === 'object' && value.length === 0);
}

function noOldRow(table: string): HeadraceError {
  const problem = `Table "${table}" has an update with no "before", so the old row cannot be taken out of its group.`;
  return new HeadraceError('UNSUPPORTED', `${problem} Have the database log whole rows, or ${VIA_KEYED_TABLE}.`);
}

function partOfOldRow(table: string): HeadraceError {
  const problem = `Table "${table}" has a "before" that may hold only the key: a column that is read is NULL, zero or empty.`;
  const remedy = `If the database logs whole rows, give the table 'wholeBefore'='true'. If not, ${VIA_KEYED_TABLE}.`;
  return new HeadraceError('UNSUPPORTED', `${problem} ${remedy}`);
}
