/**
 * Two rows of a source may be equal in all that a query reads, and yet have met different versions of a joined table. So
 * on the way to an aggregate each is marked with what tells it from the others, by which its results are remembered.
 */
import { BINARY, INT } from '../../columns/types.ts';
import { type Bound, type Column, constant, hasPart, narrowed } from '../expression.ts';
import {
  columnsIn,
  expressionsOf,
  inputsOf,
  mapExpressions,
  namesIn,
  type Plan,
  type PlanOf,
  project,
  selecting,
} from '../plan.ts';
import { alsoReading, type Marking, rowWiseInputs, withMarks, withoutMarks } from './marked-rows.ts';
import { encodeKeys } from './row-codec.ts';

export interface Sources extends Pick<Marking, 'reads' | 'carries'> {
  /** Whether the plan reads updates and deletes. */
  retracts(plan: Plan): boolean;
  /** The columns of the scan's table that tell its rows apart. */
  identityOf(scan: PlanOf<'scan'>): readonly Column[];
}

/** It may give another value for the same row in another batch. */
const isUnsteady = (expression: Bound) =>
  hasPart(expression, (part) => part.kind === 'now' || (part.kind === 'call' && !!(part.volatile || part.subquery)));

/** Whether the operator may give other rows for the same row of the stream in another batch. */
export function variesByBatch(plan: Plan, reads: Sources['reads']): boolean {
  const mayChange = (part: Plan): boolean =>
    part.kind === 'scan' || expressionsOf(part).some(isUnsteady) || inputsOf(part).some(mayChange);
  return expressionsOf(plan).some(isUnsteady) || inputsOf(plan).some((input) => !reads(input) && mayChange(input));
}

/** The grouping as it is, unless updates and deletes pass an operator that varies by batch on their way to it. */
export function withIdentities(grouping: PlanOf<'aggregate' | 'distinct'>, sources: Sources): Plan {
  const { reads, retracts, carries } = sources;
  const needsThem = (plan: Plan): boolean => {
    const inputs = rowWiseInputs(plan, reads);
    const varies = (inputs.length > 0 || plan.kind === 'scan') && variesByBatch(plan, reads);
    return retracts(plan) && (varies || inputs.some(needsThem));
  };
  const plan = withUnsteadyBelow(grouping);
  if (!needsThem(plan.input)) return grouping;
  let count = 0;
  const mark = (base: Plan) => identified(base, count++, sources);
  return { ...plan, input: withoutMarks(withMarks(plan.input, { reads, carries, lifts: isUnsteady, mark })) };
}

function withUnsteadyBelow(grouping: PlanOf<'aggregate' | 'distinct'>) {
  const computed = columnsIn(grouping.input.schema);
  const plan = mapExpressions(grouping, (each) =>
    isUnsteady(each) ? { kind: 'column', type: each.type, index: computed.push(each) - 1 } : each,
  ) as typeof grouping;
  return computed.length > grouping.input.schema.length
    ? { ...plan, input: selecting(plan.input, computed) }
    : grouping;
}

/** `number` tells the sides of a UNION apart. A row that never goes has a NULL mark. */
function identified(base: Plan, number: number, { retracts, identityOf }: Sources): Plan {
  const marked = (input: Plan, mark: Bound) =>
    project(input, [mark, ...columnsIn(base.schema)], ['', ...namesIn(base.schema)]);
  const identity = (columns: readonly Bound[]): Bound => {
    return { kind: 'call', id: 'row', type: BINARY, args: [constant(INT, number), ...columns], kernel: encodeKeys };
  };
  if (!retracts(base)) return marked(base, constant(BINARY, null));
  if (base.kind !== 'scan') return marked(base, identity(columnsIn(base.schema)));
  const key = identityOf(base);
  const scan = alsoReading(base, key);
  return marked(scan, identity(key.map((column) => narrowed(column, scan.columns))));
}
