/** DISTINCT over a stream, as Spark's `dropDuplicates`: the first row with each key goes on at once, and the key is kept. */
import type { Batch } from '../../columns/batch.ts';
import { take } from '../../columns/take.ts';
import { BINARY, typeName } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { allocate, type BytesVector, nulls } from '../../columns/vector.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { columnsIn, statefulOperator } from '../plan.ts';
import { planAggregation } from './aggregation.ts';
import { chunksOf, onlyRows, rowsThat, withoutLate } from './chunks.ts';
import type { KeyedState } from './context.ts';
import { closingTimes, eventTimeAmong } from './event-time.ts';
import type { Rule, Step } from './flow.ts';
import { encodeKeys } from './row-codec.ts';

interface Deduplication {
  readonly keys: readonly number[];
  /** The column of event time, or -1. */
  readonly time: number;
  /** A key is forgotten once the watermark is this far past its first row. Without it, never. */
  readonly lifeMs?: number;
}

export const planDeduplication: Rule = (plan, [flow], planning) => {
  if ((plan.kind !== 'distinct' && plan.kind !== 'distinctOn') || !flow) return undefined;
  if (
    plan.kind === 'distinct' &&
    (flow.rows === 'changes' || (flow.rows === 'appends' && planning.mode === 'complete'))
  ) {
    return planAggregation(
      { ...plan, kind: 'aggregate', keys: columnsIn(plan.schema), aggregates: [] },
      [flow],
      planning,
    );
  }
  if (flow.rows !== 'appends') {
    const rows = flow.rows === 'changes' ? 'updates and deletes' : `an aggregation in '${planning.mode}' mode`;
    throw planning.refusal(`${statefulOperator(plan)} over ${rows} is not supported in a stream. Use GROUP BY.`);
  }
  const { keys, withinWatermark } =
    plan.kind === 'distinctOn' ? plan : { keys: [...plan.schema.keys()], withinWatermark: false };
  const time = eventTimeAmong(flow.traits, 'DISTINCT', planning);
  if (withinWatermark && time < 0) {
    throw planning.refusal('WITHIN WATERMARK needs rows with an event time. Give their table a WATERMARK.');
  }
  const keyTime = keys.find((column) => flow.traits[column].time);
  const lifeMs = withinWatermark ? flow.traits[time].time?.delayMs : keyTime === undefined ? undefined : 0;
  const described = keys.map((column) => `${flow.traits[column].origin} ${typeName(plan.schema[column].type)}`);
  const until = lifeMs === undefined ? '' : withinWatermark ? ' WITHIN WATERMARK' : ' until the watermark';
  const operator = planning.stateful({
    kind: 'distinct',
    signature: `DISTINCT ON (${described.join(', ')})${until}`,
    inputs: [flow],
    schema: plan.schema,
    run: (step) => unseenRows({ keys, time: withinWatermark ? time : (keyTime ?? time), lifeMs }, step),
  });
  return { ...flow, plan: operator };
};

async function* unseenRows({ keys, time, lifeMs }: Deduplication, step: Step): AsyncGenerator<Batch> {
  const state = step.state();
  const keysIn = ({ columns }: Batch) => keys.map((column) => columns[column]);
  for await (const chunk of chunksOf(step.inputs[0])) {
    const timely = withoutLate(chunk, time, step);
    const firsts = onlyRows(timely, new KeyTable().add(keysIn(timely), timely.length).newRows);
    const encoded = encodeKeys(keysIn(firsts), firsts.length);
    const { validity } = await state.get(encoded);
    const rows = rowsThat(firsts.length, (row) => !isValid(validity, row));
    if (rows.length === 0) continue;
    const fresh = onlyRows(firsts, rows);
    const added = fresh === firsts ? encoded : (take(encoded, rows) as BytesVector);
    await state.put({ keys: added, values: allocate(BINARY, rows.length) as BytesVector });
    if (lifeMs !== undefined)
      await forgetLater(state, added, closingTimes(fresh.columns[time]), lifeMs, keys.includes(time));
    yield fresh;
  }
  if (lifeMs === undefined) return;
  for await (const due of state.due(step.watermark)) {
    await state.put({ keys: due, values: nulls(BINARY, due.length) as BytesVector });
  }
}

/** A NULL time never comes if it is part of the key. Otherwise, as in Spark, it counts as long past. */
async function forgetLater(
  state: KeyedState,
  keys: BytesVector,
  times: Float64Array,
  lifeMs: number,
  inKey: boolean,
): Promise<void> {
  const rows = rowsThat(keys.length, (row) => !inKey || Number.isFinite(times[row]));
  const expiries = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) expiries[i] = lifeMs + (Number.isFinite(times[rows[i]]) ? times[rows[i]] : 0);
  await state.remind(rows.length === keys.length ? keys : (take(keys, rows) as BytesVector), expiries);
}
