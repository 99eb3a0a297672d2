/** The numbers of `range()`. */
import type { Batch } from '../../columns/batch.ts';
import { BIGINT } from '../../columns/types.ts';
import { setWordsFromBigInt } from '../../columns/words.ts';
import type { PlanOf } from '../plan.ts';

const BATCH_ROWS = 8192;

export async function* rangeRows({ start, step, count }: PlanOf<'range'>, tick: () => unknown): AsyncGenerator<Batch> {
  const [low, high] = [Number(BigInt.asUintN(32, step)), Number(step >> 32n)];
  for (let first = 0; first < count; first += BATCH_ROWS) {
    await tick();
    const length = Math.min(BATCH_ROWS, count - first);
    const values = new Int32Array(2 * length);
    setWordsFromBigInt(values, 0, 2, start + step * BigInt(first));
    for (let at = 2; at < values.length; at += 2) {
      const sum = (values[at - 2] >>> 0) + low;
      values[at] = sum;
      values[at + 1] = values[at - 1] + high + +(sum > 0xffffffff);
    }
    yield { length, columns: [{ layout: 'int64', type: BIGINT, length, validity: null, values }] };
  }
}
