/** What keeps a function's arguments from making it run on, or exhaust memory. */
import type { DataType } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import type { Kernel } from '../expression.ts';
import { perRow } from '../kernels/rows.ts';
import { checkMemory } from '../memory.ts';

const MAX_STEPS = 1_000_000_000;
/** About what an array's element costs as a JavaScript value. */
const ELEMENT_BYTES = 16;

export function checkSize(name: string, bytes: number): void {
  checkMemory(bytes, `The result of ${name.toUpperCase()}`, 'Ask for shorter values.');
}

/** For the work on one value. */
export function checkSteps(what: string, steps: number): void {
  if (steps <= MAX_STEPS) return;
  throw new HeadraceError('LIMIT_EXCEEDED', `${what} may take over a billion steps. Give it shorter values.`);
}

/** As `perRow`, but it stops once the results of a batch grow too large. */
export function perRowWithin<Args extends Value[]>(
  name: string,
  type: DataType,
  compute: (...values: Args) => Value,
): Kernel {
  return (args, length) => {
    let bytes = 0;
    const measured = (...values: Args) => {
      const result = compute(...values);
      const size = valueSize(result);
      bytes += size;
      if (size > 0) checkSize(name, bytes);
      return result;
    };
    return perRow(type, measured)(args, length);
  };
}

export function valueSize(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (value === null || typeof value !== 'object') return 0;
  return value.reduce<number>((sum, item) => sum + ELEMENT_BYTES + valueSize(item), 0);
}
