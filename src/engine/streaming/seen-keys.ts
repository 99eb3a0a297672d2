/**
 * The keys that a DISTINCT has met. Those that expire lie in a few generations, each a state of its own that is cleared
 * whole once its last key has expired, since a timer and a removal for every key would cost more than the rest of the work.
 * A batch starts a new generation if one is free. So an expired key may linger for about as long again as it lived.
 *
 * The operator's own state has the keys that never expire and, under the empty key, when each generation does.
 */
import { take } from '../../columns/take.ts';
import { BINARY, DOUBLE } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { allocate, type BytesVector, type Float64Vector } from '../../columns/vector.ts';
import { rowsThat } from './chunks.ts';
import type { Step } from './flow.ts';
import { doubles } from './join-records.ts';
import { decodeRows, encodeRows } from './row-codec.ts';

export const GENERATIONS = ['a', 'b', 'c', 'd'];

const FREE = Number.NEGATIVE_INFINITY;
const NEVER = Number.POSITIVE_INFINITY;

const empties = (length: number) => allocate(BINARY, length) as BytesVector;
const some = (keys: BytesVector, rows: Int32Array) =>
  rows.length === keys.length ? keys : (take(keys, rows) as BytesVector);

/** For one batch. */
export class SeenKeys {
  private readonly current: number;
  private changed = false;

  /** With `renews`, a key may come again with another expiry, which is then its value. Otherwise it fixes its expiry. */
  static async open(step: Step, renews: boolean): Promise<SeenKeys> {
    const stored = await step.state().get(empties(1));
    const columns = decodeRows(
      GENERATIONS.map(() => DOUBLE),
      stored,
    ) as Float64Vector[];
    return new SeenKeys(
      step,
      renews,
      columns.map(({ values, validity }) => (isValid(validity, 0) ? values[0] : FREE)),
    );
  }

  private constructor(
    private readonly step: Step,
    private readonly renews: boolean,
    /** Each generation's latest expiry. */
    private readonly latest: number[],
  ) {
    this.current = latest.indexOf(latest.includes(FREE) ? FREE : Math.max(...latest));
  }

  /** Gives the rows whose keys are new, and remembers those until the watermark reaches their expiries. */
  async admit(keys: BytesVector, expiries: Float64Array): Promise<Int32Array> {
    const seen = new Uint8Array(keys.length);
    await this.look(
      keys,
      rowsThat(keys.length, (row) => expiries[row] === NEVER),
      seen,
    );
    for (const [generation, latest] of this.latest.entries()) {
      if (latest === FREE) continue;
      await this.look(
        keys,
        rowsThat(keys.length, (row) => this.renews || expiries[row] <= latest),
        seen,
        GENERATIONS[generation],
      );
    }
    const lasting = rowsThat(keys.length, (row) => seen[row] === 0 && expiries[row] === NEVER);
    if (lasting.length > 0) await this.step.state().put({ keys: some(keys, lasting), values: empties(lasting.length) });
    const passing = rowsThat(keys.length, (row) => seen[row] === 0 && expiries[row] !== NEVER);
    if (passing.length > 0) await this.keep(some(keys, passing), take(doubles(expiries), passing) as Float64Vector);
    return rowsThat(keys.length, (row) => seen[row] === 0);
  }

  /** Ends the batch. */
  async close(): Promise<void> {
    for (const [generation, latest] of this.latest.entries()) {
      if (latest === FREE || latest > this.step.watermark) continue;
      this.step.state(GENERATIONS[generation]).clear();
      this.latest[generation] = FREE;
      this.changed = true;
    }
    if (!this.changed) return;
    const values = encodeRows(
      this.latest.map((latest) => doubles(Float64Array.of(latest))),
      1,
    );
    await this.step.state().put({ keys: empties(1), values });
  }

  private async look(keys: BytesVector, rows: Int32Array, seen: Uint8Array, generation?: string): Promise<void> {
    if (rows.length === 0) return;
    const found = await this.step.state(generation).get(some(keys, rows));
    const expiries = this.renews ? (decodeRows([DOUBLE], found)[0] as Float64Vector).values : undefined;
    for (let i = 0; i < rows.length; i++) {
      if (isValid(found.validity, i) && (!expiries || expiries[i] > this.step.previousWatermark)) seen[rows[i]] = 1;
    }
  }

  private keep(keys: BytesVector, expiries: Float64Vector): Promise<void> {
    let latest = this.latest[this.current];
    for (let row = 0; row < keys.length; row++) latest = Math.max(latest, expiries.values[row]);
    this.latest[this.current] = latest;
    this.changed = true;
    const values = this.renews ? encodeRows([expiries], keys.length) : empties(keys.length);
    return this.step.state(GENERATIONS[this.current]).put({ keys, values });
  }
}
