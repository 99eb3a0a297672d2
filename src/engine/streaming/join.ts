/** The planner's rule for a join of two streams: what Spark allows, and how far the join holds the watermark back. */
import { typeName } from '../../columns/types.ts';
import type { JoinType, Name } from '../../sql/ast.ts';
import { argumentsOf, type Bound, type Column, conjunctsOf } from '../expression.ts';
import { connect } from '../functions/logic.ts';
import { invoke } from '../functions/registry.ts';
import { inputsOf, type Plan, type PlanOf } from '../plan.ts';
import { eventTimeAmong } from './event-time.ts';
import { type Flow, type Planning, type Rule, traitOf } from './flow.ts';
import { type JoinTerms, joinTerms, type SideTerms } from './join-condition.ts';
import { joinStreams, PARTS } from './join-rows.ts';

export const planStreamJoin: Rule = (plan, [left, right], planning) => {
  if (plan.kind !== 'join' || plan.operator || !left || !right) return undefined;
  const traits = [...left.traits, ...right.traits.map((trait) => ({ ...trait, origin: `right ${trait.origin}` }))];
  const terms = joinTerms(plan.condition, traits, left.traits.length);
  if (plan.condition && hasSubquery(plan.condition)) {
    throw planning.refusal(
      'A subquery in the condition of a JOIN of two streams is not supported. Join its table instead.',
    );
  }
  checkJoin(plan.type, terms, [left, right], planning);
  const sideOf = (flow: Flow, side: SideTerms) => ({
    ...side,
    types: flow.plan.schema.map(({ type }) => type),
    time: eventTimeAmong(flow.traits, 'A side of the JOIN', planning),
  });
  const sides = [sideOf(left, terms.left), sideOf(right, terms.right)];
  const operator = planning.stateful({
    kind: 'join',
    signature: signatureOf(plan, left, right, plan.condition ? traitOf(plan.condition, traits).origin : ''),
    parts: PARTS,
    closes: sides.some(({ expiryMs }) => expiryMs !== undefined),
    inputs: [left, right],
    schema: plan.schema,
    run: (step) => joinStreams({ ...terms, type: plan.type, left: sides[0], right: sides[1] }, step),
  });
  // A row may come out until it expires, so the operators above must wait as long.
  const heldMs = Math.max(0, ...sides.map(({ expiryMs = 0 }) => -expiryMs));
  const lagMs = Math.max(left.lagMs, right.lagMs) + heldMs;
  return { plan: operator, traits: traits.slice(0, plan.schema.length), rows: 'appends', lagMs };
};

/**
 * Says of each join of two streams what Spark infers: that the columns which it compares are not NULL. The optimizer
 * then drops such rows before they can move the watermark.
 */
export function withoutNullKeys(plan: Plan, streamed: ReadonlyMap<Name, unknown>): Plan {
  const streams = (part: Plan): boolean =>
    part.kind === 'scan' ? streamed.has(part.reference) : inputsOf(part).some(streams);
  if ('input' in plan) return { ...plan, input: withoutNullKeys(plan.input, streamed) };
  if (!('left' in plan)) return plan;
  const below = { ...plan, left: withoutNullKeys(plan.left, streamed), right: withoutNullKeys(plan.right, streamed) };
  if (below.kind !== 'join' || !below.condition || !inputsOf(below).every(streams)) return below;
  const isDropped = ({ index }: Column) =>
    ![index < below.left.schema.length ? 'left' : 'right', 'full', 'anti'].includes(below.type);
  const tests = conjunctsOf(below.condition)
    .flatMap((part) => (part.kind === 'call' && /^(=|[<>]=?)$/.test(part.id) ? part.args : []))
    .filter((operand) => operand.kind === 'column' && isDropped(operand))
    .map((column) =>
      invoke({ name: 'isnotnull', args: [column], argNames: [], distinct: false, at: { line: 1, column: 1 } }),
    );
  return { ...below, condition: connect('and', [below.condition, ...tests]) };
}

const hasSubquery = (part: Bound): boolean =>
  (part.kind === 'call' && part.subquery !== undefined) || argumentsOf(part).some(hasSubquery);

function checkJoin(type: JoinType, terms: JoinTerms, inputs: readonly Flow[], planning: Planning): void {
  const { mode } = planning;
  const refuse = (problem: string) => planning.refusal(`${type.toUpperCase()} JOIN of two streams ${problem}`);
  if (type === 'anti') throw refuse('is not supported. Use a LEFT JOIN, and keep the rows whose right side IS NULL.');
  if (mode === 'complete' || (mode === 'update' && type !== 'inner' && type !== 'semi'))
    throw refuse(`is not supported in '${mode}' mode. Use 'append'.`);
  if (inputs.some(({ rows }) => rows !== 'appends')) {
    throw refuse('is not supported over updates and deletes. Join the keyed table as it stands.');
  }
  if (terms.nullSafe.length === 0)
    throw refuse('needs an equality between its sides. Add one to ON, such as a.id = b.id.');
  if (type === 'inner' || terms[type === 'right' ? 'right' : 'left'].expiryMs !== undefined) return;
  const [kept, other] = type === 'right' ? ['b', 'a'] : ['a', 'b'];
  const example = `${other}.time <= ${kept}.time + INTERVAL 1 HOUR`;
  const remedy = `Give both tables a WATERMARK, and put in ON equal windows or a range, such as ${example} in a JOIN b.`;
  throw refuse(`needs a time bound, or it could never give up on a row. ${remedy}`);
}

function signatureOf({ type }: PlanOf<'join'>, left: Flow, right: Flow, condition: string): string {
  const described = ({ traits, plan }: Flow) =>
    traits
      .map(({ origin, time }, i) => `${origin} ${typeName(plan.schema[i].type)}${time ? ' as event time' : ''}`)
      .join(', ');
  return `(${described(left)}) ${type.toUpperCase()} JOIN (${described(right)}) ON ${condition}`;
}
