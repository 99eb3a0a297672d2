/** The planner's rule for operators that need no more than the batch at hand. It is the last, and refuses the rest. */
import { type Plan, type PlanOf, statefulOperator } from '../plan.ts';
import { type Flow, type Planning, type Rule, type Trait, traitOf } from './flow.ts';

const ELSEWHERE = 'Stream the rows into a table, and query that.';

export const planStateless: Rule = (plan, inputs, planning) => {
  if (plan.kind === 'join') return planTableJoin(plan, inputs, planning);
  if (plan.kind === 'union') return planUnion(plan, inputs, planning);
  const [flow] = inputs;
  if (flow && plan.kind === 'filter') return { ...flow, plan: { ...plan, input: flow.plan } };
  if (flow && plan.kind === 'project') {
    const traits = plan.expressions.map((expression) => traitOf(expression, flow.traits));
    return { ...flow, plan: { ...plan, input: flow.plan }, traits };
  }
  if (flow && plan.kind === 'generate') {
    const list = traitOf(plan.list, flow.traits);
    const made = plan.schema
      .slice(plan.carried.length)
      .map((_, i) => ({ ...list, origin: `${list.origin}${i || ''}` }));
    const traits = [...plan.carried.map((column) => flow.traits[column]), ...made];
    return { ...flow, plan: { ...plan, input: flow.plan }, traits };
  }
  if (flow && plan.kind === 'expand') {
    const keys = plan.keys.map((key) => traitOf(key, flow.traits));
    // A key that some set makes NULL closes no window.
    const made = keys.map((key, i) => (plan.sets.every((set) => set.includes(i)) ? key : { ...key, time: undefined }));
    const traits = [...flow.traits, ...made, { origin: `sets ${JSON.stringify(plan.sets)}` }];
    return { ...flow, plan: { ...plan, input: flow.plan }, traits };
  }
  throw planning.refusal(
    `${statefulOperator(plan) ?? plan.kind.toUpperCase()} is not supported in a stream. ${ELSEWHERE}`,
  );
};

export function traitsOfTable({ schema }: Plan): Trait[] {
  return schema.map(({ name }) => ({ origin: name.toLowerCase() }));
}

/** The stream is the side that probes. */
function planTableJoin(join: PlanOf<'join'>, [left, right]: readonly (Flow | undefined)[], planning: Planning): Flow {
  if (join.operator) throw planning.refusal(`${join.operator} is not supported in a stream. ${ELSEWHERE}`);
  const flow = left ?? right;
  if (!flow || (left && right)) throw planning.refusal(`This JOIN of two streams is not supported. ${ELSEWHERE}`);
  const side = left ? 'left' : 'right';
  if (!(left ? ['inner', 'left', 'semi', 'anti'] : ['inner', 'right']).includes(join.type)) {
    const what = `${join.type.toUpperCase()} JOIN with the streamed table on its ${side}`;
    throw planning.refusal(`${what} is not supported in a stream. ${ELSEWHERE}`);
  }
  const traits = [...(left?.traits ?? traitsOfTable(join.left)), ...(right?.traits ?? traitsOfTable(join.right))];
  const plan = { ...join, [side]: flow.plan, holdsLeft: side === 'right' };
  return { ...flow, plan, traits: traits.slice(0, join.schema.length) };
}

/** As in Spark, the left side says which column is event time. */
function planUnion(union: PlanOf<'union'>, [left, right]: readonly (Flow | undefined)[], planning: Planning): Flow {
  if (!left || !right) {
    const problem =
      'UNION of a stream and rows that do not stream is not supported, since those would come in every batch.';
    throw planning.refusal(
      `${problem} INSERT them into the sink once, or stream their table with /*+ OPTIONS('log.scan'='full') */.`,
    );
  }
  if ([left, right].some(({ rows }) => rows === 'upserts' || rows === 'whole')) {
    const problem = `UNION of an aggregation is not supported in '${planning.mode}' mode.`;
    throw planning.refusal(`${problem} Put the UNION ALL in a subquery, and aggregate that.`);
  }
  return {
    plan: { ...union, left: left.plan, right: right.plan },
    traits: left.traits.map(({ origin, time }) => ({ origin, time })),
    rows: left.rows === right.rows ? left.rows : 'changes',
    lagMs: Math.max(left.lagMs, right.lagMs),
  };
}
