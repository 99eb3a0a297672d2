/** DISTINCT ON in a query that ends. It has no watermark, so WITHIN WATERMARK forgets no key. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { checkMemory } from '../memory.ts';
import type { PlanOf } from '../plan.ts';

export async function* firstRows({ keys }: PlanOf<'distinctOn'>, input: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  const table = new KeyTable();
  for await (const batch of input) {
    const { newRows } = table.add(
      keys.map((key) => batch.columns[key]),
      batch.length,
    );
    checkMemory(table.bytes, 'DISTINCT ON', 'Read fewer rows with WHERE, or use fewer or shorter keys.');
    if (newRows.length > 0) yield takeRows(batch, newRows);
  }
}
