/**
 * Sends a table's committed changes to its topic, in order and once. Before a Kafka transaction commits, the log's item
 * says where it would lead, and only the holder of the lease can write that. The next holder fences the producer, and
 * then looks in the topic whether it did commit.
 */
import { allColumns, type Batch } from '../../../columns/batch.ts';
import { messageOf } from '../../../errors.ts';
import { type Kafka, type Producer, partitionsOf, type Topic } from '../../../platform/kafka/kafka.ts';
import type { Item } from '../../../platform/key-value-store.ts';
import { isHeld, newLease } from '../../../platform/lease.ts';
import type { Platform } from '../../../platform/platform.ts';
import { updateItem } from '../../../platform/stored.ts';
import { type DeltaTable, openTable } from '../../../table/delta-table.ts';
import { advanceReader } from '../../../table/readers.ts';
import { locationOf } from '../../definition.ts';
import { ChangeReader } from '../change-reader.ts';
import { streamedTable } from '../streamed-table.ts';
import { correctionsOf, type Patience, unconfirmedIn } from './corrections.ts';
import { MessageReader } from './message-reader.ts';
import { MessageWriter, type Stamp } from './message-writer.ts';
import { logKey, optionsOfLog, type Progress, relayedVersion, relayScope, type TableLog } from './state.ts';
import { ensureTopic, messagesBetween } from './topic.ts';

const LEASE_MILLISECONDS = 30_000;
const LONGEST_BACK_OFF = 60_000;
/** A larger version takes several transactions. Readers wait for each, and the broker limits its time. */
const TRANSACTION_BYTES = 64 << 20;
const TRANSACTION_MILLISECONDS = 20_000;
const SLICES = { sliceRows: 1 << 15, sliceBytes: 1 << 20 };

interface Session {
  readonly kafka: Kafka;
  readonly topic: Topic;
  readonly producer: Producer;
}

export class Relay {
  /** Ahead of the item's, which is written only when it has to be. */
  private progress: Progress;
  private checked: TableLog['checked'];
  private isUncertain: boolean;
  private session?: Session;

  private constructor(
    private readonly platform: Platform,
    private item: Item<TableLog>,
    private readonly holder: string,
    private readonly until: number,
  ) {
    this.progress = item.value.progress;
    this.checked = item.value.checked;
    this.isUncertain = item.value.pending !== undefined;
  }

  /** The log as it stands, if another function is at work or a retry is not due. The relay stops soon after `until`. */
  static async take(platform: Platform, table: string, until: number): Promise<Relay | TableLog | undefined> {
    const holder = platform.uuid();
    const item = await updateItem<TableLog>(platform, logKey(table), (log) => {
      if (!log || isHeld(platform, log.lease) || (log.fault?.retryAt ?? 0) > platform.clock.now()) return undefined;
      return { ...log, lease: newLease(platform, holder, LEASE_MILLISECONDS) };
    });
    return item?.value.lease?.holder === holder ? new Relay(platform, item, holder, until) : item?.value;
  }

  get log(): TableLog {
    return this.item.value;
  }

  /** With `patience` it also corrects early messages. Returns whether it got through. A failure becomes the log's fault. */
  async run(patience?: Patience): Promise<boolean> {
    const { platform } = this;
    const location = locationOf(this.log.table, platform.config);
    let fault: TableLog['fault'];
    let isThrough = false;
    try {
      const delta = await openTable(platform, location);
      if (this.log.pending) await this.settle(this.log.pending);
      isThrough = await this.sendChanges(delta);
      if (isThrough && patience && this.checked) isThrough = await this.correct(delta, this.checked, patience);
    } catch (error) {
      const tries = (this.log.fault?.tries ?? 0) + 1;
      const retryAt = platform.clock.now() + Math.min(500 * 2 ** tries, LONGEST_BACK_OFF);
      fault = { message: messageOf(error), tries, retryAt };
      platform.log('relay will retry', { table: this.log.table.name, error: fault.message });
      // If this fails too, the next relay's fence does it.
      if (!this.isUncertain) await this.session?.producer.abort().catch(() => {});
    }
    const { progress, checked } = this;
    const settled = !this.isUncertain && { progress, pending: undefined };
    await this.update({ ...settled, ...(checked && { checked }), fault, lease: undefined });
    const { name, id } = this.log.table;
    await advanceReader(platform, location, relayScope(name), relayedVersion(this.log), id);
    return isThrough;
  }

  private async sendChanges(delta: DeltaTable): Promise<boolean> {
    const { platform } = this;
    const { clock } = platform;
    const table = streamedTable(this.log.table, delta, {});
    const reader = await ChangeReader.open(platform, table, this.progress.position, delta);
    const through = delta.head.version;
    while (await reader.seek({ through, isFull: () => clock.now() > this.until })) {
      const [bytes, end] = [reader.bytes + TRANSACTION_BYTES, clock.now() + TRANSACTION_MILLISECONDS];
      const isFull = () => reader.bytes >= bytes || clock.now() > Math.min(end, this.until);
      const counts = [...this.progress.counts];
      const writer = this.writerFor(delta);
      let stamp: (Stamp & { kind: 'change' }) | undefined;
      for await (const batch of reader.read(allColumns(delta.schema), { through, ...SLICES, isFull })) {
        const { version } = reader.position;
        if (stamp?.version !== version)
          stamp = { kind: 'change', version, counts, time: reader.committedAt ?? clock.now() };
        await this.send(writer, batch, stamp);
      }
      if (stamp) await this.commit(writer, { position: reader.position, counts });
    }
    this.progress = { ...this.progress, position: reader.position };
    return reader.position.version > through;
  }

  /** The topic holds every change of `delta`, so a row as it is there may have the last word. */
  private async correct(delta: DeltaTable, checked: readonly number[], patience: Patience): Promise<boolean> {
    const { platform, log } = this;
    const { clock } = platform;
    const options = optionsOfLog(log.table);
    const kafka = await options.connect(platform);
    const places = checked.map((_, partition) => ({ topic: options.topic, partition }));
    const ends = await kafka.offsets(places, 'latest', 'read_committed');
    // What a producer that is gone has left open would hide all that follows it.
    if (String(ends) !== String(await kafka.offsets(places, 'latest', 'read_uncommitted'))) await this.open();
    for (const place of places) {
      const { partition } = place;
      for (let from = checked[partition] > ends[partition] ? 0 : checked[partition]; from < ends[partition]; ) {
        if (clock.now() > this.until) return false;
        const messages = this.keepingLease(messagesBetween(kafka, place, from, ends[partition]));
        const { rows, next = ends[partition], isCut } = await unconfirmedIn(messages, log.id, delta.head, patience);
        if (rows.length > 0) {
          const writer = this.writerFor(delta);
          const corrections = await correctionsOf(platform, delta, rows, place, () => this.keepLease());
          await this.send(writer, corrections, { kind: 'correction', version: delta.head.version, time: clock.now() });
          await this.commit(writer, this.progress);
        }
        this.checked = this.checked?.with(partition, next);
        from = isCut ? next : ends[partition];
      }
    }
    return true;
  }

  /** Finds out whether the transaction of an earlier holder committed. */
  private async settle(pending: Progress): Promise<void> {
    const { progress } = this;
    const { kafka, topic } = await this.open();
    const partition = pending.counts.findIndex((count, i) => count > progress.counts[i]);
    if (partition >= 0 && topic.id === pending.topicId) {
      const from = progress.topicId === topic.id ? progress.offsets[partition] : 0;
      const place = { topic: topic.name, partition };
      for await (const messages of messagesBetween(kafka, place, from, pending.offsets[partition])) {
        const message = new MessageReader(this.log.id, messages);
        for (let i = 0; i < messages.count; i++) {
          if (message.moveTo(i) && message.sequence >= progress.counts[partition]) this.progress = pending;
        }
        if (this.progress === pending) break;
      }
    }
    this.isUncertain = false;
  }

  private writerFor(delta: DeltaTable): MessageWriter {
    return new MessageWriter(this.log.id, optionsOfLog(this.log.table), delta);
  }

  private async send(writer: MessageWriter, batch: Batch, stamp: Stamp): Promise<void> {
    await this.keepLease();
    await (await this.open()).producer.send(writer.write(batch, stamp));
  }

  private async commit(writer: MessageWriter, { position, counts }: Pick<Progress, 'position' | 'counts'>) {
    const { kafka, topic, producer } = await this.open();
    const rest = writer.finish();
    if (rest.length > 0) await producer.send(rest);
    const offsets = await kafka.offsets(partitionsOf(topic), 'latest', 'read_uncommitted');
    const pending = { position, counts, offsets, topicId: topic.id };
    await this.renew({ progress: this.progress, pending });
    this.isUncertain = true;
    await producer.commit();
    this.isUncertain = false;
    this.progress = pending;
  }

  /** Only once there is something to send, and only once: a second producer could commit after a rival has looked. */
  private async open(): Promise<Session> {
    if (this.session) return this.session;
    const { platform, log } = this;
    const options = optionsOfLog(log.table);
    const kafka = await options.connect(platform);
    const topic = await ensureTopic(platform.clock, kafka, options, log.progress.counts.length);
    if (topic.id !== this.progress.topicId) this.checked = this.checked?.map(() => 0);
    this.session = { kafka, topic, producer: await kafka.producer(`headrace-log-${log.id}`) };
    return this.session;
  }

  private async *keepingLease<T>(steps: AsyncIterable<T>): AsyncGenerator<T> {
    for await (const step of steps) {
      await this.keepLease();
      yield step;
    }
  }

  private async keepLease(): Promise<void> {
    if (this.platform.clock.now() > (this.log.lease?.until ?? 0) - LEASE_MILLISECONDS / 2) await this.renew({});
  }

  private async renew(change: Partial<TableLog>): Promise<void> {
    await this.update({ ...change, lease: newLease(this.platform, this.holder, LEASE_MILLISECONDS) });
    if (this.log.lease?.holder !== this.holder) throw new Error('Another function has taken over the relay.');
  }

  /** Changes nothing once the lease is another's, and then keeps the log as it was last known. */
  private async update(change: Partial<TableLog>): Promise<void> {
    const { item } = this;
    let isOurs = false;
    const changed = (log?: TableLog) => {
      isOurs = log?.lease?.holder === this.holder;
      return log && isOurs ? { ...log, ...change } : undefined;
    };
    const current = await updateItem(this.platform, item, changed, item);
    this.item = current && isOurs ? current : { ...item, value: { ...item.value, lease: undefined } };
  }
}
