/** Turns a bound expression into a closure over whole batches. */

import type { Batch } from '../columns/batch.ts';
import { concat } from '../columns/concat.ts';
import { repeat, rowRange, take } from '../columns/take.ts';
import { type DataType, isNested, isNumeric, STRING } from '../columns/types.ts';
import { isValid } from '../columns/validity.ts';
import { type Value, vectorOf } from '../columns/values.ts';
import { type BoolVector, byteSize, nulls, type Vector } from '../columns/vector.ts';
import { type Bound, columnsOf } from './expression.ts';
import { encodedUrl, FILE_OF_BATCH } from './functions/input-file.ts';
import { interleave, rowsWhere } from './kernels/rows.ts';
import { checkMemory } from './memory.ts';

export type Evaluator = (batch: Batch) => Vector;

/** The ids of calls that never fail, and cost less on all rows than picking some out would. */
const LIGHT = /^(?:[<=>]+(?: '|$)|(?:and|or|not|isnull|isnotnull|[-+*])$|% \d|in \[|\+ -?\d+ micros$)/;

/** `now` is in milliseconds. */
export function compile(expression: Bound, now: number): Evaluator {
  switch (expression.kind) {
    case 'column':
      return (batch) => batch.columns[expression.index];
    case 'constant':
      return repeated(expression.type, expression.value);
    case 'now':
      return repeated(expression.type, BigInt(Math.round(now * 1000)));
    case 'call': {
      if (expression.id === FILE_OF_BATCH.id) return (batch) => repeated(STRING, encodedUrl(batch.file ?? ''))(batch);
      if (expression.unsettled && !expression.args.slice(1).every(isLight))
        return compileLazily(expression, expression.unsettled, now);
      const args = expression.args.map((arg) => compile(arg, now));
      return (batch) => expression.kernel(evaluateAll(args, batch), batch.length);
    }
    case 'case':
      return compileCase(expression.type, expression.args, now);
    case 'aggregate':
      throw new Error(`The aggregate ${expression.id} is outside an aggregation.`);
  }
}

export function evaluateAll(evaluators: readonly Evaluator[], batch: Batch): Vector[] {
  return evaluators.map((evaluate) => evaluate(batch));
}

/** Gives the positions of the rows where `condition` is true. */
export function compileCondition(condition: Bound, now: number): (batch: Batch) => Int32Array {
  if (condition.kind === 'call' && condition.select) {
    const { select } = condition;
    const args = condition.args.map((arg) => compile(arg, now));
    return (batch) => select(evaluateAll(args, batch), batch.length);
  }
  const evaluate = compile(condition, now);
  return (batch) => rowsWhere(evaluate(batch) as BoolVector);
}

/** The rows are filled once and shared by all batches, since a buffer may be longer than its vector. */
function repeated(type: DataType, value: Value): Evaluator {
  const one = vectorOf(type, [value]);
  let longest = one;
  return ({ length }) => {
    if (length > longest.length || one.layout === 'struct') {
      checkMemory(byteSize(one) * length, 'A constant repeated for every row', 'Use a shorter one.');
      longest = repeat(one, length);
    }
    return { ...longest, length };
  };
}

function isLight(expression: Bound): boolean {
  if (expression.kind !== 'call') return !('args' in expression);
  const { id, type, args } = expression;
  const isPlain = ({ type }: Bound) => !isNested(type) && type.kind !== 'interval';
  const isCheap = id === 'cast' ? [type, args[0].type].every(isNumeric) : LIGHT.test(id);
  return isCheap && args.every((arg) => isPlain(arg) && isLight(arg));
}

function compileLazily(
  { args, kernel }: Extract<Bound, { kind: 'call' }>,
  unsettled: (result: Vector) => Int32Array,
  now: number,
): Evaluator {
  const first = compile(args[0], now);
  const others = args.slice(1).map((arg) => compileWhereNeeded(arg, now));
  return (batch) =>
    others.reduce((result, next) => {
      const rows = unsettled(result);
      return rows.length === 0 ? result : kernel([result, next(batch, rows)], batch.length);
    }, first(batch));
}

function compileCase(type: DataType, args: readonly Bound[], now: number): Evaluator {
  const isCondition = (i: number) => i % 2 === 0 && i < args.length - 1;
  const conditions = args.filter((_, i) => isCondition(i)).map((condition) => compileWhereNeeded(condition, now));
  const results = args.filter((_, i) => !isCondition(i)).map((result) => compileOnRows(result, now));
  return (batch) => {
    const choices = new Int32Array(batch.length).fill(conditions.length);
    let open = rowRange(0, batch.length);
    for (let choice = 0; choice < conditions.length && open.length > 0; choice++) {
      const { values, validity } = conditions[choice](batch, open) as BoolVector;
      let count = 0;
      for (let i = 0; i < open.length; i++) {
        const row = open[i];
        if (values[row] !== 0 && isValid(validity, row)) choices[row] = choice;
        else open[count++] = row;
      }
      open = open.subarray(0, count);
    }
    return interleave(type, choices, results.length, (choice, rows) => results[choice](batch, rows));
  };
}

/** The vector has the batch's length, but only `rows` are sure to have their values. */
function compileWhereNeeded(expression: Bound, now: number): (batch: Batch, rows: Int32Array) => Vector {
  if (isLight(expression)) return compile(expression, now);
  const { type } = expression;
  const evaluate = compileOnRows(expression, now);
  return (batch, rows) => {
    const some = evaluate(batch, rows);
    if (rows.length === batch.length) return some;
    const places = new Int32Array(batch.length).fill(rows.length);
    for (let i = 0; i < rows.length; i++) places[rows[i]] = i;
    return take(concat(type, [some, nulls(type, 1)]), places);
  };
}

/** Gathers only the columns that `expression` reads. */
function compileOnRows(expression: Bound, now: number): (batch: Batch, rows: Int32Array) => Vector {
  const evaluate = compile(expression, now);
  const read = new Set(columnsOf([expression]));
  return (batch, rows) => {
    if (rows.length === 0) return nulls(expression.type, 0);
    if (rows.length === batch.length) return evaluate(batch);
    const columns = batch.columns.map((column, index) => (read.has(index) ? take(column, rows) : column));
    return evaluate({ length: rows.length, columns });
  };
}
