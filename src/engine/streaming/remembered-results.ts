/**
 * A row that goes must take out of an aggregate just what it put in, whatever a joined table holds by then. So an operator
 * whose results vary by batch sees only the rows that come, and the state answers for those that go.
 *
 * This is a stored format. A key is a row of the input, its mark included. Its value is two lists: the results of the live
 * rows that equal it, oldest first, and how many rows gave each. A result is an encoded list of rows, without their marks.
 */
import { type Batch, batchBytes, takeRows } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { take } from '../../columns/take.ts';
import { arrayOf, BINARY, type DataType, INT, type Schema, structOf, typeName } from '../../columns/types.ts';
import { allValid, isValid, setNull } from '../../columns/validity.ts';
import type { BytesVector, Int32Vector, ListVector, StructVector, Vector } from '../../columns/vector.ts';
import { byteSize } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { comparator } from '../kernels/order.ts';
import { integers } from '../kernels/rows.ts';
import { checkMemory } from '../memory.ts';
import { cutInto } from '../operators/batch-size.ts';
import { chunksOf, onlyRows, rowsThat } from './chunks.ts';
import type { KeyedState } from './context.ts';
import type { Flow, Planning, Step } from './flow.ts';
import { decodeRows, encodeKeys, encodeRows } from './row-codec.ts';
import { markIn, TracedOperator } from './traced-operator.ts';

const NONE = -1;
/** The results of this many rows are held at once, and each may be many rows. */
const ROWS_AT_ONCE = 4096;

/** `output` is the operator over `input`, whose first column is the mark of `withIdentities`. */
export function withRememberedResults(output: Flow, input: Flow, planning: Planning): Flow {
  const mark = markIn(output.plan, input.plan);
  const { schema } = output.plan;
  const described = ({ traits, plan }: Flow) =>
    traits.map(({ origin }, i) => `${origin} ${typeName(plan.schema[i].type)}`);
  const plan = planning.stateful({
    kind: 'results',
    signature: `for each ${described(input).join(', ')}: ${described(output).toSpliced(mark, 1).join(', ')}`,
    closes: false,
    inputs: [input],
    schema,
    async *run(step) {
      const operator = new TracedOperator(output.plan, input.plan, step.context);
      const results = new Results(schema, mark);
      try {
        for await (const chunk of cutInto(chunksOf(keyedResults(step, operator, results)), ROWS_AT_ONCE)) {
          yield* cutInto([results.rowsOf(chunk, await exchangeResults(chunk, step.state()))]);
        }
      } finally {
        await operator.close();
      }
    },
  });
  return { ...output, plan };
}

/** For each row its mark, its key and its result, which is empty if the row goes. */
async function* keyedResults(step: Step, operator: TracedOperator, results: Results): AsyncGenerator<Batch> {
  for await (const batch of cutInto(step.inputs[0], ROWS_AT_ONCE)) {
    const { length, columns, kinds } = batch;
    await step.tick();
    yield { length, kinds, columns: [columns[0], encodeKeys(columns, length), await results.of(batch, operator)] };
  }
}

/** Between an operator's rows and their stored form. */
class Results {
  private readonly type: DataType;
  private readonly fields: Schema;

  constructor(
    schema: Schema,
    private readonly mark: number,
  ) {
    this.fields = schema.toSpliced(mark, 1);
    this.type = structOf(this.fields);
  }

  async of(batch: Batch, operator: TracedOperator): Promise<BytesVector> {
    const added = rowsThat(batch.length, (row) => !isRetraction(batch.kinds?.[row] ?? 0));
    const offsets = new Int32Array(batch.length + 1);
    const parts: Batch[] = [];
    let bytes = 0;
    for await (const { rows, origins } of added.length > 0 ? operator.run(onlyRows(batch, added)) : []) {
      for (const origin of origins) offsets[added[origin] + 1]++;
      parts.push({ length: rows.length, columns: rows.columns.toSpliced(this.mark, 1) });
      bytes += batchBytes(rows);
      checkResults(bytes);
    }
    for (let row = 0; row < batch.length; row++) offsets[row + 1] += offsets[row];
    const columnOf = (i: number) => parts.map(({ columns }) => columns[i]);
    const fields = this.fields.map(({ type }, i) => concat(type, columnOf(i)));
    const items = { layout: 'struct', type: this.type, length: offsets[batch.length], validity: null, fields };
    return encodeRows([listsOf(items as StructVector, offsets)], batch.length);
  }

  /** `results` has one for each row of `chunk`, whose mark and kind its rows get. */
  rowsOf({ length, columns: [marks], kinds }: Batch, results: BytesVector): Batch {
    const [{ items, offsets }] = decodeRows([arrayOf(this.type)], results) as ListVector[];
    const origins = new Int32Array(offsets[length]);
    for (let row = 0; row < length; row++) origins.fill(row, offsets[row], offsets[row + 1]);
    const marked = takeRows({ length, columns: [marks], kinds }, origins);
    return { ...marked, columns: (items as StructVector).fields.toSpliced(this.mark, 0, marked.columns[0]) };
  }
}

/** Keeps the results of the rows that come, and takes out those of the rows that go. Gives each row's. */
async function exchangeResults({ length, columns, kinds }: Batch, state: KeyedState): Promise<BytesVector> {
  const [marks, allKeys, fresh] = columns;
  const { ids, newRows } = new KeyTable().add([allKeys], length);
  const keys = take(allKeys, newRows) as BytesVector;
  const stacks = new Stacks(await state.get(keys), fresh);
  const picked = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    picked[row] = stacks.firstFresh + row;
    if (isRetraction(kinds?.[row] ?? 0)) picked[row] = stacks.pop(ids[row]);
    else if (isValid(marks.validity, row)) stacks.push(ids[row], picked[row]);
  }
  const lasting = rowsThat(keys.length, (key) => isValid(marks.validity, newRows[key]));
  await state.put({ keys: take(keys, lasting) as BytesVector, values: take(stacks.values(), lasting) as BytesVector });
  return take(stacks.results, picked) as BytesVector;
}

/** For each of some keys, the results of its live rows. Of equal rows, the last to come is the first to go. */
class Stacks {
  /** Those that were stored, and from `firstFresh` on those of the chunk. */
  readonly results: Vector;
  readonly firstFresh: number;
  private readonly tops: Int32Array;
  private readonly below: Int32Array;
  private readonly counts: Int32Array;
  private readonly order: (a: number, b: number) => number;

  constructor(stored: BytesVector, fresh: Vector) {
    checkResults(byteSize(stored));
    const [{ items, offsets }, counts] = decodeRows([arrayOf(BINARY), arrayOf(INT)], stored) as ListVector[];
    this.results = concat(BINARY, [items, fresh]);
    this.firstFresh = items.length;
    this.order = comparator(this.results, this.results);
    this.counts = new Int32Array(this.results.length);
    this.counts.set((counts.items as Int32Vector).values.subarray(0, items.length));
    this.below = new Int32Array(this.results.length);
    this.tops = new Int32Array(stored.length).fill(NONE);
    for (let key = 0; key < stored.length; key++) {
      for (let result = offsets[key]; result < offsets[key + 1]; result++) this.place(key, result);
    }
  }

  push(key: number, result: number): void {
    if (this.tops[key] === NONE || this.order(this.tops[key], result) !== 0) this.place(key, result);
    this.counts[this.tops[key]]++;
  }

  pop(key: number): number {
    const top = this.tops[key];
    if (top === NONE) throw neverCame();
    if (--this.counts[top] === 0) this.tops[key] = this.below[top];
    return top;
  }

  /** NULL for a key with no live row. */
  values(): BytesVector {
    const { length } = this.tops;
    const [offsets, live, validity] = [new Int32Array(length + 1), new Int32Array(this.below.length), allValid(length)];
    for (let key = 0, end = 0; key < length; key++) {
      for (let result = this.tops[key]; result !== NONE; result = this.below[result]) live[end++] = result;
      offsets[key + 1] = end;
      if (end === offsets[key]) setNull(validity, key);
      else if (end > offsets[key] + 1) live.subarray(offsets[key], end).reverse();
    }
    const kept = live.subarray(0, offsets[length]);
    const lists = [this.results, integers(this.counts, null)].map((items) => listsOf(take(items, kept), offsets));
    return { ...encodeRows(lists, length), validity };
  }

  private place(key: number, result: number): void {
    this.below[result] = this.tops[key];
    this.tops[key] = result;
  }
}

function listsOf(items: Vector, offsets: Int32Array): ListVector {
  return { layout: 'list', type: arrayOf(items.type), length: offsets.length - 1, validity: null, offsets, items };
}

function checkResults(bytes: number): void {
  const advice = 'Have each row match fewer rows, or join after the aggregation.';
  checkMemory(bytes, `What ${ROWS_AT_ONCE} rows of the stream are joined with`, advice);
}

function neverCame(): HeadraceError {
  const problem =
    'The input takes out a row that the stream has not seen come, so what it was joined with is not known.';
  const remedy = `DROP the stream and read the source from its start, as with 'log.scan'='full'. Change events need a whole "before".`;
  return new HeadraceError('BAD_DATA', `${problem} ${remedy}`);
}
