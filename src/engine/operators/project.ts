/** Computes a SELECT's columns. */
import type { Batch } from '../../columns/batch.ts';
import { byteSize } from '../../columns/vector.ts';
import { compile } from '../compile.ts';
import { checkComputed } from '../memory.ts';
import type { PlanOf } from '../plan.ts';

export async function* projectRows({ expressions }: PlanOf<'project'>, input: AsyncIterable<Batch>, now: number) {
  const evaluators = expressions.map((expression) => compile(expression, now));
  for await (const batch of input) {
    let bytes = 0;
    const columns = evaluators.map((evaluate, i) => {
      const vector = evaluate(batch);
      // Only what lies behind offsets can outgrow the batch.
      if (expressions[i].kind === 'column' || 'values' in vector) return vector;
      bytes += byteSize(vector) - 4 * vector.length;
      checkComputed(bytes);
      return vector;
    });
    yield { ...batch, columns };
    // Otherwise asking for the next batch goes down the whole plan on one stack, which a long UNION overflows.
    await undefined;
  }
}
