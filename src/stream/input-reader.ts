/** Gives a query one source's part of a batch. The source is read once and to its end, however the query scans it. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import type { ReadObserver, SourceBatch } from '../connectors/connector.ts';
import { selected } from '../connectors/late-filter.ts';
import { columnsOf } from '../engine/expression.ts';
import { inputsOf, type Plan, type PlanOf } from '../engine/plan.ts';
import type { Name } from '../sql/ast.ts';

/** The most input for a batch that has to be held in memory. */
export const HELD_INPUT_BYTES = 8 << 20;

/** If an optimised plan scans a source in several places, as in a join with itself: the columns that they need. */
export function sharedColumns(plan: Plan, isSource: (table: Name) => boolean): number[] | undefined {
  const scans = new Set<PlanOf<'scan'>>();
  const parts = new Set([plan]);
  for (const part of parts) {
    if (part.kind === 'scan' && isSource(part.reference)) scans.add(part);
    for (const input of part.kind === 'streaming' ? part.inputs : inputsOf(part)) parts.add(input);
  }
  if (scans.size < 2) return undefined;
  return [...new Set([...scans].flatMap(({ columns, filter }) => [...columns, ...columnsOf(filter ? [filter] : [])]))];
}

export class InputReader {
  private reading?: AsyncIterator<Batch>;
  private held?: Promise<Batch[]>;

  constructor(
    private readonly input: SourceBatch<unknown> | undefined,
    private readonly observer: ReadObserver,
    private readonly shared?: readonly number[],
  ) {}

  async *scan(request: ScanRequest): AsyncGenerator<Batch> {
    const { shared } = this;
    if (!shared) return yield* this.read(request);
    this.held ??= this.readAll({ columns: shared });
    for (const batch of await this.held) yield selected(batch, shared, request);
  }

  /** What the query did not need counts as read all the same. */
  async finish() {
    for await (const _ of this.read({ columns: [] }));
    return this.input?.result();
  }

  /** For a batch that has failed. */
  async close(): Promise<void> {
    await this.reading?.return?.();
  }

  /** Leaving early does not end the source's own read. */
  private async *read(request: ScanRequest): AsyncGenerator<Batch> {
    if (!this.input) return;
    this.reading ??= this.input.read(request, this.observer)[Symbol.asyncIterator]();
    for (let next = await this.reading.next(); !next.done; next = await this.reading.next()) yield next.value;
  }

  private async readAll(request: ScanRequest): Promise<Batch[]> {
    const batches: Batch[] = [];
    for await (const batch of this.read(request)) batches.push(batch);
    return batches;
  }
}
