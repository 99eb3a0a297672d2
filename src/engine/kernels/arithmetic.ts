/** The loops under + - * / % and div. Each operator has its own, so that none branches or calls per row. */
import type { DataType } from '../../columns/types.ts';
import { bothValid, copyValidity, setNull } from '../../columns/validity.ts';
import { allocate, type FixedVector, type Int32Vector, type Validity } from '../../columns/vector.ts';
import type { Kernel } from '../expression.ts';
import {
  bigIntAt,
  fromExact,
  INTEGER_BITS,
  roundedBigQuotient,
  roundedQuotient,
  scaleOf,
  shift,
  shiftBigInt,
  toExact,
} from './exact.ts';

export type Operator = '+' | '-' | '*' | '/' | '%' | 'div';

type Loop<A> = (a: A, b: A, out: A) => void;

const INT_LOOPS: Partial<Record<Operator, Loop<Int32Array>>> = {
  '+': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] + b[i];
  },
  '-': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] - b[i];
  },
  '*': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = Math.imul(a[i], b[i]);
  },
  '%': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = (a[i] % b[i]) | 0;
  },
};

const DOUBLE_LOOPS: Record<Operator, Loop<Float64Array>> = {
  '+': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] + b[i];
  },
  '-': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] - b[i];
  },
  '*': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] * b[i];
  },
  '/': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] / b[i];
  },
  '%': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] % b[i];
  },
  div: (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = Math.trunc(a[i] / b[i]);
  },
};

const EXACT_LOOPS: Record<Operator, Loop<Float64Array>> = {
  ...DOUBLE_LOOPS,
  '/': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = roundedQuotient(a[i], b[i]);
  },
  // On doubles, JavaScript's own % is a call into the C library.
  '%': (a, b, out) => {
    for (let i = 0; i < out.length; i++) out[i] = a[i] - Math.trunc(a[i] / b[i]) * b[i];
  },
};

const BIG: Record<Operator, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': roundedBigQuotient,
  '%': (a, b) => a % b,
  div: (a, b) => a / b,
};

/** For results of up to 32 bits, which wrap. */
export function intKernel(operator: Operator, type: DataType): Kernel {
  const spare = 32 - (INTEGER_BITS[type.kind] ?? 32);
  return (args, length) => {
    const [a, b] = args as Int32Vector[];
    const values = new Int32Array(length);
    INT_LOOPS[operator]?.(a.values, b.values, values);
    for (let i = 0; spare > 0 && i < length; i++) values[i] = (values[i] << spare) >> spare;
    const validity = resultValidity(operator, bothValid(a.validity, b.validity, length), b.values, length);
    return { layout: 'int32', type, length, validity, values };
  };
}

/** `x % 2` and its like need no division. The result has the sign of `x`. */
export function powerOfTwoRemainder(divisor: number): Kernel {
  return ([dividend], length) => {
    const source = (dividend as Int32Vector).values;
    const values = new Int32Array(length);
    const mask = (divisor - 1) | 0;
    for (let i = 0; i < length; i++) {
      const bias = (source[i] >> 31) & mask;
      values[i] = (((source[i] + bias) | 0) & mask) - bias;
    }
    return { ...(dividend as Int32Vector), values };
  };
}

/** A FLOAT result is the DOUBLE one rounded, which for these operators is the same as working in floats. */
export function floatKernel(operator: Operator, type: DataType): Kernel {
  return (args, length) => {
    const [a, b] = args.map((arg) => (arg.layout === 'float64' ? arg.values : toExact(arg)));
    const values = new Float64Array(length);
    DOUBLE_LOOPS[operator](a, b, values);
    const validity = resultValidity(operator, bothValid(args[0].validity, args[1].validity, length), b, length);
    if (type.kind === 'double') return { layout: 'float64', type, length, validity, values };
    const floats = allocate(type, length, validity) as FixedVector;
    floats.values.set(values);
    return floats;
  };
}

/** For BIGINTs and DECIMALs, each operand at its own scale. */
export function exactKernel(operator: Operator, left: DataType, right: DataType, type: DataType): Kernel {
  const [first, second, wanted] = [left, right, type].map(scaleOf);
  const aligned = Math.max(first, second);
  let [raiseLeft, raiseRight, rescale] = [aligned - first, aligned - second, operator === 'div' ? 0 : wanted - aligned];
  if (operator === '*') [raiseLeft, raiseRight, rescale] = [0, 0, wanted - first - second];
  if (operator === '/') {
    const digits = wanted - first + second;
    [raiseLeft, raiseRight, rescale] = [Math.max(digits, 0), Math.max(-digits, 0), 0];
  }
  return ([a, b], length) => {
    const values = shift(toExact(a), raiseLeft);
    const others = shift(toExact(b), raiseRight);
    EXACT_LOOPS[operator](values, others, values);
    const validity = resultValidity(operator, bothValid(a.validity, b.validity, length), others, length);
    return fromExact(type, shift(values, rescale), validity, (row) => {
      const exact = BIG[operator](shiftBigInt(bigIntAt(a, row), raiseLeft), shiftBigInt(bigIntAt(b, row), raiseRight));
      return shiftBigInt(exact, rescale);
    });
  };
}

/** Dividing by zero gives NULL. */
function resultValidity(operator: Operator, given: Validity, divisors: Int32Array | Float64Array, length: number) {
  if (operator === '+' || operator === '-' || operator === '*') return given;
  let validity: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    if (divisors[row] !== 0) continue;
    validity ??= copyValidity(given, length);
    setNull(validity, row);
  }
  return validity ?? given;
}
