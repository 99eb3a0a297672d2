/** ROLLUP, CUBE and GROUPING SETS: each batch once for each set, with NULL for the keys that the set leaves out. */
import type { Batch } from '../../columns/batch.ts';
import { nulls } from '../../columns/vector.ts';
import { compile, evaluateAll } from '../compile.ts';
import { integers } from '../kernels/rows.ts';
import type { PlanOf } from '../plan.ts';

export async function* expandRows(
  plan: PlanOf<'expand'>,
  input: AsyncIterable<Batch>,
  now: number,
  tick: () => unknown,
) {
  const evaluators = plan.keys.map((key) => compile(key, now));
  for await (const batch of input) {
    const { length } = batch;
    const keys = evaluateAll(evaluators, batch);
    const blanks = plan.keys.map(({ type }) => nulls(type, length));
    for (const [i, set] of plan.sets.entries()) {
      await tick();
      const number = integers(new Int32Array(length).fill(i));
      const shown = keys.map((key, k) => (set.includes(k) ? key : blanks[k]));
      yield { ...batch, columns: [...batch.columns, ...shown, number] };
    }
  }
}
