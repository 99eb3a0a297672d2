/** DISTINCT over a stream, as Spark's `dropDuplicates`: the first row with each key goes on at once, and the key is kept. */
import type { Batch } from '../../columns/batch.ts';
import { typeName } from '../../columns/types.ts';
import { columnsIn, statefulOperator } from '../plan.ts';
import { planAggregation } from './aggregation.ts';
import { chunksOf, onlyRows, withoutLate } from './chunks.ts';
import { closingTimes, eventTimeAmong } from './event-time.ts';
import type { Rule, Step } from './flow.ts';
import { encodeKeys } from './row-codec.ts';
import { GENERATIONS, SeenKeys } from './seen-keys.ts';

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
    parts: GENERATIONS,
    inputs: [flow],
    schema: plan.schema,
    run: (step) => unseenRows({ keys, time: withinWatermark ? time : (keyTime ?? time), lifeMs }, step),
  });
  return { ...flow, plan: operator };
};

async function* unseenRows({ keys, time, lifeMs }: Deduplication, step: Step): AsyncGenerator<Batch> {
  const renews = lifeMs !== undefined && !keys.includes(time);
  const seen = await SeenKeys.open(step, renews);
  const keysIn = ({ columns }: Batch) => keys.map((column) => columns[column]);
  const expiriesOf = ({ columns, length }: Batch): Float64Array => {
    if (lifeMs === undefined) return new Float64Array(length).fill(Number.POSITIVE_INFINITY);
    const expiries = closingTimes(columns[time]);
    // A NULL time never comes if it is part of the key. Otherwise, as in Spark, it counts as long past.
    const soonest = Math.max(step.previousWatermark + 1, lifeMs);
    for (let row = 0; row < length; row++) {
      expiries[row] = renews && expiries[row] === Number.POSITIVE_INFINITY ? soonest : expiries[row] + lifeMs;
    }
    return expiries;
  };
  for await (const chunk of chunksOf(step.inputs[0])) {
    const timely = withoutLate(chunk, time, step);
    const rows = await seen.admit(encodeKeys(keysIn(timely), timely.length), expiriesOf(timely));
    if (rows.length > 0) yield onlyRows(timely, rows);
  }
  await seen.close();
}
