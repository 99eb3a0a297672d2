/**
 * A row that goes must meet the same rows of a joined table as it did when it came, or an aggregate takes it out of the
 * wrong group. So what the query reads of such a table is summed up in the state, and must be the same in every batch.
 */
import type { Batch } from '../../columns/batch.ts';
import { DOUBLE } from '../../columns/types.ts';
import { valueAt, vectorOf } from '../../columns/values.ts';
import { crc32 } from '../../crc.ts';
import { HeadraceError } from '../../errors.ts';
import { optimize } from '../optimize.ts';
import { inputsOf, type Plan } from '../plan.ts';
import { subqueriesOf } from '../subqueries.ts';
import type { Flow, Planning, Step } from './flow.ts';
import { decodeRows, encodeRows } from './row-codec.ts';

/** The operator, with the side that does not stream checked if it is a join. `inputs` are as for a `Rule`. */
export function withUnchangedSide(plan: Plan, [left, right]: readonly (Flow | undefined)[], planning: Planning): Plan {
  if (plan.kind !== 'join' || (left && right)) return plan;
  const side = left ? 'right' : 'left';
  return { ...plan, [side]: withUnchangedRows(plan[side], planning) };
}

/** `flow`, whose rows wait until the subqueries among the expressions of `operator` have been checked. */
export function afterUnchangedSubqueries(operator: Plan, flow: Flow, planning: Planning): Flow {
  const checks = subqueriesOf(operator).map((subquery) => withUnchangedRows(optimize(subquery), planning));
  if (checks.length === 0) return flow;
  const plan: Plan = {
    kind: 'streaming',
    inputs: [flow.plan, ...checks],
    schema: flow.plan.schema,
    async *run([rows, ...others]) {
      for (const other of others) for await (const _ of other);
      yield* rows;
    },
  };
  return { ...flow, plan };
}

/** The rows of `plan`, which reads no stream. After the last, it fails if they differ from those of an earlier batch. */
function withUnchangedRows(plan: Plan, planning: Planning): Plan {
  const tables = [...new Set(tablesOf(plan))].map((name) => `"${name}"`).join(' and ');
  if (tables === '') return plan;
  return planning.stateful({
    kind: 'unchanged',
    signature: 'a checksum of joined rows',
    closes: false,
    inputs: [{ plan, traits: [], rows: 'appends', lagMs: 0 }],
    schema: plan.schema,
    run: (step) => checked(step, tables),
  });
}

function tablesOf(plan: Plan): string[] {
  return [
    ...(plan.kind === 'scan' ? [plan.table] : []),
    ...[...inputsOf(plan), ...subqueriesOf(plan)].flatMap(tablesOf),
  ];
}

/** The state has one key, whose value is the checksum. It is a sum, since a compaction may change the order of the rows. */
async function* checked(step: Step, tables: string): AsyncGenerator<Batch> {
  let sum = 0;
  for await (const batch of step.inputs[0]) {
    const { data, offsets } = encodeRows(batch.columns, batch.length);
    for (let row = 0; row < batch.length; row++) {
      const crc = crc32(data.subarray(offsets[row], offsets[row + 1]));
      // A CRC is linear, so without the product two rows could swap values and keep their sum.
      sum = (sum + Math.imul(crc, crc >>> 15) + crc + 1) >>> 0;
    }
    yield batch;
  }
  const [state, keys] = [step.state(), encodeRows([], 1)];
  const before = valueAt(decodeRows([DOUBLE], await state.get(keys))[0], 0);
  if (before === null) await state.put({ keys, values: encodeRows([vectorOf(DOUBLE, [sum])], 1) });
  else if (before !== sum) throw changed(tables);
}

function changed(tables: string): HeadraceError {
  const problem = `The stream aggregates updates and deletes that it joins to ${tables}, whose rows have changed.`;
  const effect = 'An old row could now be taken out of the wrong group.';
  const remedy = 'START it with that table AS OF its earlier version, or DROP the stream and START it afresh.';
  return new HeadraceError('UNSUPPORTED', `${problem} ${effect} ${remedy}`);
}
