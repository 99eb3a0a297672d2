/** The planner's rule for GROUP BY and aggregates: what each output mode allows, as in Spark, and what the rows then are. */
import { typeName } from '../../columns/types.ts';
import type { Aggregate, Bound } from '../expression.ts';
import { windowEnd } from '../functions/dates/windows.ts';
import { type PlanOf, selecting } from '../plan.ts';
import { eventTimeAmong } from './event-time.ts';
import { exchanged } from './exchange.ts';
import { type Flow, type Planning, type Rule, type Trait, traitOf } from './flow.ts';
import { aggregateByPanes, byPanes } from './panes.ts';
import { aggregatePartially } from './partial-aggregation.ts';
import { dependsOnOrder } from './partials.ts';
import { type Aggregation, CHANGED, StoredAggregation } from './stored-aggregation.ts';
import { COUNT_ROWS, storedForm } from './stored-form.ts';

export const planAggregation: Rule = (plan, [input], planning) => {
  if (plan.kind !== 'aggregate' || !input) return undefined;
  const { mode } = planning;
  checkAggregates(plan.aggregates, input, planning);
  const keys = plan.keys.map((key) => traitOf(key, input.traits));
  const timeKey = mode === 'complete' ? -1 : eventTimeAmong(keys, 'GROUP BY', planning);
  if (mode === 'append' && timeKey < 0) throw planning.refusal(neverFinal(input));
  const retracts = input.rows === 'changes';
  const gives = mode === 'append' ? 'appends' : mode === 'complete' ? 'whole' : retracts ? 'changes' : 'upserts';
  const { plan: stored, showsCount, restore } = storedForm(plan, keys);
  const panes = byPanes(stored, input);
  const { rows, aggregates } = withArgumentsBelow(panes?.plan ?? stored, panes?.input ?? input);
  const keyTypes = stored.keys.map(({ type }) => type);
  const aggregation: Aggregation = {
    keyCount: keys.length,
    keyTypes,
    aggregates: [COUNT_ROWS, ...aggregates],
    retracts,
    timeKey,
    gives,
    showsCount,
  };
  const operator = planning.stateful({
    kind: 'aggregate',
    signature: signatureOf(plan, input, aggregation),
    parts: [CHANGED],
    exchanges: !retracts,
    inputs: [rows],
    schema: stored.schema,
    run(step) {
      const { inputs, now } = step;
      const pieces = panes
        ? aggregateByPanes(panes, aggregation, inputs[0], now)
        : aggregatePartially(aggregation, inputs[0], now);
      return new StoredAggregation(aggregation, step).run(exchanged(pieces, aggregation, step));
    },
  });
  const isFinal = gives === 'appends';
  const traits: Trait[] = [
    ...keys.map(({ origin, time }, group) => ({ origin, time, ...(!isFinal && { group }) })),
    ...plan.aggregates.map((each) => ({ origin: traitOf(each, input.traits).origin, varies: !isFinal })),
  ];
  const groupedBy = isFinal ? undefined : keys.map(({ origin }) => origin);
  return { plan: restore(operator), traits, rows: gives, lagMs: input.lagMs, groupedBy };
};

/** Refuses what no streaming aggregation can do, over windows of any kind. */
export function checkAggregates(aggregates: readonly Aggregate[], input: Flow, planning: Planning): void {
  if (input.rows === 'upserts' || input.rows === 'whole') {
    const remedy =
      "Use 'append' mode and windows, or stream the first into a table with a PRIMARY KEY and aggregate that.";
    throw planning.refusal(`An aggregation of an aggregation is not supported in '${planning.mode}' mode. ${remedy}`);
  }
  const distinct = aggregates.find(({ name, distinct }) => distinct && !/^(collect_set|approx_)/.test(name.name));
  if (distinct) {
    const remedy = 'Aggregate a subquery with SELECT DISTINCT, or count with size(collect_set(...)).';
    throw planning.refusal(
      `${distinct.name.name.toUpperCase()}(DISTINCT ...) is not supported in a stream, as in Spark. ${remedy}`,
    );
  }
  const ordered = input.rows === 'changes' && aggregates.find(dependsOnOrder);
  if (ordered) {
    const problem = `${ordered.name.name.toUpperCase()} is not supported over updates and deletes: it depends on the order of the rows.`;
    throw planning.refusal(`${problem} Use MIN_BY, MAX_BY or COLLECT_SET.`);
  }
}

function neverFinal({ traits }: Flow): string {
  const problem = "In 'append' mode a group is written once, when the watermark closes it, and";
  const cause = traits.some(({ time }) => time)
    ? 'this aggregation does not group by event time. Group by a window of the column with the WATERMARK'
    : 'this aggregation reads no column with a WATERMARK. Declare one and group by a window of it';
  return `${problem} ${cause}, or use 'outputMode'='update' into a table with a PRIMARY KEY, or 'complete'.`;
}

/** A projection computes the keys and the arguments, so that subqueries among them are answered as anywhere else. */
export function withArgumentsBelow({ keys, aggregates }: PlanOf<'aggregate' | 'sessions'>, input: Flow) {
  const computed = [...keys];
  const column = (arg: Bound): Bound => ({ kind: 'column', type: arg.type, index: computed.push(arg) - 1 });
  const overColumns = aggregates.map((each) => ({ ...each, args: each.args.map(column) }));
  return { rows: { ...input, plan: selecting(input.plan, computed) }, aggregates: overColumns };
}

function signatureOf(
  { keys, aggregates }: PlanOf<'aggregate'>,
  { traits, rows }: Flow,
  { timeKey, gives }: Aggregation,
): string {
  const typed = (key: Bound) => {
    const { origin, windowMicros } = traitOf(key, traits);
    return `${origin} ${typeName((windowMicros ? windowEnd(key) : key).type)}`;
  };
  const called = (each: Aggregate) =>
    `${traitOf(each, traits).origin} of ${each.args.map(({ type }) => typeName(type)).join(' and ') || 'rows'}`;
  return [
    keys.length > 0 ? `GROUP BY ${keys.map(typed).join(', ')}` : 'one group',
    ...aggregates.map(called),
    ...(timeKey < 0 ? [] : [`${gives === 'appends' ? 'written' : 'forgotten'} when the watermark closes it`]),
    ...(rows === 'changes' ? ['with updates and deletes'] : []),
  ].join('; ');
}
