/**
 * A managed table as a stream's source. Its entry among the table's readers holds the last version whose changes are all
 * in the sink. That keeps later versions from expiring, answers AWAIT, and gets past commits that changed no row
 * without a write of the checkpoint.
 */

import type { Batch, ScanRequest } from '../../columns/batch.ts';
import { HeadraceError } from '../../errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { type DeltaTable, openTable } from '../../table/delta-table.ts';
import { addReader, advanceReader, findReader, removeReader } from '../../table/readers.ts';
import { scanOptions } from '../../table/table-options.ts';
import type { PlanRequest, ReadObserver, Source, SourceBatch, SourcePlan } from '../connector.ts';
import { locationOf, type StreamedTable } from '../definition.ts';
import type { Changes } from './change-reader.ts';
import { type ChangePosition, checkRetained, discoveryInterval } from './change-start.ts';
import { describeFault, findLog } from './log/state.ts';
import { openChanges, startChanges } from './table-changes.ts';

/** Each takes a request or two. */
const MOST_OPENED = 500;
const SHORTEST_POLL = 1000;
const LONGEST_POLL = 30_000;
/** A table is polled this many times in as long as it has been quiet. */
const POLLS_PER_QUIET_TIME = 4;

interface TableOffset {
  readonly position: ChangePosition;
  /** When the stream came to it. */
  readonly at: number;
}

/** A goal is a version. */
export class TableSource implements Source<TableOffset, number> {
  private readonly location: string;

  constructor(
    private readonly platform: Platform,
    private readonly table: StreamedTable,
    private readonly scope: string,
    private readonly stream: string,
  ) {
    this.location = locationOf(table, platform.config);
  }

  /** In this order: upkeep that has not seen the entry may be removing the start even now. */
  async begin(): Promise<TableOffset> {
    const { platform, table, location, scope, stream } = this;
    const delta = await openTable(platform, location);
    // Early messages repeat, which would put a count or a table without a key wrong for good. So a stream has to ask.
    const options = scanOptions(delta, { values: { 'log.consistency': 'transactional', ...table.hint } });
    const position = await startChanges(platform, table, delta, options);
    await addReader(platform, location, scope, { stream, version: position.version - 1 });
    await checkRetained(platform, delta, position);
    return { position, at: platform.clock.now() };
  }

  async plan({ offset, goal, maxBytes }: PlanRequest<TableOffset, number>): Promise<SourcePlan<TableOffset>> {
    if (!offset) throw new Error(`Stream "${this.stream}" has no start in table "${this.table.name}".`);
    const { platform } = this;
    const done = await this.lastDone();
    const { position } = offset;
    const from: ChangePosition =
      done < position.version ? position : { ...position, phase: 'changes', version: done + 1, part: 0, row: 0 };
    const reader = await openChanges(platform, this.table, from);
    const through = Math.min(goal ?? Number.POSITIVE_INFINITY, reader.latest);
    const hasInput = await reader.seek({ through, isFull: () => reader.opened >= MOST_OPENED });
    const { version } = reader.position;
    if (version - 1 > done) await advanceReader(platform, this.location, this.scope, version - 1);
    if (hasInput) return new ChangeBatch(platform, reader, through, maxBytes);
    if (version > through) return { kind: 'idle', pollAt: this.nextPoll(reader.delta, offset) };
    // In Kafka, what is left lies behind a transaction that is still open.
    return { kind: 'idle', pollAt: platform.clock.now() + (position.log ? SHORTEST_POLL : 0) };
  }

  acknowledge({ position }: TableOffset): Promise<void> {
    return advanceReader(this.platform, this.location, this.scope, position.version - 1);
  }

  async mark(): Promise<number> {
    return (await openTable(this.platform, this.location)).head.version;
  }

  async hasReached(goal: number): Promise<boolean> {
    return (await this.lastDone()) >= goal;
  }

  /** In versions. A stream whose table is gone can still be described. */
  async backlog(): Promise<number> {
    const reader = await findReader(this.platform, this.location, this.scope);
    const latest = await this.mark().catch(noneIfRefused);
    return reader && latest !== undefined ? Math.max(0, latest - reader.version) : 0;
  }

  async fault(): Promise<string | undefined> {
    return describeFault(await findLog(this.platform, this.table));
  }

  forget(): Promise<void> {
    return removeReader(this.platform, this.location, this.scope);
  }

  private async lastDone(): Promise<number> {
    return (await findReader(this.platform, this.location, this.scope))?.version ?? -1;
  }

  /** Our own commits wake the stream, so polling is only for those of other writers. */
  private nextPoll(delta: DeltaTable, { at }: TableOffset): number {
    const now = this.platform.clock.now();
    const backedOff = Math.min(Math.max((now - at) / POLLS_PER_QUIET_TIME, SHORTEST_POLL), LONGEST_POLL);
    return now + (discoveryInterval(this.table, delta) ?? backedOff);
  }
}

class ChangeBatch implements SourceBatch<TableOffset> {
  readonly kind = 'batch';

  constructor(
    private readonly platform: Platform,
    private readonly reader: Changes,
    private readonly through: number,
    private readonly maxBytes: number,
  ) {}

  get overBudget(): boolean {
    return this.reader.position.version <= this.through;
  }

  async *read(request: ScanRequest, observer: ReadObserver): AsyncGenerator<Batch> {
    const { reader, through, maxBytes } = this;
    const isFull = () => reader.bytes >= maxBytes || reader.opened >= MOST_OPENED;
    const slices = { sliceRows: Number.POSITIVE_INFINITY, sliceBytes: maxBytes };
    for await (const batch of reader.read(request, { through, ...slices, isFull })) {
      yield batch;
      await observer.tick();
    }
  }

  result() {
    const { position, records, bytes } = this.reader;
    return { offset: { position, at: this.platform.clock.now() }, records, bytes };
  }
}

function noneIfRefused(error: unknown): undefined {
  if (error instanceof HeadraceError) return undefined;
  throw error;
}
