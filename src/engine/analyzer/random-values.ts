/** A value such as `uuid()` that has an alias is the same wherever its SELECT uses the alias. */
import { argumentsOf, type Bound, rewrite } from '../expression.ts';
import { ExpressionIndex } from '../expression-index.ts';
import { columnsIn, type Plan, selecting } from '../plan.ts';

const randomCallsIn = (part: Bound): Bound[] =>
  part.kind === 'call' && part.volatile ? [part] : argumentsOf(part).flatMap(randomCallsIn);

/** Adds a column for each random call that several of `expressions` have, and restates them over those. */
export function drawnOnce(
  source: Plan,
  expressions: readonly Bound[],
): { plan: Plan; restate(expression: Bound): Bound } {
  const [met, shared] = [new ExpressionIndex<Bound>(), new ExpressionIndex<Bound>()];
  for (const calls of expressions.map(randomCallsIn)) {
    for (const call of calls) if (met.indexOf(call) >= 0) shared.add(call);
    for (const call of calls) met.add(call);
  }
  if (shared.all.length === 0) return { plan: source, restate: (expression) => expression };
  const plan = selecting(source, [...columnsIn(source.schema), ...shared.all]);
  const drawn = columnsIn(plan.schema).slice(source.schema.length);
  return { plan, restate: (expression) => rewrite(expression, (part) => drawn[shared.indexOf(part)]) };
}
