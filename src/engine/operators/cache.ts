/** The CACHE hint: a query from WITH is computed once, and its rows are kept for all its readers. */
import { type Batch, batchBytes, concatBatches } from '../../columns/batch.ts';
import { concatBytes } from '../../columns/concat.ts';
import { BINARY, type Schema } from '../../columns/types.ts';
import type { PlanOf } from '../plan.ts';
import { decodeRows, encodeRows } from '../streaming/row-codec.ts';

/** Somewhere to put bytes until the query ends. */
export interface Spill {
  write(bytes: Uint8Array): Promise<string>;
  read(name: string): Promise<Uint8Array>;
  remove(names: readonly string[]): Promise<void>;
}

/** For all the caches of a query. Its joins and aggregations have their own. */
const BUDGET_BYTES = 32 << 20;
const SPILLED_PART_BYTES = 4 << 20;

interface Spilled {
  readonly name: string;
  readonly length: number;
  readonly hasKinds: boolean;
}

/** With `rest`, the rows did not fit: only the reader that computed them has these and goes on to the others. */
interface Filled {
  readonly parts: (Batch | Spilled)[];
  readonly rest?: AsyncIterator<Batch>;
}

/** With a byte for each row's kind. */
const sizeOf = (batch: Batch) => batchBytes(batch) + batch.length;

/** The caches of one run of a query. */
export class Caches {
  private readonly filled = new Map<object, Promise<Filled>>();
  private readonly written: string[] = [];
  private held = 0;

  constructor(private readonly spill: Spill | undefined) {}

  async *read(
    { shared, spills, schema }: PlanOf<'cache'>,
    compute: () => AsyncGenerator<Batch>,
  ): AsyncGenerator<Batch> {
    if (shared.readers < 2) return yield* compute();
    const earlier = this.filled.get(shared);
    const filling = earlier ?? this.fill(compute(), spills ? this.spill : undefined);
    this.filled.set(shared, filling);
    const { parts, rest } = await filling;
    if (!rest) {
      for (const part of parts) yield 'name' in part ? await this.fetch(part, schema) : part;
      return;
    }
    if (earlier) return yield* compute();
    try {
      for (const part of parts.splice(0)) {
        if ('name' in part) continue;
        this.held -= sizeOf(part);
        yield part;
      }
      for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
    } finally {
      await rest.return?.();
    }
  }

  async *closedAfter(result: AsyncIterable<Batch>): AsyncGenerator<Batch> {
    try {
      yield* result;
    } finally {
      // What this fails to remove expires.
      if (this.written.length > 0) await Promise.allSettled([this.spill?.remove(this.written)]);
    }
  }

  private async fill(input: AsyncGenerator<Batch>, spill: Spill | undefined): Promise<Filled> {
    const parts: Filled['parts'] = [];
    let pending: Batch[] = [];
    let pendingBytes = 0;
    let isFull = false;
    for (let next = await input.next(); !next.done; next = await input.next()) {
      const size = sizeOf(next.value);
      isFull ||= this.held + size > BUDGET_BYTES;
      if (!isFull || !spill) {
        this.held += size;
        parts.push(next.value);
        if (isFull) return { parts, rest: input };
        continue;
      }
      pending.push(next.value);
      pendingBytes += size;
      if (pendingBytes < SPILLED_PART_BYTES) continue;
      parts.push(await this.store(concatBatches(pending), spill));
      [pending, pendingBytes] = [[], 0];
    }
    if (spill && pending.length > 0) parts.push(await this.store(concatBatches(pending), spill));
    return { parts };
  }

  /** The rows' offsets, their kinds if they have any, and the rows. */
  private async store({ columns, length, kinds }: Batch, spill: Spill): Promise<Spilled> {
    const { offsets, data } = encodeRows(columns, length);
    const head = new Uint8Array(offsets.buffer, offsets.byteOffset, 4 * (length + 1));
    const name = await spill.write(concatBytes([head, kinds?.subarray(0, length) ?? new Uint8Array(0), data]));
    this.written.push(name);
    return { name, length, hasKinds: kinds !== undefined };
  }

  private async fetch({ name, length, hasKinds }: Spilled, schema: Schema): Promise<Batch> {
    const bytes = (await this.spill?.read(name)) ?? new Uint8Array(0);
    const start = 4 * (length + 1);
    const offsets = new Int32Array(new Uint8Array(bytes.subarray(0, start)).buffer);
    const data = bytes.subarray(start + (hasKinds ? length : 0));
    const rows = { layout: 'bytes', type: BINARY, length, validity: null, offsets, data } as const;
    const columns = decodeRows(
      schema.map(({ type }) => type),
      rows,
    );
    return { length, columns, ...(hasKinds && { kinds: bytes.subarray(start, start + length) }) };
  }
}
