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

  /** Gives the first row of each key that is new, and remembers those until the watermark reaches their expiries. */
  async admit(keys: BytesVector, expiries: Float64Array): Promise<Int32Array> {
    const seen = new Uint8Array(keys.length);
    await this.look(keys, unseenBetween(seen, expiries, NEVER, NEVER), seen);
    for (const [generation, latest] of this.latest.entries()) {
      if (latest === FREE) continue;
      const rows = unseenBetween(seen, expiries, FREE, this.renews ? NEVER : latest);
      await this.look(keys, rows, seen, GENERATIONS[generation]);
    }
    const lasting = await this.keepForever(keys, unseenBetween(seen, expiries, NEVER, NEVER));
    const passing = await this.keep(keys, expiries, unseenBetween(seen, expiries, FREE, Number.MAX_VALUE));
    if (lasting.length === 0 || passing.length === 0) return lasting.length === 0 ? passing : lasting;
    return Int32Array.from([...lasting, ...passing]).sort();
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

  private async keepForever(keys: BytesVector, rows: Int32Array): Promise<Int32Array> {
    return rows.length === 0 ? rows : this.step.state().putFirsts({ keys, values: empties(keys.length) }, rows);
  }

  private async keep(keys: BytesVector, expiries: Float64Array, rows: Int32Array): Promise<Int32Array> {
    if (rows.length === 0) return rows;
    const values = this.renews ? encodeRows([doubles(expiries)], keys.length) : empties(keys.length);
    const firsts = await this.step.state(GENERATIONS[this.current]).putFirsts({ keys, values }, rows);
    this.latest[this.current] = Math.max(this.latest[this.current], latestAmong(expiries, firsts));
    this.changed = true;
    return firsts;
  }
}

function unseenBetween(seen: Uint8Array, expiries: Float64Array, earliest: number, latest: number): Int32Array {
  const rows = new Int32Array(seen.length);
  let count = 0;
  for (let row = 0; row < seen.length; row++) {
    if (seen[row] === 0 && expiries[row] >= earliest && expiries[row] <= latest) rows[count++] = row;
  }
  return rows.subarray(0, count);
}

function latestAmong(expiries: Float64Array, rows: Int32Array): number {
  let latest = FREE;
  for (let i = 0; i < rows.length; i++) if (expiries[rows[i]] > latest) latest = expiries[rows[i]];
  return latest;
}
