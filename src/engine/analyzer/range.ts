/** Plans `range()` in FROM. */
import { BIGINT } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Range } from '../../sql/ast.ts';
import { integerValue } from '../expression.ts';
import type { Plan } from '../plan.ts';
import { Binder } from './binder.ts';
import { NO_COLUMNS } from './scope.ts';

export function planRange({ args, at }: Range): Plan {
  const numbers = args.flatMap((arg) => integerValue(new Binder(NO_COLUMNS).bind(arg)) ?? []);
  const [start, end, step = 1n] = numbers.length === 1 ? [0n, ...numbers] : numbers;
  if (numbers.length < args.length || numbers.length > 3 || step === 0n) {
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      'Write range([start,] end[, step]), with whole numbers and a step other than 0.',
      at,
    );
  }
  const count = Math.max(0, Number((end - start + step - (step > 0n ? 1n : -1n)) / step));
  return { kind: 'range', start, step, count, schema: [{ name: 'id', type: BIGINT }] };
}
