/**
 * Session windows over a stream. A key's value is the list of its open sessions, in order of time: each its window and
 * the state of its aggregates. In `append` mode the key has a timer at or before the end of the first.
 */
import { type Batch, batchBytes, takeRows } from '../../columns/batch.ts';
import { take } from '../../columns/take.ts';
import { type ArrayType, arrayOf, structOf, typeName } from '../../columns/types.ts';
import type { BytesVector, ListVector, StructVector, Vector } from '../../columns/vector.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { checkMemory } from '../memory.ts';
import { SessionMerger, type Sessions } from '../operators/sessions.ts';
import { columnsIn, type PlanOf } from '../plan.ts';
import { checkAggregates, withArgumentsBelow } from './aggregation.ts';
import { chunksOf, rowsThat, withoutLate } from './chunks.ts';
import type { KeyedState } from './context.ts';
import { closingTimes } from './event-time.ts';
import { type Rule, type Step, type Trait, traitOf } from './flow.ts';
import { Partials } from './partials.ts';
import { decodeRows, encodeKeys, encodeRows } from './row-codec.ts';

export const planSessions: Rule = (plan, [flow], planning) => {
  if (plan.kind !== 'sessions' || !flow) return undefined;
  const refuse = (problem: string) => planning.refusal(`SESSION_WINDOW in a stream ${problem}`);
  const keys = plan.keys.map((key) => traitOf(key, flow.traits));
  const aggregates = plan.aggregates.map((aggregate) => traitOf(aggregate, flow.traits));
  const closes = planning.mode === 'append';
  if (planning.mode === 'update') {
    throw refuse(
      "is not supported in 'update' mode, since sessions that merge would leave rows behind. Use 'append' or 'complete'.",
    );
  }
  checkAggregates(plan.aggregates, flow, planning);
  if (flow.rows !== 'appends')
    throw refuse('cannot take rows that may change. Stream them into a table, and query that.');
  if (keys.length === 1) throw refuse('needs another key beside it in GROUP BY. Add one, such as the user.');
  if (closes && !keys[plan.window].time) {
    throw refuse("needs a time with a WATERMARK, to know when a session has ended. Add one, or use 'complete' mode.");
  }
  const described = [...keys, ...aggregates].map(({ origin }, i) => `${origin} ${typeName(plan.schema[i].type)}`);
  const time = keys[plan.window].time ? plan.window : -1;
  const below = withArgumentsBelow(plan, flow);
  const overColumns = { ...plan, keys: columnsIn(plan.schema.slice(0, keys.length)), aggregates: below.aggregates };
  const operator = planning.stateful({
    kind: 'sessions',
    signature: `${described.slice(keys.length).join(', ')} by ${described.slice(0, keys.length).join(', ')}, in '${planning.mode}' mode`,
    inputs: [below.rows],
    schema: plan.schema,
    run: (step) => runSessions(overColumns, time, closes, step),
  });
  const traits: Trait[] = [
    ...keys.map(({ origin, time }, group) => ({
      origin,
      time: group === plan.window ? time : undefined,
      group: closes ? undefined : group,
    })),
    ...aggregates.map(({ origin }) => ({ origin, varies: !closes })),
  ];
  const groupedBy = closes ? undefined : keys.map(({ origin }) => origin);
  return { plan: operator, traits, rows: closes ? 'appends' : 'whole', lagMs: flow.lagMs, groupedBy };
};

/** `time` is the column with each row's own window, if that is event time. */
async function* runSessions(
  plan: PlanOf<'sessions'>,
  time: number,
  closes: boolean,
  step: Step,
): AsyncGenerator<Batch> {
  const state = step.state();
  const merger = new SessionMerger(plan, step.now);
  const keyTypes = plan.keys.map(({ type }) => type).toSpliced(plan.window, 1);
  const types = [plan.keys[plan.window].type, ...new Partials(plan.aggregates, step.now).types];
  const list = arrayOf(structOf(types.map((type) => ({ name: '', type }))));
  for await (const chunk of chunksOf(step.inputs[0])) {
    const rows = withoutLate(chunk, time, step);
    if (rows.length === 0) continue;
    const { sessions, newKeys } = merger.ofRows(rows, new KeyTable());
    const keys = encodeKeys(newKeys.columns, newKeys.length);
    const old = decode(list, await state.get(keys));
    const merged = merger.merged([old, sessions], keys.length);
    checkMemory(batchBytes(merged), 'SESSION_WINDOW', 'Collect fewer values in each session, or shorten the gap.');
    await state.put({ keys, values: encode(list, merged, keys.length) });
    if (closes) await remind(state, keys, merged, firstEnds(old, keys.length));
  }
  if (!closes) {
    for await (const { keys, values } of state.entries()) {
      if (keys.length > 0) yield merger.results(decode(list, values), decodeRows(keyTypes, keys));
    }
    return;
  }
  for await (const due of state.due(step.watermark)) {
    const keys = take(due, new KeyTable().add([due], due.length).newRows) as BytesVector;
    const held = decode(list, await state.get(keys));
    const ends = closingTimes(held.columns[0]);
    const [closed, open] = [true, false].map((isClosed) =>
      some(
        held,
        rowsThat(held.length, (i) => ends[i] <= step.watermark === isClosed),
      ),
    );
    await state.put({ keys, values: encode(list, open, keys.length) });
    await remind(state, keys, open);
    if (closed.length > 0) yield merger.results(closed, decodeRows(keyTypes, keys));
  }
}

function some(sessions: Sessions, rows: Int32Array): Sessions {
  return { ...takeRows(sessions, rows), owners: rows.map((row) => sessions.owners[row]) };
}

/** When each key's first session closes. Never, if it has none. */
function firstEnds({ length, owners, columns }: Sessions, keyCount: number): Float64Array {
  const ends = closingTimes(columns[0]);
  const firsts = new Float64Array(keyCount).fill(Number.POSITIVE_INFINITY);
  for (let session = length - 1; session >= 0; session--) firsts[owners[session]] = ends[session];
  return firsts;
}

/** A key that has a timer by the time in `set` needs another only if its first session now ends sooner. */
async function remind(state: KeyedState, keys: BytesVector, sessions: Sessions, set?: Float64Array): Promise<void> {
  const ends = firstEnds(sessions, keys.length);
  const rows = rowsThat(keys.length, (key) => ends[key] < (set ? set[key] : Number.POSITIVE_INFINITY));
  if (rows.length > 0)
    await state.remind(
      take(keys, rows) as BytesVector,
      Float64Array.from(rows, (key) => ends[key]),
    );
}

/** A key with no session has no value. */
function encode(type: ArrayType, { length, owners, columns }: Sessions, keyCount: number): BytesVector {
  const offsets = new Int32Array(keyCount + 1);
  const validity = new Uint8Array((keyCount + 7) >> 3);
  for (let session = 0; session < length; session++) {
    offsets[owners[session] + 1]++;
    validity[owners[session] >> 3] |= 1 << (owners[session] & 7);
  }
  for (let key = 0; key < keyCount; key++) offsets[key + 1] += offsets[key];
  const items: Vector = { layout: 'struct', type: type.element, length, validity: null, fields: columns };
  return {
    ...encodeRows([{ layout: 'list', type, length: keyCount, validity: null, offsets, items }], keyCount),
    validity,
  };
}

function decode(type: ArrayType, values: BytesVector): Sessions {
  const { offsets, items } = decodeRows([type], values)[0] as ListVector;
  const owners = new Int32Array(items.length);
  for (let key = 0; key < values.length; key++)
    for (let item = offsets[key]; item < offsets[key + 1]; item++) owners[item] = key;
  return { length: items.length, owners, columns: (items as StructVector).fields };
}
