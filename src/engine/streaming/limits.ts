/** The planner's rule for ORDER BY and LIMIT, which Spark allows in some output modes. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { rowRange } from '../../columns/take.ts';
import { DOUBLE } from '../../columns/types.ts';
import { valueAt, vectorOf } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import type { Rule, Step } from './flow.ts';
import { decodeRows, encodeRows } from './row-codec.ts';

const ELSEWHERE = 'Stream the rows into a table, and query that.';
const OVER_CHANGES = `LIMIT over updates and deletes is not supported in a stream. ${ELSEWHERE}`;

export const planOrderAndLimit: Rule = (plan, [input], planning) => {
  if (!input || (plan.kind !== 'sort' && plan.kind !== 'limit')) return undefined;
  if (plan.kind === 'limit' && plan.offset > 0)
    throw planning.refusal(`OFFSET is not supported in a stream. ${ELSEWHERE}`);
  if (plan.kind === 'limit' && plan.count === 0)
    throw planning.refusal('A stream with LIMIT 0 would never give a row. Remove it.');
  if (input.rows === 'whole' || (plan.kind === 'limit' && !Number.isFinite(plan.count))) {
    return { ...input, plan: { ...plan, input: input.plan } };
  }
  if (plan.kind === 'sort') {
    throw planning.refusal(
      `ORDER BY is not supported in a stream, except after an aggregation in 'complete' mode. ${ELSEWHERE}`,
    );
  }
  if (input.rows === 'changes') throw planning.refusal(OVER_CHANGES);
  if (planning.mode === 'update') {
    throw planning.refusal(
      "LIMIT is not supported in 'update' mode, as in Spark. Use 'outputMode'='append' or 'complete'.",
    );
  }
  const { schema, count } = plan;
  const run = (step: Step) => firstRows(count, step);
  return { ...input, plan: planning.stateful({ kind: 'limit', signature: 'LIMIT', inputs: [input], schema, run }) };
};

/** The state has one key, whose value is how many rows have been given. */
async function* firstRows(count: number, step: Step): AsyncGenerator<Batch> {
  const [state, keys] = [step.state(), encodeRows([], 1)];
  const before = Number(valueAt(decodeRows([DOUBLE], await state.get(keys))[0], 0) ?? 0);
  let given = before;
  for await (const batch of step.inputs[0]) {
    if (batch.kinds?.some(isRetraction)) throw new HeadraceError('UNSUPPORTED', OVER_CHANGES);
    const wanted = Math.min(count - given, batch.length);
    if (wanted <= 0) continue;
    given += wanted;
    yield wanted === batch.length ? batch : takeRows(batch, rowRange(0, wanted));
  }
  if (given > before) await state.put({ keys, values: encodeRows([vectorOf(DOUBLE, [given])], 1) });
}
