/** What every file format implements: bytes in, batches out. I/O is passed in. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import type { Schema } from '../columns/types.ts';
import type { Options } from '../options.ts';

/** A file of known size. Callers keep within `size`, and never change the bytes they are given. */
export interface ByteSource {
  readonly size: number;
  read(start: number, end: number): Promise<Uint8Array>;
  /** The same bytes in chunks of about a megabyte, fetched as they are asked for. Leaving the loop ends the fetch. */
  stream(start: number, end: number): AsyncIterable<Uint8Array>;
}

export function bytesSource(bytes: Uint8Array): ByteSource {
  const chunk = 1 << 20;
  return {
    size: bytes.length,
    read: async (start, end) => bytes.subarray(start, end),
    async *stream(start, end) {
      for (let at = start; at < end; at += chunk) yield bytes.subarray(at, Math.min(at + chunk, end));
    },
  };
}

/** Where reading a file goes on. It is stored, so its meaning must not change. */
export interface FilePosition {
  /** Text formats: bytes consumed, after decompressing and transcoding. Parquet: row groups consumed. */
  readonly offset: number;
  /** Lines consumed; in Parquet, rows. */
  readonly line: number;
}

export const FILE_START: FilePosition = { offset: 0, line: 0 };

export interface BadRecord {
  /** The line that the record starts on, or in Parquet its row, from 1. Absent when the file as a whole is at fault. */
  readonly line?: number;
  /** The first column that failed, if the fault is one value's. */
  readonly column?: string;
  /** A clause without a full stop that quotes the value: `"12,5O" is not a DECIMAL(8,2)`. */
  readonly cause: string;
  /** The record as it lies in the file, without its line end. It is valid only during the call. */
  readonly bytes: Uint8Array;
}

/**
 * Told of each bad record once, in file order. It throws to end the read. On `null` the row stays, with NULL for each
 * value that could not be read; on `drop` it goes. A fault of the whole file ends the file, with no row, on either.
 */
export type BadRecordHandler = (record: BadRecord) => 'null' | 'drop';

export interface ReadRequest extends ScanRequest {
  readonly from: FilePosition;
  /** Stop at a record boundary after about this many bytes. A file that cannot be entered midway is read whole. */
  readonly maxBytes: number;
  /** Stop exactly at this offset, which is that of a `Cut`. */
  readonly until?: number;
  /** The file will not grow. If false, an incomplete end (last line, gzip member, footer) is left unread. */
  readonly final: boolean;
  readonly onBadRecord: BadRecordHandler;
}

export interface ReadResult {
  /** Everything before it has been yielded, filtered out or reported; nothing after it has. */
  readonly position: FilePosition;
  /** How many bytes of the file, as it is stored, that took. They must stay as they are for `position` to hold. */
  readonly bytesConsumed: number;
  /** Records met in this call, those filtered out and bad ones included. */
  readonly records: number;
  /**
   * - `complete`: read to a clean end. If the file grows, reading can go on from `position`.
   * - `budget`: stopped by `maxBytes`, with more to read.
   * - `waiting`: `final` was false, and the rest is incomplete.
   * - `sealed`: read to an end that nothing may follow: a last line with no line end, a Parquet footer, or damage.
   */
  readonly end: 'complete' | 'budget' | 'waiting' | 'sealed';
}

/** Yields no empty batch. A batch owns its buffers: they stay valid while the read goes on. */
export interface FileReader {
  (file: ByteSource, request: ReadRequest): AsyncGenerator<Batch, ReadResult>;
  /** Up to `most` places, about `bytes` apart, where other readers could enter a finished file that is read from `from`. */
  cut?(file: ByteSource, from: FilePosition, bytes: number, most: number): Promise<Cut[]>;
}

/** A position and what reading up to it consumes. Only reading can tell the line in a text file. */
export interface Cut extends Pick<ReadResult, 'bytesConsumed'> {
  readonly offset: number;
  readonly line?: number;
}

/**
 * Checks the schema and reads the format's own options, throwing a `HeadraceError` for what it cannot do. The caller
 * refuses the options that nobody read.
 */
export type Format = (schema: Schema, options: Options) => FileReader;

/** The request for all of a file that will not grow. */
export function wholeFile(scan: ScanRequest, onBadRecord: BadRecordHandler): ReadRequest {
  return { ...scan, from: FILE_START, maxBytes: Number.POSITIVE_INFINITY, final: true, onBadRecord };
}

/** The same read, with each of its batches changed. */
export async function* mapBatches(
  reading: AsyncGenerator<Batch, ReadResult>,
  change: (batch: Batch) => Batch,
): AsyncGenerator<Batch, ReadResult> {
  try {
    for (;;) {
      const step = await reading.next();
      if (step.done) return step.value;
      yield change(step.value);
    }
  } finally {
    // Ends the fetch when our own caller leaves early. Nobody reads the value.
    await reading.return(undefined as never);
  }
}
