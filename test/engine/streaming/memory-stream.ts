/** Runs a streaming query batch by batch on the engine alone, with its state in maps. */
import { batchOf, rowsOf, takeRows } from '../../../src/columns/batch.ts';
import { ROW_KIND_NAMES } from '../../../src/columns/row-kinds.ts';
import { take } from '../../../src/columns/take.ts';
import { BINARY } from '../../../src/columns/types.ts';
import { valueAt, vectorOf } from '../../../src/columns/values.ts';
import { analyze } from '../../../src/engine/analyze.ts';
import { execute } from '../../../src/engine/execute.ts';
import { planStreaming } from '../../../src/engine/streaming/planner.ts';
import { parseQuery } from '../../../src/sql/parse.ts';

const textAt = (keys, row) => Buffer.from(valueAt(keys, row)).toString('hex');
const keysOf = (texts) =>
  vectorOf(
    BINARY,
    texts.map((text) => new Uint8Array(Buffer.from(text, 'hex'))),
  );

export class MemoryState {
  values = new Map();
  timers = [];

  async get(keys) {
    return vectorOf(
      BINARY,
      Array.from({ length: keys.length }, (_, row) => this.values.get(textAt(keys, row)) ?? null),
    );
  }

  async put({ keys, values }) {
    for (let row = 0; row < keys.length; row++) {
      const value = valueAt(values, row);
      if (value === null) this.values.delete(textAt(keys, row));
      else this.values.set(textAt(keys, row), value);
    }
  }

  async putFirsts({ keys, values }, rows) {
    const met = new Set();
    const firsts = rows.filter((row) => !met.has(textAt(keys, row)) && met.add(textAt(keys, row)));
    await this.put({ keys: take(keys, firsts), values: take(values, firsts) });
    return firsts;
  }

  clear() {
    this.values.clear();
  }

  async *entries() {
    if (this.values.size > 0)
      yield { keys: keysOf([...this.values.keys()]), values: vectorOf(BINARY, [...this.values.values()]) };
  }

  async remind(keys, times) {
    for (let row = 0; row < keys.length; row++) {
      if (times[row] === Number.POSITIVE_INFINITY) continue;
      if (!Number.isInteger(times[row])) throw new Error(`A timer is set for ${times[row]}.`);
      this.timers.push({ key: textAt(keys, row), time: times[row] });
    }
  }

  async *due(time) {
    const due = this.timers.filter((timer) => timer.time <= time).sort((a, b) => a.time - b.time);
    this.timers = this.timers.filter((timer) => timer.time > time);
    if (due.length > 0) yield keysOf(due.map(({ key }) => key));
  }
}

/**
 * `tables` has, by name, `{ schema }` for a stream, with `retracts` if its rows begin with a kind such as '-U' and
 * perhaps the positions of its `key`, and `{ schema, rows }` for a table that stands still.
 * A field with `watermarkDelayMs` is event time.
 */
export class MemoryStream {
  states = new Map();
  watermark = Number.NEGATIVE_INFINITY;
  previousWatermark = Number.NEGATIVE_INFINITY;
  reached = new Map();
  late = 0;

  constructor(sql, tables, mode = 'append') {
    Object.assign(this, { sql, tables, mode });
    this.planned = this.plan();
  }

  plan() {
    const query = parseQuery(this.sql);
    const names = query.tables.map(({ table }) => table).filter(({ name }) => !this.tables[name].rows);
    const inputOf = ({ schema, retracts, key = [...schema.keys()] }) => ({
      retracts,
      identity: key.map((index) => ({ kind: 'column', type: schema[index].type, index })),
    });
    const streamed = new Map(names.map((name) => [name, inputOf(this.tables[name.name])]));
    return planStreaming(
      analyze(query, ({ name }) => this.tables[name].schema),
      streamed,
      this.mode,
    );
  }

  /** One batch of rows by table, planned afresh. A row of a changelog comes back with its kind first. */
  async batch(input = {}) {
    const { tables } = this;
    async function* scan(name, { columns, filter }) {
      const { schema, retracts, rows = input[name] ?? [] } = tables[name];
      let whole = batchOf(schema, retracts ? rows.map((row) => row.slice(1)) : rows);
      if (retracts) whole = { ...whole, kinds: Uint8Array.from(rows, ([kind]) => ROW_KIND_NAMES.indexOf(kind)) };
      const only = (wanted) => ({ ...whole, columns: wanted.map((column) => whole.columns[column]) });
      yield filter ? takeRows(only(columns), filter.select(only(filter.columns))) : only(columns);
    }
    const output = [];
    for await (const batch of execute(this.plan().plan, { scan, now: 0, stream: this })) {
      for (const [i, row] of rowsOf(batch).entries())
        output.push(batch.kinds ? [ROW_KIND_NAMES[batch.kinds[i]], ...row] : row);
    }
    this.previousWatermark = this.watermark;
    if (this.reached.size > 0) this.watermark = Math.min(...this.reached.values());
    return output;
  }

  /** A batch, and then the one without data that follows when the watermark has moved. */
  async feed(input) {
    const output = await this.batch(input);
    return this.planned.closes && this.watermark > this.previousWatermark
      ? [...output, ...(await this.batch())]
      : output;
  }

  /** How many keys all states hold. */
  get keyCount() {
    return [...this.states.values()].reduce((sum, state) => sum + state.values.size, 0);
  }

  state(name) {
    if (!this.states.has(name)) this.states.set(name, new MemoryState());
    return this.states.get(name);
  }

  advance(input, watermark) {
    this.reached.set(input, Math.max(watermark, this.reached.get(input) ?? watermark));
  }

  countLate(rows) {
    this.late += rows;
  }
}
