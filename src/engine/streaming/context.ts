/** What a stream lends its operators for one batch. All that they change commits with the checkpoint, or not at all. */
import type { BytesVector } from '../../columns/vector.ts';

export interface StreamContext {
  /** `name` is the same in every batch, and no other operator of the query has it. */
  state(name: string): KeyedState;
  /** Milliseconds since 1970, or -Infinity until there is one. Windows that end by it close in this batch. */
  readonly watermark: number;
  /** That of the batch before. As in Spark, this is the one that makes a row late. */
  readonly previousWatermark: number;
  /**
   * Input number `input` has got this far: its latest event time less its delay. The next batch's watermark is the least
   * over the inputs that have a WATERMARK, so each of them calls this in every batch, with -Infinity if it had no rows.
   */
  advance(input: number, watermark: number): void;
  countLate(rows: number): void;
  /**
   * Present when several functions share the batch. It stands between an operator's two stages, and gives the second what
   * the first made on any of them, for the keys whose state this one owns, in the order of the input.
   */
  exchange?(partials: AsyncIterable<StateEntries>): AsyncIterable<StateEntries>;
}

export interface StateEntries {
  readonly keys: BytesVector;
  readonly values: BytesVector;
}

/**
 * A map from bytes to bytes, with timers. A call costs what its keys cost, however many there are besides, but it may go
 * to the object store: pass many thousands of keys at a time. Every call sees the earlier ones. Await each before the next.
 */
export interface KeyedState {
  /** NULL where a key has no value. */
  get(keys: BytesVector): Promise<BytesVector>;
  /** A NULL value removes its key. Of two equal keys the later counts. The vectors are kept, and must not change. */
  put(entries: StateEntries): Promise<void>;
  /** Puts `rows` of the entries, but of equal keys only the first. Gives the rows that it has put. */
  putFirsts(entries: StateEntries, rows: Int32Array): Promise<Int32Array>;
  /** Removes every key, at no cost for each. */
  clear(): void;
  /** Every entry, in no useful order. Nothing may be put meanwhile. */
  entries(): AsyncIterable<StateEntries>;
  /**
   * Sets a timer for each key, at whole milliseconds since 1970. Infinity sets none. Timers cannot be cancelled, and a key
   * may have many.
   */
  remind(keys: BytesVector, times: Float64Array): Promise<void>;
  /**
   * Takes the timers at or before `time`, earliest first, and gives their keys. A key with several may come several times,
   * and may have no value any more. The other calls may be made meanwhile, but timers only set for after `time`.
   */
  due(time: number): AsyncIterable<BytesVector>;
}
