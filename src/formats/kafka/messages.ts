/** Finds the messages in record batches, as tables of numbers that point into their bytes. The input is not trusted. */

import { viewOf } from '../../columns/byte-copy.ts';
import { concatBytes } from '../../columns/concat.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { crc32c } from '../../crc.ts';
import { HeadraceError } from '../../errors.ts';
import { CODECS, LARGEST_UNPACKED, TooLarge, unpack } from './codecs.ts';
import * as field from './record-batch.ts';

/** Some messages of one partition, in order. */
export interface Messages {
  readonly count: number;
  readonly bytes: Uint8Array;
  readonly offsets: Float64Array;
  /** Milliseconds since 1970, or -1. */
  readonly timestamps: Float64Array;
  /** 0 where the producer gave the time, and 1 where the broker did. */
  readonly timestampTypes: Uint8Array;
  /** `SPAN_WORDS` a message: the start and end in `bytes` of its key, value and headers. A NULL starts at -1. */
  readonly spans: Int32Array;
}

export const [KEY, VALUE, HEADERS, SPAN_WORDS] = [0, 2, 4, 6];

/** What a fetch gave. */
export interface RecordBatches {
  readonly records: Uint8Array;
  readonly aborted: readonly { readonly producerId: bigint; readonly firstOffset: number }[];
}

interface RecordBatch {
  readonly header: DataView;
  /** Its records, unpacked. */
  readonly body: Uint8Array;
}

/** How much is gathered from small batches before it is indexed. */
const GATHERED_BYTES = 960 << 10;
/** A length, attributes, two deltas, two NULLs and a count of headers. */
const SMALLEST_RECORD = 7;
const ABORT_MARKER = 0;

/** A clause that completes "the record batch ...". */
class Damaged extends Error {}

/**
 * Yields the messages from offset `from` up to `until`, less aborted ones and Kafka's own markers. Returns the offset to
 * fetch next, which is `from` only if there was no whole batch. `place` names the partition, for errors.
 */
export function* readMessages(
  { records, aborted }: RecordBatches,
  from: number,
  until: number,
  place: string,
): Generator<Messages, number> {
  const view = viewOf(records);
  const waiting = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  let gathered: RecordBatch[] = [];
  let gatheredBytes = 0;
  let next = from;
  let met = false;
  for (let at = 0; at + field.MAGIC < records.length && next < until; ) {
    const base = field.getInt64(view, at);
    const size = field.LEADER_EPOCH + view.getInt32(at + field.LENGTH);
    if (size > records.length - at) break;
    const { header, body } = explained(place, base, () => open(records.subarray(at, at + Math.max(size, 0))));
    at += size;
    met = true;
    const last = base + header.getInt32(field.LAST_OFFSET_DELTA);
    const attributes = header.getInt16(field.ATTRIBUTES);
    if (attributes & field.TRANSACTIONAL && aborted.length > 0) {
      for (let it = waiting.at(-1); it && it.firstOffset <= last; it = waiting.at(-1)) {
        aborting.add(it.producerId);
        waiting.pop();
      }
      const producer = header.getBigInt64(field.PRODUCER_ID);
      if (attributes & field.CONTROL && explained(place, base, () => isAbort(header, body))) aborting.delete(producer);
      if (aborting.has(producer)) next = Math.max(next, last + 1);
    }
    // Compaction leaves a batch its last offset, so this also passes the gaps.
    const isWanted = last >= next && base < until && !(attributes & field.CONTROL);
    next = Math.max(next, last + 1);
    if (!isWanted) continue;
    const unpacked = explained(place, base, () => unpacking(header, body));
    if (gatheredBytes > 0 && gatheredBytes + unpacked.length > GATHERED_BYTES) {
      yield indexed(gathered, records, from, until, place);
      [gathered, gatheredBytes] = [[], 0];
    }
    gathered.push({ header, body: unpacked });
    gatheredBytes += unpacked.length + field.HEADER_BYTES;
  }
  if (gathered.length > 0) yield indexed(gathered, records, from, until, place);
  // A broker that answers with earlier batches alone has nothing at this offset.
  return Math.min(met ? Math.max(next, from + 1) : from, until);
}

/** What `readMessages` will return, from the headers alone: the next fetch can be sent before this one is read. */
export function nextOffset(records: Uint8Array, from: number): number {
  const view = viewOf(records);
  let next = from;
  for (let at = 0; at + field.HEADER_BYTES <= records.length; ) {
    const size = field.LEADER_EPOCH + view.getInt32(at + field.LENGTH);
    if (size < field.HEADER_BYTES || size > records.length - at) break;
    next = Math.max(next, from + 1, field.getInt64(view, at) + view.getInt32(at + field.LAST_OFFSET_DELTA) + 1);
    at += size;
  }
  return next;
}

/** The name and value of each header of one message. Not for the hot path. */
export function headersOf({ bytes, spans }: Messages, message: number): [string, Uint8Array | null][] {
  const cursor = new VarintCursor(bytes);
  cursor.at = spans[message * SPAN_WORDS + HEADERS];
  const next = () => {
    const length = cursor.skip();
    return length < 0 ? null : bytes.subarray(cursor.at - length, cursor.at);
  };
  return Array.from({ length: cursor.varint() }, () => [fromUtf8(next() ?? new Uint8Array(0)), next()]);
}

function explained<T>(place: string, offset: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
    const message = `${place}: the record batch at offset ${offset} ${error.message}.`;
    throw new HeadraceError('BAD_DATA', `${message} To pass it, read from a later offset with 'startingOffsets'.`);
  }
}

function open(batch: Uint8Array): RecordBatch {
  const magic = batch[field.MAGIC];
  if (magic < field.VERSION) throw new Damaged('has the format of Kafka before 0.11, which is not supported');
  if (magic !== field.VERSION || batch.length < field.HEADER_BYTES) throw new Damaged('has a damaged header');
  const header = viewOf(batch);
  if (header.getInt32(field.CHECKSUM) !== crc32c(batch.subarray(field.ATTRIBUTES))) {
    throw new Damaged('fails its checksum');
  }
  if (header.getInt32(field.LAST_OFFSET_DELTA) < 0) throw new Damaged('has a damaged header');
  return { header, body: batch.subarray(field.HEADER_BYTES) };
}

function unpacking(header: DataView, body: Uint8Array): Uint8Array {
  const count = header.getInt32(field.COUNT);
  if (count === 0) return body.subarray(0, 0);
  const codec = CODECS[header.getInt16(field.ATTRIBUTES) & field.CODEC_MASK];
  if (!codec) throw new Damaged('has an unknown compression');
  let unpacked: Uint8Array;
  try {
    unpacked = unpack(codec, body);
  } catch (error) {
    const limit = `unpacks to more than the limit of ${LARGEST_UNPACKED >> 20} MB`;
    throw new Damaged(error instanceof TooLarge ? limit : `is not valid ${codec}`);
  }
  if (count < 0 || count * SMALLEST_RECORD > unpacked.length) throw new Damaged('has fewer records than it says');
  return unpacked;
}

/** A marker's key is a version and a type, of two bytes each. Compaction may have emptied the batch. */
function isAbort(header: DataView, body: Uint8Array): boolean {
  if (header.getInt32(field.COUNT) === 0) return false;
  const index = new Index(body, 1);
  index.add(header, 0, body.length, Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY);
  const [start, end] = index.spans;
  return start >= 0 && end - start >= 4 && viewOf(body).getInt16(start + 2) === ABORT_MARKER;
}

function indexed(batches: readonly RecordBatch[], records: Uint8Array, from: number, until: number, place: string) {
  const inPlace = batches.every(({ body }) => body.buffer === records.buffer);
  const bytes = inPlace ? records : concatBytes(batches.map(({ body }) => body));
  const capacity = batches.reduce((sum, { header }) => sum + header.getInt32(field.COUNT), 0);
  const index = new Index(bytes, capacity);
  let end = 0;
  for (const { header, body } of batches) {
    const start = inPlace ? body.byteOffset - records.byteOffset : end;
    end = start + body.length;
    explained(place, field.getInt64(header, field.BASE_OFFSET), () => index.add(header, start, end, from, until));
  }
  return index;
}

/** Reads the zigzag varints of records. Past the end of the bytes it reads zeros, so callers check `at`. */
export class VarintCursor {
  at = 0;

  constructor(readonly bytes: Uint8Array) {}

  /** Exact up to 2^52. */
  varint(): number {
    const { bytes } = this;
    const first = bytes[this.at++] | 0;
    if (first < 0x80) return (first >> 1) ^ -(first & 1);
    const second = bytes[this.at++] | 0;
    if (second < 0x80) return (((first & 0x7f) >> 1) | (second << 6)) ^ -(first & 1);
    let half = ((first & 0x7f) >> 1) | ((second & 0x7f) << 6);
    for (let weight = 1 << 13, byte = 0x80; byte >= 0x80 && weight < 2 ** 63; weight *= 128) {
      byte = bytes[this.at++] | 0;
      half += (byte & 0x7f) * weight;
    }
    return first & 1 ? -half - 1 : half;
  }

  /** Passes some bytes that follow their own length, and returns it. NULL's is negative. */
  skip(): number {
    const length = this.varint();
    if (length > 0) this.at += length;
    return length;
  }
}

class Index extends VarintCursor implements Messages {
  count = 0;
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly timestampTypes: Uint8Array;
  readonly spans: Int32Array;

  constructor(bytes: Uint8Array, capacity: number) {
    super(bytes);
    this.offsets = new Float64Array(capacity);
    this.timestamps = new Float64Array(capacity);
    this.timestampTypes = new Uint8Array(capacity);
    this.spans = new Int32Array(capacity * SPAN_WORDS);
  }

  add(header: DataView, start: number, end: number, from: number, until: number): void {
    const { offsets, timestamps, timestampTypes, spans } = this;
    const base = field.getInt64(header, field.BASE_OFFSET);
    const type = header.getInt16(field.ATTRIBUTES) & field.LOG_APPEND_TIME ? 1 : 0;
    const time = field.getInt64(header, type ? field.MAX_TIMESTAMP : field.BASE_TIMESTAMP);
    this.at = start;
    for (let left = header.getInt32(field.COUNT); left > 0; left--) {
      const recordEnd = this.varint() + this.at++;
      const timeDelta = this.varint();
      const offset = base + this.varint();
      const cell = this.count * SPAN_WORDS;
      this.span(cell + KEY);
      this.span(cell + VALUE);
      spans[cell + HEADERS] = this.at;
      spans[cell + HEADERS + 1] = recordEnd;
      for (let headers = this.varint(); headers > 0 && this.at <= recordEnd && recordEnd <= end; headers--) {
        this.skip();
        this.skip();
      }
      if (this.at !== recordEnd || recordEnd > end) throw new Damaged('has a damaged record');
      if (offset < from || offset >= until) continue;
      offsets[this.count] = offset;
      timestamps[this.count] = type ? time : time + timeDelta;
      timestampTypes[this.count++] = type;
    }
  }

  private span(cell: number): void {
    const length = this.skip();
    this.spans[cell] = length < 0 ? -1 : this.at - length;
    this.spans[cell + 1] = this.at;
  }
}
