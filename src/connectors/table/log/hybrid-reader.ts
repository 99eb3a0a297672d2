/** Reads a table that has a Kafka log: a snapshot from its files, and the changes after it from the topic. */
import type { Batch, ScanRequest } from '../../../columns/batch.ts';
import { HeadraceError } from '../../../errors.ts';
import type { Platform } from '../../../platform/platform.ts';
import { type DeltaTable, openTable } from '../../../table/delta-table.ts';
import type { ScanOptions } from '../../../table/table-options.ts';
import { locationOf, type StreamedTable } from '../../definition.ts';
import { columnsToRead, selected } from '../../late-filter.ts';
import { ChangeReader, type Changes, type ReadLimits } from '../change-reader.ts';
import type { ChangePosition, LogPosition } from '../change-start.ts';
import { columnsUnder, START_AFRESH } from '../streamed-table.ts';
import { findLog, optionsOfLog, relayedVersion, type TableLog } from './state.ts';
import { type Slice, TopicReader, UNKNOWN_COUNT } from './topic-reader.ts';

/** Of the slice that `seek` looks ahead by. */
const FIRST_SLICE = { sliceRows: 1000, sliceBytes: 128 << 10 };

/**
 * The relay's place is taken before the table's version. So every change after that version lies past that place, and
 * those up to it that do are passed over.
 */
export async function startInLog(platform: Platform, log: TableLog, options: ScanOptions): Promise<ChangePosition> {
  const { id, table, progress } = log;
  const { topicId, offsets, counts } = progress;
  const { metadata, version } = (await openTable(platform, locationOf(table, platform.config))).head;
  const start = { tableId: metadata.id, part: 0, row: 0 };
  const place: LogPosition = {
    id,
    topicId,
    offsets,
    counts,
    after: version,
    early: options.eventual ? 'wanted' : undefined,
  };
  if (options.scan === 'full') return { ...start, phase: 'snapshot', version, log: place };
  if (options.timestamp === undefined) return { ...start, phase: 'changes', version: version + 1, log: place };

  const { connect, topic } = optionsOfLog(table);
  const partitions = offsets.map((_, partition) => ({ topic, partition }));
  const found = await (await connect(platform)).offsets(partitions, options.timestamp, 'read_uncommitted');
  const isEarlier = (partition: number) => found[partition] >= 0 && found[partition] < offsets[partition];
  const byTime = {
    offsets: offsets.map((offset, partition) => (isEarlier(partition) ? found[partition] : offset)),
    counts: counts.map((count, partition) => (isEarlier(partition) ? UNKNOWN_COUNT : count)),
  };
  return {
    ...start,
    phase: 'changes',
    version: 0,
    notBefore: options.timestamp,
    log: { ...place, ...byTime, after: -1 },
  };
}

export class HybridReader implements Changes {
  private ofTopic = { records: 0, bytes: 0 };
  private topic?: TopicReader;
  private slices?: AsyncIterator<Slice>;
  private limits: Omit<ReadLimits, 'isFull'> = { through: 0, ...FIRST_SLICE };
  private ahead?: Slice;
  private afterSlice?: ChangePosition;

  private constructor(
    private readonly platform: Platform,
    private readonly table: StreamedTable,
    private readonly log: TableLog,
    private readonly files: ChangeReader,
    private readonly start: ChangePosition & { readonly log: LogPosition },
  ) {}

  static async open(
    platform: Platform,
    table: StreamedTable,
    from: ChangePosition,
    place: LogPosition,
    latest?: DeltaTable,
  ) {
    const log = await findLog(platform, table);
    const files = await ChangeReader.open(platform, table, from, latest);
    if (log?.id === place.id) return new HybridReader(platform, table, log, files, { ...from, log: place });
    const message = `The Kafka log of table "${table.name}" was removed or moved while it was being read.`;
    throw new HeadraceError('CONFLICT', `${message} ${START_AFRESH}`);
  }

  get delta(): DeltaTable {
    return this.files.delta;
  }

  get latest(): number {
    return Math.max(relayedVersion(this.log), this.start.log.after);
  }

  get position(): ChangePosition {
    return this.afterSlice ?? { ...this.files.position, log: this.start.log };
  }

  get records(): number {
    return this.files.records + this.ofTopic.records;
  }

  get bytes(): number {
    return this.files.bytes + this.ofTopic.bytes;
  }

  get opened(): number {
    return this.files.opened;
  }

  async seek(limits: Pick<ReadLimits, 'through' | 'isFull'>): Promise<boolean> {
    if (this.isInSnapshot && (await this.files.seek({ ...limits, through: this.start.version }))) return true;
    return !this.isInSnapshot && (await this.lookAhead({ ...FIRST_SLICE, ...limits })) !== undefined;
  }

  async *read(request: ScanRequest, limits: ReadLimits): AsyncGenerator<Batch> {
    if (this.isInSnapshot) yield* this.files.read(request, { ...limits, through: this.start.version });
    if (this.isInSnapshot) return;
    const columns = columnsToRead(request);
    columnsUnder(this.table, columns, this.delta.head.metadata);
    while (!limits.isFull()) {
      const slice = await this.lookAhead(limits);
      if (!slice) return;
      const { rows, place, position } = slice;
      const batch = await rows.decode(this.table.columns, columns, place);
      this.ahead = undefined;
      this.afterSlice = position;
      this.ofTopic = { records: this.ofTopic.records + rows.length, bytes: this.ofTopic.bytes + rows.bytes };
      yield selected(batch, columns, request);
    }
  }

  async isIdle(): Promise<boolean> {
    return !(await this.seek({ through: Number.POSITIVE_INFINITY, isFull: () => false }));
  }

  async hasNews(): Promise<boolean> {
    const now = await findLog(this.platform, this.table);
    return (
      String(now?.progress.counts) !== String(this.log.progress.counts) || (await this.topic?.mayHaveEarly()) === true
    );
  }

  private get isInSnapshot(): boolean {
    return this.files.position.phase === 'snapshot';
  }

  private async lookAhead(limits: Omit<ReadLimits, 'isFull'>): Promise<Slice | undefined> {
    this.limits = limits;
    if (this.ahead) return this.ahead;
    this.topic ??= new TopicReader(this.platform, this.log, this.delta.head, { ...this.position, log: this.start.log });
    this.slices ??= this.topic.slices(() => this.limits);
    const step = await this.slices.next();
    if (step.done) this.afterSlice = this.topic.position;
    else this.ahead = step.value;
    return this.ahead;
  }
}
