/** The aggregates of an aggregation, in a form that can be set aside as columns and later merged. */
import type { Batch } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import type { DataType } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { type Accumulator, type Mergeable, SKIPPED } from '../aggregates/accumulator.ts';
import { compile, type Evaluator, evaluateAll } from '../compile.ts';
import type { Aggregate } from '../expression.ts';
import { accumulatorOf } from '../operators/aggregate.ts';
import { keptValues } from './kept-values.ts';

/** Their results depend on the order of the rows, which taking one back would have to know. */
const ORDERED = /^(first|last|any_value|collect_list|array_agg|listagg|string_agg)/;

export const dependsOnOrder = ({ name }: Aggregate) => ORDERED.test(name.name);

interface Slot {
  readonly args: readonly Evaluator[];
  /** How many columns its state has. */
  readonly width: number;
  readonly held: Mergeable;
  /** `held`, spared the rows that NULLs or FILTER rule out. */
  readonly intake: Accumulator;
  readonly aggregate: Aggregate;
}

export class Partials {
  /** Those of the columns of `export`, which are stored. */
  readonly types: readonly DataType[];
  private readonly slots: readonly Slot[];

  /** With `retracts`, rows may be taken back, and the state has other columns. No aggregate may then depend on order. */
  constructor(
    aggregates: readonly Aggregate[],
    now: number,
    private readonly retracts = false,
  ) {
    const types = aggregates.map((each) =>
      mergeableOf(each, retracts)
        .partial.export(0)
        .map(({ type }) => type),
    );
    this.types = types.flat();
    this.slots = aggregates.map((aggregate, i) => {
      const held = mergeableOf(aggregate, retracts);
      const args = aggregate.args.map((arg) => compile(arg, now));
      return { args, width: types[i].length, held, intake: intakeOf(aggregate, held), aggregate };
    });
  }

  get bytes(): number {
    return this.slots.reduce((sum, { held }) => sum + held.bytes(), 0);
  }

  /** `groups[row]` is the row's group, below `groupCount`, or `SKIPPED`. */
  add(batch: Batch, groups: Int32Array, groupCount: number): void {
    const { entering, leaving } = this.retracts ? split(batch, groups, groupCount) : { entering: groups };
    for (const { args, held, intake, aggregate } of this.slots) {
      const values = evaluateAll(args, batch);
      intake.add(values, entering, groupCount);
      if (!leaving) continue;
      const gone = mergeableOf(aggregate, true);
      intakeOf(aggregate, gone).add(values, leaving.ids, leaving.groups.length);
      held.partial.merge(gone.partial.export(leaving.groups.length).map(negated), leaving.groups, groupCount);
    }
  }

  /** A row for each group. */
  export(groupCount: number): Vector[] {
    return this.slots.flatMap(({ held }) => held.partial.export(groupCount));
  }

  /** Takes in rows of `export`, as having come after what is here. Several may be for one group. */
  merge(columns: readonly Vector[], groups: Int32Array, groupCount: number): void {
    let first = 0;
    for (const { held, width } of this.slots) {
      held.partial.merge(columns.slice(first, first + width), groups, groupCount);
      first += width;
    }
  }

  /** A column for each aggregate. More may be merged afterwards. */
  finish(groupCount: number): Vector[] {
    return this.slots.map(({ held }) => held.finish(groupCount));
  }
}

function mergeableOf(aggregate: Aggregate, retracts: boolean): Mergeable {
  const own = aggregate.accumulator();
  const chosen = aggregate.distinct ? undefined : retracts ? own.reversible?.() : own;
  if (chosen?.partial) return { ...bound(chosen), partial: chosen.partial };
  return keptValues(aggregate, aggregate.distinct || !dependsOnOrder(aggregate));
}

/** The methods of one that is a class would not survive being spread. */
function bound(accumulator: Accumulator): Accumulator {
  return {
    add: (args, groups, groupCount) => accumulator.add(args, groups, groupCount),
    finish: (groupCount) => accumulator.finish(groupCount),
    bytes: () => accumulator.bytes(),
  };
}

function intakeOf(aggregate: Aggregate, held: Accumulator): Accumulator {
  return accumulatorOf({ ...aggregate, distinct: false, accumulator: () => held });
}

/** The rows that leave are numbered afresh, so that taking them back costs what they do, however many groups there are. */
function split({ kinds }: Batch, all: Int32Array, groupCount: number) {
  if (!kinds?.some(isRetraction)) return { entering: all };
  const entering = all.slice();
  const ids = new Int32Array(all.length).fill(SKIPPED);
  const numbers = new Int32Array(groupCount);
  const groups = new Int32Array(all.length);
  let count = 0;
  for (let row = 0; row < all.length; row++) {
    if (all[row] === SKIPPED || !isRetraction(kinds[row])) continue;
    numbers[all[row]] ||= ++count;
    ids[row] = numbers[all[row]] - 1;
    groups[ids[row]] = all[row];
    entering[row] = SKIPPED;
  }
  return { entering, leaving: { ids, groups: groups.subarray(0, count) } };
}

/** A reversible state is DOUBLEs, and a tally has its numbers in the first field. */
function negated(column: Vector): Vector {
  if (column.layout === 'float64') return { ...column, values: column.values.map((value) => -value) };
  if (column.layout === 'list') return { ...column, items: negated(column.items) };
  return column.layout === 'struct' ? { ...column, fields: column.fields.with(0, negated(column.fields[0])) } : column;
}
