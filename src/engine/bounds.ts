/** Whether a condition can hold for rows of which only bounds are known. In doubt it can. */
import { batchOf, type ColumnBounds } from '../columns/batch.ts';
import { rowRange } from '../columns/take.ts';
import { type DataType, isIntegral, isNumeric } from '../columns/types.ts';
import { type Value, valueAt, vectorOf } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import { asDecimal } from './coercion.ts';
import { compile } from './compile.ts';
import { type Bound, columnsOf, isVolatile, narrowed, partsOf } from './expression.ts';
import { comparator } from './kernels/order.ts';

type Known = readonly (ColumnBounds | undefined)[];
type Test = (known: Known) => boolean;
type Range = Pick<ColumnBounds, 'min' | 'max' | 'onlyNulls'>;

/** A longer list after IN is tested as one range. */
const MOST_LISTED = 100;

/** For each comparison, whether it holds of a left side that is below, at and above the right. */
const OUTCOMES = new Map([
  ['<', [true, false, false]],
  ['<=', [true, true, false]],
  ['=', [false, true, false]],
  ['in', [false, true, false]],
  ['>=', [false, true, true]],
  ['>', [false, false, true]],
]);

/** The test of whether `condition` may come out as `wanted`, which NULL never does. */
export function mayBe(condition: Bound, wanted: boolean, now: number): Test {
  const [exact, rough] = [exactValue(condition, now), roughTest(condition, wanted, now)];
  return (known) => {
    const value = exact(known);
    return value === undefined ? rough(known) : value === wanted;
  };
}

function roughTest(condition: Bound, wanted: boolean, now: number): Test {
  if (condition.kind !== 'call') return () => true;
  const { id, args, literals } = condition;
  const [first, second] = args;
  if (id === 'not') return mayBe(first, !wanted, now);
  if (id === 'and' || id === 'or') {
    const tests = args.map((arg) => mayBe(arg, wanted, now));
    return (id === 'and') === wanted
      ? (known) => tests.every((test) => test(known))
      : (known) => tests.some((test) => test(known));
  }
  if ((id === 'isnull' || id === 'isnotnull') && first.kind === 'column') {
    return (known) => !known[first.index]?.[(id === 'isnull') === wanted ? 'noNulls' : 'onlyNulls'];
  }
  const outcomes = OUTCOMES.get(literals ? id.split(' ')[0] : id);
  if (!outcomes || !(literals ?? second)) return () => true;
  const [below, at, above] = outcomes.map((holds) => holds === wanted);
  const [left, right] = [rangeOf(first, now), second && rangeOf(second, now)];
  const listed = literals && (literals.length > MOST_LISTED ? [hullOf(first.type, literals)] : literals.map(onlyValue));
  // Where a bound is unknown, either order is possible.
  const order = (a: Value | undefined, b: Value | undefined, unknown: number) =>
    a === undefined || b === undefined
      ? unknown
      : comparator(vectorOf(first.type, [a]), vectorOf(first.type, [b]))(0, 0);
  return (known) => {
    const a = left(known);
    return (listed ?? [right(known)]).some((b) => {
      if (a.onlyNulls || b.onlyNulls) return false;
      const [lowest, highest] = [order(a.min, b.max, -1), order(a.max, b.min, 1)];
      return (below && lowest < 0) || (above && highest > 0) || (at && lowest <= 0 && highest >= 0);
    });
  };
}

const onlyValue = (value: Value): Range => (value === null ? { onlyNulls: true } : { min: value, max: value });

function hullOf(type: DataType, literals: readonly Value[]): Range {
  const values = literals.filter((value) => value !== null);
  const vector = vectorOf(type, values);
  const rows = rowRange(0, values.length).sort(comparator(vector, vector));
  return { min: values[rows[0]], max: values[rows[rows.length - 1]] };
}

function rangeOf(expression: Bound, now: number): (known: Known) => Range {
  const exact = exactValue(expression, now);
  const rough = (known: Known): Range => {
    if (expression.kind === 'column') return known[expression.index] ?? {};
    const [operand] = expression.kind === 'call' && expression.id === 'cast' ? expression.args : [];
    const bounds = operand?.kind === 'column' && keepsOrder(operand.type, expression.type) && known[operand.index];
    if (!bounds) return {};
    const converted = (value?: Value) =>
      value === undefined ? undefined : (exact(known.with(operand.index, { value })) ?? undefined);
    return { min: converted(bounds.min), max: converted(bounds.max), onlyNulls: bounds.onlyNulls };
  };
  return (known) => {
    const value = exact(known);
    return value === undefined ? rough(known) : onlyValue(value);
  };
}

/** The casts that a comparison adds to a column. */
function keepsOrder(from: DataType, to: DataType): boolean {
  if (from.kind === 'date') return to.kind === 'timestamp' || to.kind === 'timestamp_ntz';
  if (isIntegral(to)) return isIntegral(from) && asDecimal(from).precision <= asDecimal(to).precision;
  return isNumeric(from) && isNumeric(to);
}

/** `undefined` unless each of the expression's columns has one value. A failure is left for a row to meet. */
function exactValue(expression: Bound, now: number): (known: Known) => Value | undefined {
  if (isVolatile(expression)) return () => undefined;
  let prepared: ((values: Value[]) => Value) | undefined;
  const columns = columnsOf([expression]);
  const prepare = () => {
    const types = new Map(partsOf('column', expression).map(({ index, type }) => [index, type]));
    const schema = columns.map((column) => ({ name: '', type: types.get(column) as DataType }));
    const evaluate = compile(narrowed(expression, columns), now);
    return (values: Value[]) => valueAt(evaluate(batchOf(schema, [values])), 0);
  };
  return (known) => {
    const values = columns.map((column) => known[column]?.value);
    if (!values.every((value) => value !== undefined)) return undefined;
    try {
      prepared ??= prepare();
      const value = prepared(values);
      // Bytes that are not UTF-8 turn into this character, which sorts elsewhere.
      return typeof value === 'string' && value.includes('\ufffd') ? undefined : value;
    } catch (error) {
      if (error instanceof HeadraceError) return undefined;
      throw error;
    }
  };
}
