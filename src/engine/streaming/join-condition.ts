/** What the ON of a join of two streams says: the keys, and by Spark's rules how long each side's rows can still match. */
import { type Bound, conjunctsOf, shifted, sideOf } from '../expression.ts';
import { constantShift } from '../functions/dates/intervals.ts';
import { type Trait, traitOf } from './flow.ts';

/** Expressions here read the side's own columns. */
export interface SideTerms {
  readonly keys: readonly Bound[];
  readonly filters: readonly Bound[];
  /** The time by which its rows are filed. */
  readonly clock?: Bound;
  /** In any match its clock is at least this many milliseconds past the other side's. */
  readonly leadMs: number;
  /** No row to come will match one whose clock is at most this many milliseconds past the watermark. */
  readonly expiryMs?: number;
}

export interface JoinTerms {
  readonly left: SideTerms;
  readonly right: SideTerms;
  /** For each key, whether NULL matches NULL. */
  readonly nullSafe: readonly boolean[];
  /** To be tested on each pair of rows. */
  readonly others: readonly Bound[];
}

/** `later >= earlier + gapMs`, or `>` if strict. Both are columns of the pair. */
interface TimeBound {
  readonly later: Bound & { kind: 'column' };
  readonly earlier: Bound & { kind: 'column' };
  readonly gapMs: number;
  readonly strict: boolean;
  /** How far out `gapMs` may be. */
  readonly slackMs: number;
}

const DAY_MS = 86_400_000;
/** An INTERVAL's days follow the time zone's clocks, which may be put back or forward. */
const CLOCK_CHANGE_MS = 3 * 3_600_000;
const UNBOUNDED = Number.NEGATIVE_INFINITY;

/** `traits` are those of the pair's columns, of which the left side has `width`. */
export function joinTerms(condition: Bound | undefined, traits: readonly Trait[], width: number): JoinTerms {
  const keys: Record<'left' | 'right', Bound[]> = { left: [], right: [] };
  const filters: Record<'left' | 'right' | 'both', Bound[]> = { left: [], right: [], both: [] };
  const nullSafe: boolean[] = [];
  let timeKey = -1;
  for (const part of conjunctsOf(condition)) {
    const id = part.kind === 'call' ? part.id : '';
    const operands = part.kind === 'call' && (id === '=' || id === '<=>') ? part.args : [];
    const [left, right] = ['left', 'right'].map((side) => operands.find((operand) => sideOf(operand, width) === side));
    if (left && right) {
      if (timeKey < 0 && id === '=' && operands.some((key) => traitOf(key, traits).time)) timeKey = nullSafe.length;
      keys.left.push(left);
      keys.right.push(right);
      nullSafe.push(id === '<=>');
    } else filters[sideOf(part, width) ?? 'both'].push(part);
  }
  const bounds = filters.both.flatMap((part) => timeBoundOf(part) ?? []);
  const boundsOn = (side: 'left' | 'right') => bounds.filter(({ later }) => sideOf(later, width) === side);
  const clockOf = (side: 'left' | 'right') => {
    const columns = bounds
      .flatMap(({ later, earlier }) => [later, earlier])
      .filter((each) => sideOf(each, width) === side);
    return columns.find(({ index }) => traits[index].time) ?? columns.at(0);
  };
  const termsOf = (side: 'left' | 'right', other: 'left' | 'right'): SideTerms => {
    const own = (expression: Bound) => shifted(expression, side === 'left' ? 0 : -width);
    const terms = { keys: keys[side].map(own), filters: filters[side].map(own), leadMs: UNBOUNDED };
    if (timeKey >= 0) return { ...terms, clock: terms.keys[timeKey], expiryMs: 0 };
    const clock = clockOf(side);
    const lower = boundsOn(side).filter(
      ({ later, earlier }) => later.index === clock?.index && earlier.index === clockOf(other)?.index,
    );
    const leadMs = Math.max(...lower.map(({ gapMs, slackMs }) => gapMs - slackMs));
    // Of several bounds Spark takes the loosest, and that decides when an unmatched row comes out.
    const expiries = lower
      .filter(({ earlier }) => traits[earlier.index].time)
      .map(({ gapMs, strict }) => gapMs - +!strict);
    return {
      ...terms,
      clock: clock && own(clock),
      leadMs,
      expiryMs: expiries.length > 0 ? Math.min(...expiries) : undefined,
    };
  };
  return { left: termsOf('left', 'right'), right: termsOf('right', 'left'), nullSafe, others: filters.both };
}

function timeBoundOf(part: Bound): TimeBound | undefined {
  if (part.kind !== 'call' || !/^[<>]=?$/.test(part.id)) return undefined;
  const [later, earlier] = (part.id.startsWith('>') ? part.args : part.args.toReversed()).map(shiftedColumn);
  if (!later || !earlier) return undefined;
  return {
    later: later.column,
    earlier: earlier.column,
    gapMs: Math.floor((earlier.micros - later.micros) / 1000),
    strict: !part.id.endsWith('='),
    slackMs: earlier.slackMs + later.slackMs,
  };
}

/** A timestamp column with any number of constant INTERVALs added. */
function shiftedColumn(expression: Bound) {
  let [operand, micros, slackMs] = [expression, 0, 0];
  for (let shift = constantShift(operand); shift; shift = constantShift(operand)) {
    operand = shift.operand;
    micros += Number(shift.micros);
    if (Math.abs(Number(shift.micros)) >= DAY_MS * 1000) slackMs += CLOCK_CHANGE_MS;
  }
  const isTime = operand.type.kind === 'timestamp' || operand.type.kind === 'timestamp_ntz';
  return operand.kind === 'column' && isTime ? { column: operand, micros, slackMs } : undefined;
}
