/** Reads ranges of offsets as batches. The next fetch is under way while one is decoded. */
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import { MessageRows } from '../../formats/kafka/message-rows.ts';
import { nextOffset, readMessages, SPAN_WORDS } from '../../formats/kafka/messages.ts';
import type { Isolation, Kafka, TopicPartition } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import type { ReadObserver } from '../connector.ts';
import type { KafkaColumns } from './columns.ts';
import type { OffsetRange } from './ranges.ts';
import type { RecordReader } from './record-format.ts';

const FETCH_BYTES = 4 << 20;
const PARTITIONS_PER_FETCH = 32;
const SAMPLE_BYTES = 64 << 10;
/** About what a message takes besides its own bytes. */
const RECORD_OVERHEAD = 8;
/** A new leader may for a moment have less to give than the old one said there was. */
const MOST_EMPTY_FETCHES = 5;

export interface Reading {
  readonly platform: Platform;
  readonly kafka: Kafka;
  readonly isolation: Isolation;
  readonly columns: KafkaColumns;
  readonly record?: RecordReader;
}

export function placeOf({ topic, partition }: TopicPartition): string {
  return `Topic "${topic}" partition ${partition}`;
}

/** About how many bytes an offset is worth, unpacked, at the start of the range. */
export async function sampleSize({ kafka, isolation }: Reading, range: OffsetRange): Promise<number> {
  const { from } = range;
  const [fetched] = await kafka.fetch([{ ...range, offset: from }], SAMPLE_BYTES, isolation);
  const next = fetched ? nextOffset(fetched.records, from) : from;
  if (!fetched || next === from) return SAMPLE_BYTES;
  // Gaps say nothing of what follows them, so only messages count.
  for (const { count, spans } of readMessages(fetched, from, range.until, placeOf(range))) {
    if (count > 0) return Math.ceil(bytesIn(spans, count) / count) + RECORD_OVERHEAD;
  }
  return Math.ceil(fetched.records.length / (next - from));
}

/** Of keys, values and headers. */
function bytesIn(spans: Int32Array, count: number): number {
  let bytes = 0;
  for (let cell = 0; cell < count * SPAN_WORDS; cell += 2) if (spans[cell] >= 0) bytes += spans[cell + 1] - spans[cell];
  return bytes;
}

export class RangeReader {
  records = 0;
  bytes = 0;

  /** `resume` is asked where to go on when a range's next offset is gone. It may throw instead. */
  constructor(
    private readonly reading: Reading,
    private readonly resume: (rest: OffsetRange) => Promise<number>,
  ) {}

  /** `offsetBytes` keeps a short range from fetching much that lies past its end. */
  async *read(
    ranges: readonly OffsetRange[],
    request: ScanRequest,
    observer: ReadObserver,
    offsetBytes = SAMPLE_BYTES,
  ): AsyncGenerator<Batch> {
    const { platform, columns, record } = this.reading;
    const layout = { ...columns, decoder: record?.decoder };
    const rows = new MessageRows(layout, request, (origin, bad) => observer.badRecord(origin, bad));
    const tick = () => observer.tick();
    for await (const { range, fetched } of this.fetches(ranges, offsetBytes)) {
      for (const messages of readMessages(fetched, range.from, range.until, placeOf(range))) {
        await record?.prepare?.(platform, messages, tick);
        this.records += messages.count;
        this.bytes += bytesIn(messages.spans, messages.count);
        yield* rows.of(messages, range.topic, range.partition);
        await tick();
      }
      await tick();
    }
  }

  private async *fetches(ranges: readonly OffsetRange[], offsetBytes: number) {
    const { kafka, isolation } = this.reading;
    const send = (some: readonly OffsetRange[]) => {
      const longest = Math.max(...some.map(({ from, until }) => until - from));
      const maxBytes = Math.min(Math.ceil(FETCH_BYTES / some.length), SAMPLE_BYTES + 2 * longest * offsetBytes);
      const replies = kafka.fetch(
        some.map((range) => ({ ...range, offset: range.from })),
        maxBytes,
        isolation,
      );
      // The reader may leave before it asks for this one.
      replies.catch(() => {});
      return { some, replies };
    };
    const waiting = ranges.filter(({ from, until }) => from < until);
    const sendNext = () => (waiting.length > 0 ? send(waiting.splice(0, PARTITIONS_PER_FETCH)) : undefined);
    let emptyFetches = 0;
    for (let sent = sendNext(); sent; ) {
      const { some } = sent;
      const replies = await sent.replies;
      const served: OffsetRange[] = [];
      const passedOver: OffsetRange[] = [];
      for (const [i, range] of some.entries()) {
        const fetched = replies[i];
        const from = fetched ? nextOffset(fetched.records, range.from) : await this.resume(range);
        if (from < range.until) (from > range.from ? served : passedOver).push({ ...range, from });
      }
      waiting.unshift(...passedOver);
      waiting.push(...served);
      emptyFetches = passedOver.length === some.length ? emptyFetches + 1 : 0;
      if (emptyFetches > 0) await this.reading.platform.clock.sleep(100 * emptyFetches);
      sent = emptyFetches < MOST_EMPTY_FETCHES ? sendNext() : undefined;
      for (const [i, fetched] of replies.entries()) if (fetched) yield { range: some[i], fetched };
    }
    const [stuck] = waiting;
    if (stuck)
      throw new Error(`${placeOf(stuck)} gives nothing at offset ${stuck.from}, though it reaches ${stuck.until}.`);
  }
}
