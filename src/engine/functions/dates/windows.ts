/** Tumbling and sliding windows of time. The analyzer lifts each use of `window` out of its SELECT, and binds it here. */
import { arrayOf, type DataType, structOf, TIMESTAMP, typeName } from '../../../columns/types.ts';
import { bothValid, isValid } from '../../../columns/validity.ts';
import type { Int64Vector, ListVector, StructVector, Vector } from '../../../columns/vector.ts';
import { int64ToNumber, setInt64FromNumber, wordsToBigInt } from '../../../columns/words.ts';
import { HeadraceError } from '../../../errors.ts';
import { intervalOf, termsOf } from '../../../sql/intervals.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast } from '../../cast/cast.ts';
import type { Bound, Kernel } from '../../expression.ts';
import { constantValue, define, type Family, type Invocation, mismatch } from '../function.ts';

/** Each row is repeated for each of its windows. */
const MOST_OVERLAPS = 10_000;
/** In microseconds: a century, which keeps the arithmetic below exact in doubles. */
const LONGEST = 36_525 * 86_400e6;
const EXACT_BELOW = 2 ** 52;

/** In microseconds. A window starts at `offset` plus each multiple of `slide`. */
interface Spacing {
  readonly duration: number;
  readonly slide: number;
  readonly offset: number;
}

type Call = Extract<Bound, { kind: 'call' }>;
type Windows = Call & { readonly duration: number };
type Sliding = Windows & { readonly paneStart: Kernel; readonly mostItems: number };

export const TIME_WINDOWS: Family = {
  window: define(
    'window(time, duration[, slide[, start]])',
    "The window that holds the time, as a struct of its `start` and `end`, for GROUP BY: `window(ts, '10 minutes')`. With a shorter slide, windows overlap and a row counts in each.",
    {
      arity: [2, 4],
      bind({ at }) {
        const message =
          'WINDOW cannot stand here. Put it in GROUP BY or among the result columns, in a subquery if need be.';
        throw new HeadraceError('INVALID_ARGUMENT', message, at);
      },
    },
  ),
  window_time: define('window_time(window)', 'The event time of a window: its last microsecond.', {
    arity: [1, 1],
    bind(invocation) {
      if (!isWindow(invocation.args[0].type)) throw mismatch(invocation, 'a window');
      return windowTime(invocation.args[0]);
    },
  }),
};

/** Never folded, so that the planner can tell it by its id. */
const computed = (id: string, type: DataType, arg: Bound, kernel: Kernel): Call => ({
  kind: 'call',
  id,
  type,
  args: [arg],
  kernel,
});

function isWindow(type: DataType): boolean {
  const fields = type.kind === 'struct' ? type.fields.map(({ name, type }) => `${name} ${type.kind}`) : [];
  return /^start (timestamp(?:_ntz)?),end \1$/.test(fields.join());
}

export const windowType = (time: DataType) => structOf(['start', 'end'].map((name) => ({ name, type: time })));

export function windowEnd(window: Bound): Bound {
  const type = window.type.kind === 'struct' ? window.type.fields[1].type : TIMESTAMP;
  return computed('end of window', type, window, ([windows]) => endsOf(windows));
}

function windowTime(window: Bound): Bound {
  return computed('window_time', windowEnd(window).type, window, ([windows], length) => {
    const ends = endsOf(windows);
    return { ...ends, values: shifted(ends.values, length, -1) };
  });
}

function endsOf(windows: Vector): Int64Vector {
  const ends = (windows as StructVector).fields[1] as Int64Vector;
  return { ...ends, validity: bothValid(windows.validity, ends.validity, windows.length) };
}

/** The time that is windowed, and its window: a struct where every time has just one, and otherwise an array of them. */
export function bindWindows(invocation: Invocation): { time: Bound; windows: Bound } {
  const time = timeOf(invocation);
  const spacing = spacingOf(invocation);
  const { duration, slide, offset } = spacing;
  const type = windowType(time.type);
  const every = `of ${duration / 1e6} s${slide === duration ? '' : ` every ${slide / 1e6} s`}`;
  const id = `window ${every}${offset === 0 ? '' : ` from ${offset / 1e6} s`} `;
  const kernel: Kernel = ([times], length) => windowsOf(type, times as Int64Vector, length, spacing);
  if (slide < duration) {
    const pane = { ...spacing, duration: greatestCommonDivisor(duration, slide) };
    const sliding: Sliding = {
      ...computed(id, arrayOf(type), time, kernel),
      duration,
      mostItems: Math.ceil(duration / slide),
      paneStart: ([times], length) => tumbling(type, times as Int64Vector, length, pane).fields[0],
    };
    return { time, windows: sliding };
  }
  const only = computed(id, type, time, ([times], length) => tumbling(type, times as Int64Vector, length, spacing));
  const windows: Windows = { ...only, duration };
  return { time, windows };
}

/** In microseconds, if the expression is what `bindWindows` gave. */
export function durationOf(expression: Bound | Windows): number | undefined {
  return 'duration' in expression ? expression.duration : undefined;
}

export function windowEnding(end: Bound, duration: number): Bound {
  const type = windowType(end.type);
  return computed(`${duration} micros up to`, type, end, ([ends], length) => {
    const { values, validity } = ends as Int64Vector;
    return { ...windowsBetween(type, ends, length, [shifted(values, length, -duration), values]), validity };
  });
}

/** Of sliding windows: the start of the pane that a time is in, all of whose times have the same windows. */
export function panesOf(list: Bound | Sliding) {
  if (!('paneStart' in list)) return undefined;
  const [time] = list.args;
  return {
    start: computed(`pane of ${list.id}`, time.type, time, list.paneStart),
    overlaps: list.mostItems,
    windowsOf: (other: Bound): Bound => ({ ...list, args: [other] }),
  };
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

export function timeOf(invocation: Invocation): Bound {
  const [time] = invocation.args;
  if (isWindow(time.type)) return windowTime(time);
  if (time.type.kind === 'timestamp_ntz') return time;
  if (['timestamp', 'date', 'string', 'void'].includes(time.type.kind)) return cast(time, TIMESTAMP);
  throw mismatch({ ...invocation, args: [time] }, 'a TIMESTAMP or a window');
}

function spacingOf(invocation: Invocation): Spacing {
  const refuse = (problem: string) => new HeadraceError('INVALID_ARGUMENT', `WINDOW ${problem}.`, invocation.at);
  const [duration, slide = duration, offset = 0] = ['duration', 'slide', 'start']
    .slice(0, invocation.args.length - 1)
    .map((what, i) => microsOf(invocation, invocation.args[i + 1], `its ${what}`));
  if (duration <= 0 || slide <= 0) throw refuse("needs a duration and a slide above zero, such as '10 minutes'");
  if (slide > duration) throw refuse('cannot slide by more than its duration. The duration comes first');
  if (Math.abs(offset) >= slide) throw refuse('needs a start that is shorter than its slide');
  if (duration <= slide * MOST_OVERLAPS) return { duration, slide, offset };
  const message = `WINDOW would put a row in more than ${MOST_OVERLAPS} windows. Give it a longer slide.`;
  throw new HeadraceError('LIMIT_EXCEEDED', message, invocation.at);
}

/** As in Spark, a whole number is microseconds. */
function microsOf(invocation: Invocation, arg: Bound, what: string): number {
  const { at } = invocation;
  const { type } = arg;
  const value = constantValue(invocation, arg, what);
  const given = typeof value === 'string' ? `'${excerpt(value)}'` : value === null ? 'NULL' : `this ${typeName(type)}`;
  const refuse = (problem: string) =>
    new HeadraceError('INVALID_ARGUMENT', `WINDOW cannot take ${given} as ${what}. ${problem}.`, at);
  if (value === null || !['string', 'int', 'bigint', 'interval'].includes(type.kind))
    throw refuse("Write it as '10 minutes'");
  const interval = typeof value === 'string' ? intervalOf(termsOf(value), at) : undefined;
  const unit = type.kind === 'interval' ? type.first : interval?.first;
  if (unit === 'YEAR' || unit === 'MONTH') {
    throw refuse('Months differ in length: give days, or group by DATE_TRUNC');
  }
  const micros = Number(interval?.amount ?? value);
  if (Math.abs(micros) > LONGEST) throw refuse('The longest is 100 years');
  return micros;
}

/** How long after the start of its latest window the time is. */
function sinceStart(words: Int32Array, row: number, slide: number, offset: number): number {
  const time = int64ToNumber(words, row) - offset;
  if (Math.abs(time) < EXACT_BELOW) return time - Math.floor(time / slide) * slide;
  // Only more than 140 years from 1970.
  const rest = Number((wordsToBigInt(words, row, 2) - BigInt(offset)) % BigInt(slide));
  return rest < 0 ? rest + slide : rest;
}

/** The low word and the shift are added apart from the high word, which a double could not hold with them. */
function setShifted(out: Int32Array, to: number, words: Int32Array, row: number, by: number): void {
  setInt64FromNumber(out, to, (words[2 * row] >>> 0) + by);
  out[2 * to + 1] += words[2 * row + 1];
}

function shifted(words: Int32Array, length: number, by: number): Int32Array {
  const out = new Int32Array(2 * length);
  for (let row = 0; row < length; row++) setShifted(out, row, words, row, by);
  return out;
}

function windowsBetween(type: DataType, times: Vector, length: number, bounds: readonly Int32Array[]): StructVector {
  const fields = bounds.map(
    (values): Vector => ({ layout: 'int64', type: times.type, length, validity: null, values }),
  );
  return { layout: 'struct', type, length, validity: null, fields };
}

function tumbling(type: DataType, times: Int64Vector, length: number, { duration, offset }: Spacing): StructVector {
  const [starts, ends] = [new Int32Array(2 * length), new Int32Array(2 * length)];
  const { values, validity } = times;
  for (let row = 0; row < length; row++) {
    const since = sinceStart(values, row, duration, offset);
    setShifted(starts, row, values, row, -since);
    setShifted(ends, row, values, row, duration - since);
  }
  return { ...windowsBetween(type, times, length, [starts, ends]), validity };
}

/** The latest first, as in Spark. */
function windowsOf(
  type: DataType,
  times: Int64Vector,
  length: number,
  { duration, slide, offset }: Spacing,
): ListVector {
  const most = length * Math.ceil(duration / slide);
  const [starts, ends, offsets] = [new Int32Array(2 * most), new Int32Array(2 * most), new Int32Array(length + 1)];
  const { values, validity } = times;
  let count = 0;
  for (let row = 0; row < length; row++) {
    const first = isValid(validity, row) ? sinceStart(values, row, slide, offset) : duration;
    for (let since = first; since < duration; since += slide, count++) {
      setShifted(starts, count, values, row, -since);
      setShifted(ends, count, values, row, duration - since);
    }
    offsets[row + 1] = count;
  }
  const items = windowsBetween(type, times, count, [starts, ends]);
  return { layout: 'list', type: arrayOf(type), length, validity, offsets, items };
}
