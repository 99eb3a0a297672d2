/**
 * Runs an operator a batch at a time, and tells which row gave each of its rows. It is one run for all the batches, so a
 * joined table or a subquery is read once, and not at all if no row comes.
 */
import type { Batch } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import { INT } from '../../columns/types.ts';
import type { BytesVector, Int32Vector } from '../../columns/vector.ts';
import { type ExecutionContext, execute } from '../execute.ts';
import { integers } from '../kernels/rows.ts';
import { mapInputs, type Plan, sealed } from '../plan.ts';
import { decodeRows, encodeRows } from './row-codec.ts';

export interface Traced {
  readonly rows: Batch;
  /** For each of them, the position of the row that gave it. They ascend. */
  readonly origins: Int32Array;
}

/** Where an operator gives the mark, which is the first column of `input`. */
export const markIn = (operator: Plan, input: Plan) =>
  operator.kind === 'join' && operator.right === input ? operator.left.schema.length : 0;

export class TracedOperator {
  private readonly output: AsyncIterator<Batch>;
  private readonly mark: number;
  private awaited?: Promise<IteratorResult<Batch>>;
  private offer: (batch: Batch | undefined) => void = () => {};
  private offered = this.nextOffer();
  private taken = () => {};

  /** The operator takes the rows of `input` one by one, in order, and hands on their marks, which are BINARY. */
  constructor(operator: Plan, input: Plan, context: ExecutionContext) {
    const fed: Plan = { kind: 'streaming', inputs: [], schema: input.schema, run: () => this.input() };
    const plan = mapInputs(operator, (each) => (each === input ? fed : each));
    this.output = execute(sealed(plan), context)[Symbol.asyncIterator]();
    this.mark = markIn(operator, input);
  }

  /** The rows have positions in place of their marks. To be read to the end before the next call. */
  async *run(batch: Batch): AsyncGenerator<Traced> {
    const positions = encodeRows([integers(rowRange(0, batch.length), null)], batch.length);
    this.offer({ ...batch, columns: batch.columns.with(0, positions) });
    for (;;) {
      // An operator that asks for another batch has given all that it will for this one.
      const next = await new Promise<IteratorResult<Batch> | undefined>((resolve, reject) => {
        this.taken = () => resolve(undefined);
        this.awaited ??= this.output.next();
        this.awaited.then(resolve, reject);
      });
      if (!next || next.done) return;
      this.awaited = undefined;
      const [origins] = decodeRows([INT], next.value.columns[this.mark] as BytesVector) as Int32Vector[];
      yield { rows: next.value, origins: origins.values.subarray(0, next.value.length) };
    }
  }

  async close(): Promise<void> {
    this.offer(undefined);
    await this.output.return?.();
  }

  private nextOffer(): Promise<Batch | undefined> {
    return new Promise((resolve) => {
      this.offer = resolve;
    });
  }

  private async *input(): AsyncGenerator<Batch> {
    for (let batch = await this.offered; batch; batch = await this.offered) {
      this.offered = this.nextOffer();
      yield batch;
      this.taken();
    }
  }
}
