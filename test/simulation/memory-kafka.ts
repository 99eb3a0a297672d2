/** A Kafka cluster in memory, with transactions, fencing, retention and compaction. It keeps real record batches. */

import { BINARY } from '../../src/columns/types.ts';
import { vectorOf } from '../../src/columns/values.ts';
import { HeadraceError } from '../../src/errors.ts';
import { BatchWriter, HEADERS_TYPE, USUAL_LIMITS } from '../../src/formats/kafka/batch-writer.ts';
import { headersOf, KEY, readMessages, SPAN_WORDS, VALUE } from '../../src/formats/kafka/messages.ts';
import { partitionOfKey } from '../../src/formats/kafka/partitioner.ts';
import * as field from '../../src/formats/kafka/record-batch.ts';
import { Fenced, type Kafka, type KafkaSettings, partitionName } from '../../src/platform/kafka/kafka.ts';
import { seal } from '../../src/platform/kafka/seal.ts';

const bytesOf = (value) => (value === undefined || value === null ? null : new Uint8Array(Buffer.from(value)));
const viewOf = (batch) => new DataView(batch.buffer, batch.byteOffset, batch.length);

/** One record batch. A record is `{key, value, headers: [[name, value]], timestamp}`, in text or bytes. */
export function recordBatch(records, now = 0, codec = 'none'): Uint8Array {
  const writer = new BatchWriter({ ...USUAL_LIMITS, codec, batchBytes: 2 ** 30, largestMessage: 2 ** 30 });
  const column = (type, read) => vectorOf(type, records.map(read));
  const columns = {
    keys: column(BINARY, ({ key }) => bytesOf(key)),
    values: column(BINARY, ({ value }) => bytesOf(value)),
    headers: column(HEADERS_TYPE, ({ headers = [] }) => headers.map(([name, value]) => [name, bytesOf(value)])),
    timestamps: Float64Array.from(records, ({ timestamp = now }) => timestamp),
  };
  for (const row of records.keys()) writer.add(columns, row);
  const [batch] = writer.take();
  seal(batch);
  return batch;
}

/** The records of fetched batches, with keys and values decoded as `encoding`. */
export function recordsIn(fetched, from = 0, encoding = 'utf8') {
  return [...readMessages(fetched, from, Number.POSITIVE_INFINITY, 'memory')].flatMap((messages) => {
    const { count, bytes, offsets, timestamps, spans } = messages;
    const text = (part) => part && Buffer.from(part).toString(encoding);
    const span = (cell) => (spans[cell] < 0 ? null : text(bytes.subarray(spans[cell], spans[cell + 1])));
    return Array.from({ length: count }, (_, i) => ({
      offset: offsets[i],
      timestamp: timestamps[i],
      key: span(i * SPAN_WORDS + KEY),
      value: span(i * SPAN_WORDS + VALUE),
      headers: headersOf(messages, i).map(([name, value]) => [name, text(value)]),
    }));
  });
}

class Log {
  batches: { base: number; last: number; bytes: Uint8Array }[] = [];
  start = 0;
  end = 0;
  /** The first offset of each open transaction, by producer. */
  readonly open = new Map<bigint, number>();
  readonly aborted = [];

  append(batch: Uint8Array) {
    const bytes = batch.slice();
    const base = this.end;
    viewOf(bytes).setBigInt64(field.BASE_OFFSET, BigInt(base));
    this.end += viewOf(bytes).getInt32(field.LAST_OFFSET_DELTA) + 1;
    this.batches.push({ base, last: this.end - 1, bytes });
  }

  endFor(isolation) {
    return isolation === 'read_uncommitted' ? this.end : Math.min(this.end, ...this.open.values());
  }

  fetch(offset: number, maxBytes: number, isolation) {
    const end = this.endFor(isolation);
    const parts = [];
    let size = 0;
    for (const { bytes } of this.batches.filter(({ base, last }) => last >= offset && base < end)) {
      if (size >= maxBytes) break;
      parts.push(size > 0 ? bytes.subarray(0, maxBytes - size) : bytes);
      size += bytes.length;
    }
    const aborted = isolation === 'read_uncommitted' ? [] : this.aborted.filter(({ marker }) => marker >= offset);
    return { records: new Uint8Array(Buffer.concat(parts)), aborted, end };
  }

  records(isolation, encoding?) {
    return recordsIn(this.fetch(this.start, Number.POSITIVE_INFINITY, isolation), this.start, encoding);
  }
}

/** Besides being a `Kafka`, it has `send`, `read` and others for a test to act as the rest of the world. */
export class MemoryKafka implements Kafka {
  readonly logs = new Map<string, { id: string; configs: object; partitions: Log[] }>();
  /** Offsets by group and then by `topic-partition`. Clear it to be a broker that forgets. */
  readonly groups = new Map<string, Map<string, number>>();
  /** The settings of each client that was asked for. */
  readonly connections: KafkaSettings[] = [];
  private readonly transactions = new Map<string, { producerId: bigint; epoch: number; logs: Set<Log> }>();
  private ids = 0;

  constructor(private readonly now: () => number) {}

  /** Sends one batch to each partition, creating the topic if need be. A string is a value. */
  async send(topic: string, records, { transaction = undefined, codec = 'none' } = {}) {
    await this.createTopic(topic);
    const count = this.logs.get(topic).partitions.length;
    const placed = records
      .map((record) => (typeof record === 'string' ? { value: record } : record))
      .map((record) => {
        const key = bytesOf(record.key);
        return { partition: key ? partitionOfKey(key, 0, key.length, count) : 0, ...record };
      });
    const batches = [...new Set(placed.map(({ partition }) => partition))].map((partition) => {
      const own = placed.filter((record) => record.partition === partition);
      return { topic, partition, batch: recordBatch(own, this.now(), codec) };
    });
    if (!transaction) return this.produce(batches);
    const producer = await this.producer(`test-${++this.ids}`);
    await producer.send(batches);
    if (transaction !== 'open') await producer[transaction]();
    return producer;
  }

  /** What a consumer would get, by partition and offset. */
  read(topic: string, isolation = 'read_committed', encoding = 'utf8') {
    const { partitions = [] } = this.logs.get(topic) ?? {};
    return partitions.flatMap((log, partition) => log.records(isolation, encoding).map((it) => ({ partition, ...it })));
  }

  grow(topic: string, count: number) {
    const { partitions } = this.logs.get(topic);
    while (partitions.length < count) partitions.push(new Log());
  }

  /** Keeps each key's last record, and as Kafka does, an empty batch at the end. No transaction may be open. */
  compact(topic: string) {
    for (const log of this.logs.get(topic).partitions) {
      const latest = new Map(log.records('read_committed').map((record) => [record.key, record]));
      const { end } = log;
      log.batches = [];
      for (const record of [...latest.values()].sort((a, b) => a.offset - b.offset)) {
        log.end = record.offset;
        if (record.value !== null) log.append(recordBatch([record]));
      }
      if (log.end >= end) continue;
      const empty = recordBatch([{}]).slice(0, field.HEADER_BYTES);
      viewOf(empty).setInt32(field.LENGTH, field.HEADER_BYTES - field.LEADER_EPOCH);
      viewOf(empty).setInt32(field.COUNT, 0);
      seal(empty);
      log.end = end - 1;
      log.append(empty);
    }
  }

  async topics(names?) {
    const known = [...this.logs].filter(([name]) => !names || names.includes(name));
    return known.map(([name, { id, partitions }]) => ({ name, id, partitions: partitions.length }));
  }

  async offsets(of, at, isolation?) {
    return of.map((entry) => {
      const log = this.logOf(entry);
      if (typeof at !== 'number') return at === 'earliest' ? log.start : log.endFor(isolation);
      return log.records(isolation).find(({ timestamp }) => timestamp >= at)?.offset ?? -1;
    });
  }

  async fetch(from, maxBytes, isolation?) {
    return from.map(({ topic, partition, offset }) => {
      const log = this.logs.get(topic)?.partitions[partition];
      return log && offset >= log.start && offset <= log.end ? log.fetch(offset, maxBytes, isolation) : undefined;
    });
  }

  async produce(batches) {
    for (const outgoing of batches) {
      seal(outgoing.batch);
      this.logOf(outgoing).append(outgoing.batch);
    }
  }

  async producer(id: string) {
    const state = this.transactions.get(id) ?? { producerId: BigInt(++this.ids), epoch: 0, logs: new Set<Log>() };
    this.transactions.set(id, state);
    const { producerId, logs } = state;
    const end = (committed: boolean) => {
      for (const log of logs) {
        const marker = recordBatch([{ key: [0, 0, 0, Number(committed)], value: [0, 0, 0, 0, 0, 0] }], this.now());
        viewOf(marker).setInt16(field.ATTRIBUTES, field.CONTROL);
        seal(marker, { producerId, epoch: state.epoch, sequence: -1 });
        if (!committed) log.aborted.push({ producerId, firstOffset: log.open.get(producerId), marker: log.end });
        log.append(marker);
        log.open.delete(producerId);
      }
      logs.clear();
    };
    end(false);
    const epoch = ++state.epoch;
    // A broker knows a batch that is sent again by its sequence number.
    const sent = new Set();
    const unlessFenced = (work) => async (argument?) => {
      if (state.epoch !== epoch) throw new Fenced(`Producer "${id}" is fenced.`);
      await work(argument);
    };
    return {
      send: unlessFenced((batches) => {
        for (const outgoing of batches.filter((each) => !sent.has(each))) {
          sent.add(outgoing);
          const log = this.logOf(outgoing);
          if (!logs.has(log)) log.open.set(producerId, log.end);
          logs.add(log);
          seal(outgoing.batch, { producerId, epoch, sequence: 0 });
          log.append(outgoing.batch);
        }
      }),
      commit: unlessFenced((progress) => {
        for (const entry of progress?.offsets ?? []) this.logOf(entry);
        end(true);
        return progress && this.commitOffsets(progress.group, progress.offsets);
      }),
      abort: unlessFenced(() => end(false)),
    };
  }

  async groupOffsets(group, of) {
    return of.map((entry) => this.groups.get(group)?.get(partitionName(entry)) ?? -1);
  }

  async commitOffsets(group, offsets) {
    if (!this.groups.has(group)) this.groups.set(group, new Map());
    for (const entry of offsets) this.groups.get(group).set(partitionName(entry), entry.offset);
  }

  async createTopic(name, count = 1, configs = {}) {
    if (this.logs.has(name)) return false;
    this.logs.set(name, { id: `id-${++this.ids}`, configs, partitions: [] });
    this.grow(name, count);
    return true;
  }

  async deleteTopic(topic) {
    for (const partition of this.logs.get(topic)?.partitions.keys() ?? []) {
      for (const offsets of this.groups.values()) offsets.delete(partitionName({ topic, partition }));
    }
    return this.logs.delete(topic);
  }

  async deleteRecords(before) {
    for (const entry of before) {
      const log = this.logOf(entry);
      if (entry.offset > log.end) throw new HeadraceError('INVALID_ARGUMENT', 'OFFSET_OUT_OF_RANGE');
      log.start = Math.max(log.start, entry.offset);
      log.batches = log.batches.filter(({ last }) => last >= log.start);
    }
  }

  close() {}

  private logOf(entry): Log {
    const log = this.logs.get(entry.topic)?.partitions[entry.partition];
    if (!log) throw new Error(`Kafka has no ${partitionName(entry)} (UNKNOWN_TOPIC_OR_PARTITION).`);
    return log;
  }
}
