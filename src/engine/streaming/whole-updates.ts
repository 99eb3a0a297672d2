/** Change events may give an updated row without the row that it replaces. An aggregate would then count both. */
import type { Batch } from '../../columns/batch.ts';
import { UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { HeadraceError } from '../../errors.ts';
import { partsOf } from '../expression.ts';
import { narrowed } from '../optimize.ts';
import { columnsIn, type Plan, type PlanOf, project } from '../plan.ts';

/** The scan's rows, failing at such an update. Its filter is applied afterwards, since it may drop half of any update. */
export function withWholeUpdates({ filter, ...scan }: PlanOf<'scan'>): Plan {
  const tested = new Map(
    (filter ? partsOf('column', filter) : []).map(({ index, type }) => [index, { name: '', type }]),
  );
  for (const column of scan.columns) tested.delete(column);
  const [columns, schema] = [
    [...scan.columns, ...tested.keys()],
    [...scan.schema, ...tested.values()],
  ];
  const inputs = [{ ...scan, columns, schema }];
  const input: Plan = { kind: 'streaming', inputs, schema, run: ([rows]) => checked(rows, scan.table) };
  if (!filter) return input;
  const condition = narrowed(filter, columns);
  const names = scan.schema.map(({ name }) => name);
  return project({ kind: 'filter', input, condition, schema }, columnsIn(scan.schema), names);
}

/** The two rows of an event come in one batch. */
async function* checked(input: AsyncIterable<Batch>, table: string): AsyncGenerator<Batch> {
  for await (const batch of input) {
    const { kinds } = batch;
    for (let row = 0; kinds && row < batch.length; row++) {
      if (kinds[row] !== UPDATE_AFTER || kinds[row - 1] === UPDATE_BEFORE) continue;
      const problem = `Table "${table}" has an update with no "before", so the old row cannot be taken out of its group.`;
      const remedy = 'Stream the events into a table with a PRIMARY KEY, and aggregate that table.';
      throw new HeadraceError('UNSUPPORTED', `${problem} ${remedy}`);
    }
    yield batch;
  }
}
