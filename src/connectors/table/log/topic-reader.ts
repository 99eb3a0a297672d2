/** Reads a table's changes from its topic, a slice of one partition at a time. */
import { UPDATE_BEFORE } from '../../../columns/row-kinds.ts';
import { HeadraceError } from '../../../errors.ts';
import { type Messages, readMessages } from '../../../formats/kafka/messages.ts';
import { type Fetched, type Kafka, partitionName } from '../../../platform/kafka/kafka.ts';
import type { Platform } from '../../../platform/platform.ts';
import type { LogHead } from '../../../table/snapshot.ts';
import type { ReadLimits } from '../change-reader.ts';
import type { ChangePosition, LogPosition } from '../change-start.ts';
import { START_AFRESH } from '../streamed-table.ts';
import { MessageReader } from './message-reader.ts';
import { RowList } from './row-json.ts';
import { optionsOfLog, relayedVersion, type TableLog } from './state.ts';
import { FETCH_BYTES } from './topic.ts';

const PARTITIONS_AT_ONCE = 4;
/** A transaction shows in a partition a moment after its commit has returned. */
const LONGEST_PAUSE = 100;
/** The count of a partition that was entered by time, until its first change tells. */
export const UNKNOWN_COUNT = -1;

export interface Slice {
  readonly rows: RowList;
  readonly place: string;
  /** Just after these rows. */
  readonly position: ChangePosition;
}

export class TopicReader {
  private readonly topic: string;
  private readonly offsets: number[];
  private readonly counts: number[];
  /** By partition: every version up to this one has been read there. */
  private readonly done: number[];
  private early: LogPosition['early'];

  constructor(
    private readonly platform: Platform,
    private readonly log: TableLog,
    private readonly head: LogHead,
    private readonly from: ChangePosition & { readonly log: LogPosition },
  ) {
    const { topicId, offsets, counts, early } = from.log;
    this.topic = optionsOfLog(log.table).topic;
    this.offsets = offsets.map((offset) => (topicId === log.progress.topicId ? offset : 0));
    this.counts = [...counts];
    this.done = counts.map(() => from.version - 1);
    this.early = early;
  }

  /** After all that has been looked at. */
  get position(): ChangePosition {
    const { from, log, early } = this;
    const relayed = relayedVersion(log);
    const done = this.done.map((version, i) => (this.lacking(i) > 0 ? version : Math.max(version, relayed)));
    const place = { topicId: log.progress.topicId, offsets: [...this.offsets], counts: [...this.counts] };
    return { ...from, version: Math.min(...done) + 1, log: { ...from.log, ...place, early } };
  }

  /** Whether early messages, of which the log's item says nothing, may have come. */
  async mayHaveEarly(): Promise<boolean> {
    if (!this.early) return false;
    const places = this.offsets.map((_, partition) => ({ topic: this.topic, partition }));
    const ends = await (await this.connect()).offsets(places, 'latest', 'read_committed');
    return ends.some((end, partition) => end !== this.offsets[partition]);
  }

  /** `limits` is asked again for each slice. */
  async *slices(limits: () => Omit<ReadLimits, 'isFull'>): AsyncGenerator<Slice> {
    const { topic, offsets } = this;
    const partitions = [...offsets.keys()].filter((partition) => this.early || this.lacking(partition) > 0);
    // The fullest first, so that none starves while every read ends at a limit.
    const open = partitions.sort((a, b) => this.lacking(b) - this.lacking(a));
    for (let pause = 5; open.length > 0; ) {
      const kafka = await this.connect();
      const group = open.splice(0, PARTITIONS_AT_ONCE);
      const places = group.map((partition) => ({ topic, partition, offset: offsets[partition] }));
      for (const [i, fetched] of (await kafka.fetch(places, FETCH_BYTES, 'read_committed')).entries()) {
        const partition = group[i];
        const outcome = fetched
          ? yield* this.slicesOf(partition, fetched, limits)
          : await this.reenter(kafka, partition);
        if (outcome === 'more' || (outcome === 'hidden' && pause < LONGEST_PAUSE)) open.push(partition);
        if (outcome !== 'hidden' || pause >= LONGEST_PAUSE) continue;
        await this.platform.clock.sleep(pause);
        pause *= 2;
      }
    }
  }

  private *slicesOf(partition: number, fetched: Fetched, limits: () => Omit<ReadLimits, 'isFull'>) {
    const { offsets, counts, log } = this;
    const place = partitionName({ topic: this.topic, partition });
    const reading = readMessages(fetched, offsets[partition], Number.POSITIVE_INFINITY, place);
    let step = reading.next();
    for (; !step.done; step = reading.next()) {
      const messages = step.value;
      for (let next = 0; next < messages.count; ) {
        const rows = new RowList();
        next = this.gather(partition, messages, next, rows, limits());
        if (rows.length > 0) yield { rows, place, position: this.position };
        if (next < 0) return 'stopped';
      }
    }
    offsets[partition] = step.value;
    if (step.value < fetched.end) return 'more';
    if (this.lacking(partition) <= 0) return 'stopped';
    if (step.value < log.progress.offsets[partition]) return 'hidden';
    if (counts[partition] !== UNKNOWN_COUNT) throw this.lost(partition, log.progress.counts[partition]);
    counts[partition] = log.progress.counts[partition];
    return 'stopped';
  }

  /** Adds rows until the slice is full. Returns the next message, or -1 at one of a version that is not wanted yet. */
  private gather(
    partition: number,
    messages: Messages,
    first: number,
    rows: RowList,
    limits: Omit<ReadLimits, 'isFull'>,
  ) {
    const { offsets, counts, done } = this;
    const { notBefore = Number.NEGATIVE_INFINITY, log: start } = this.from;
    const message = new MessageReader(this.log.id, messages);
    let next = first;
    for (; next < messages.count && rows.length < limits.sliceRows && rows.bytes < limits.sliceBytes; next++) {
      let isWanted = message.moveTo(next);
      const { version, sequence } = message;
      const isInTime = messages.timestamps[next] >= notBefore;
      if (isWanted && message.isEarly) {
        // Of a batch that has committed, the relay has the better word.
        isWanted = this.early !== undefined && isInTime && !message.isCommittedIn(this.head);
        if (isWanted) this.early = 'taken';
      } else if (isWanted && sequence < 0) isWanted = this.early === 'taken';
      else if (isWanted && sequence < counts[partition]) isWanted = false;
      else if (isWanted) {
        if (sequence > counts[partition] && counts[partition] !== UNKNOWN_COUNT) throw this.lost(partition, sequence);
        done[partition] = Math.max(done[partition], Math.min(version - 1, relayedVersion(this.log)));
        if (version > limits.through) return -1;
        counts[partition] = sequence + 1;
        // A correction may put a key back to before the start, so all that follows an early message counts.
        isWanted = this.early === 'taken' || (version > start.after && isInTime);
      }
      offsets[partition] = messages.offsets[next] + 1;
      // A `+U` brings its own `-U`, so that no slice ends between the two.
      if (!isWanted || message.op === UPDATE_BEFORE) continue;
      if (message.beforeStart >= 0) rows.add(UPDATE_BEFORE, message.bytes, message.beforeStart, message.beforeEnd);
      rows.add(message.op, message.bytes, message.rowStart, message.rowEnd);
    }
    return next;
  }

  /** The offset is out of range. That need not be a loss: a transaction's marker expires too. */
  private async reenter(kafka: Kafka, partition: number): Promise<'more' | 'stopped'> {
    const { topic, offsets, log } = this;
    const exists = (await kafka.topics([topic])).some(({ partitions }) => partition < partitions);
    const [earliest] = exists ? await kafka.offsets([{ topic, partition }], 'earliest') : [-1];
    if (earliest > offsets[partition]) {
      offsets[partition] = earliest;
      return 'more';
    }
    if (this.lacking(partition) > 0) throw this.lost(partition, log.progress.counts[partition]);
    return 'stopped';
  }

  private lacking(partition: number): number {
    return this.log.progress.counts[partition] - this.counts[partition];
  }

  private connect(): Promise<Kafka> {
    return optionsOfLog(this.log.table).connect(this.platform);
  }

  private lost(partition: number, end: number): HeadraceError {
    const { topic, counts, offsets, log } = this;
    const count = end - Math.max(counts[partition], 0);
    const what = `${count} ${count === 1 ? 'change' : 'changes'} of table "${log.table.name}" near offset ${offsets[partition]}`;
    const message = `Kafka partition ${partitionName({ topic, partition })} has lost ${what}, before they were read`;
    return new HeadraceError('NOT_FOUND', `${message}, to retention, compaction or deletion. ${START_AFRESH}`);
  }
}
