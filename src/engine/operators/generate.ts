/** EXPLODE and its like: a row for each item of an array or map. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { allValid, bothValid, isValid, setNull } from '../../columns/validity.ts';
import { type ListVector, nulls, type Vector } from '../../columns/vector.ts';
import { compile } from '../compile.ts';
import { integers } from '../kernels/rows.ts';
import type { PlanOf } from '../plan.ts';
import { cutInto, rowsPerBatch } from './batch-size.ts';

const ITEMS_AT_ONCE = 1 << 17;

export async function* generateRows(
  plan: Omit<PlanOf<'generate'>, 'kind' | 'input' | 'schema'>,
  input: AsyncIterable<Batch> | Iterable<Batch>,
  now: number,
) {
  const evaluate = compile(plan.list, now);
  const mostItems = plan.list.kind === 'call' && plan.list.mostItems;
  for await (const whole of mostItems ? cutInto(input, Math.ceil(ITEMS_AT_ONCE / mostItems)) : input) {
    const list = evaluate(whole) as ListVector;
    const batch = { ...whole, columns: plan.carried.map((column) => whole.columns[column]) };
    const nullItem = list.items.length;
    const source = plan.outer ? concat(list.items.type, [list.items, nulls(list.items.type, 1)]) : list.items;
    for (const { rows, items } of itemsOf(list, plan.outer, rowsPerBatch(batch))) {
      const repeated = takeRows(batch, rows);
      const values = take(source, items);
      const numbers = plan.numbered ? [positions(list, rows, items, nullItem)] : [];
      yield { ...repeated, columns: [...repeated.columns, ...numbers, ...(plan.spread ? fieldsOf(values) : [values])] };
    }
  }
}

/** With `outer`, a row without items gets the one after the last. */
function* itemsOf(list: ListVector, outer: boolean, most: number) {
  const [rows, items] = [new Int32Array(most), new Int32Array(most)];
  let count = 0;
  for (let row = 0; row < list.length; row++) {
    const size = isValid(list.validity, row) ? list.offsets[row + 1] - list.offsets[row] : 0;
    for (let i = 0; i < Math.max(size, +outer); i++) {
      rows[count] = row;
      items[count++] = size === 0 ? list.items.length : list.offsets[row] + i;
      if (count < most) continue;
      yield { rows, items };
      count = 0;
    }
  }
  if (count > 0) yield { rows: rows.subarray(0, count), items: items.subarray(0, count) };
}

function positions({ offsets }: ListVector, rows: Int32Array, items: Int32Array, nullItem: number): Vector {
  const validity = allValid(rows.length);
  for (let i = 0; i < items.length; i++) if (items[i] === nullItem) setNull(validity, i);
  const values = items.map((item, i) => item - offsets[rows[i]]);
  return integers(values, validity);
}

function fieldsOf(struct: Vector): Vector[] {
  const fields = struct.layout === 'struct' ? struct.fields : [];
  return fields.map((field) => ({ ...field, validity: bothValid(field.validity, struct.validity, struct.length) }));
}
