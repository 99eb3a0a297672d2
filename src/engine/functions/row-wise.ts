/** Functions that are computed a row at a time, on JavaScript values. */
import { type DataType, isDatetime, isNested, isNumeric, STRING } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import { cast } from '../cast/cast.ts';
import { type Bound, call, constant } from '../expression.ts';
import { type Invocation, mismatch, type SqlFunction } from './function.ts';
import { perRowWithin } from './limits.ts';

/** A type, or a type and the value that an argument left out has. Those come last. */
export type Parameter = DataType | readonly [DataType, Value];

/** A row with a NULL argument is NULL. `compute` declares the values that its parameters' types have. */
export function rowWise<Args extends Value[]>(
  parameters: readonly Parameter[],
  type: DataType,
  compute: (...values: Args) => Value,
): SqlFunction {
  return typed(parameters, (args, { name }) => call(name, type, args, perRowWithin(name, type, compute)));
}

/** A function with fixed parameters. `bind` gets an argument of the right type for each. */
export function typed(
  parameters: readonly Parameter[],
  bind: (args: readonly Bound[], invocation: Invocation) => Bound,
): SqlFunction {
  const fallbacks = parameters.map((each) => ('kind' in each ? undefined : each[1]));
  return {
    arity: [fallbacks.filter((value) => value === undefined).length, parameters.length],
    display: (args, name) => `${name}(${[...args, ...fallbacks.slice(args.length).map(shown)].join(', ')})`,
    bind(invocation) {
      const args = parameters.map((each, i) => {
        if ('kind' in each) return argumentAs(invocation, i, each);
        return i < invocation.args.length ? argumentAs(invocation, i, each[0]) : constant(...each);
      });
      return bind(args, invocation);
    },
  };
}

const shown = (value: Value | undefined) => (value === null ? 'NULL' : String(value));

/** Spark's implicit casts: any scalar to a string, a string to all but a BOOLEAN, and a number or datetime to its like. */
export function argumentAs(invocation: Invocation, index: number, type: DataType): Bound {
  const arg = invocation.args[index];
  const from = arg.type;
  const viaText = type.kind === STRING.kind ? !isNested(from) : from.kind === 'string' && type.kind !== 'boolean';
  const alike = from.kind === type.kind || [isNumeric, isDatetime].some((is) => is(from) && is(type));
  if (from.kind === 'void' || alike || (viaText && !isNested(type))) return cast(arg, type, undefined, invocation.at);
  throw mismatch({ ...invocation, args: [arg] }, `${type.kind.toUpperCase()} as argument ${index + 1}`);
}
