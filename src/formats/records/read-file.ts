/** The `FileReader` of every text format: finds records, decodes them, and keeps to the request's budget. */
import type { Batch } from '../../columns/batch.ts';
import { type ByteSource, FILE_START, type FileReader, type ReadRequest, type ReadResult } from '../format.ts';
import { Cursor, type Framing } from './cursor.ts';
import { cutAtLines } from './cut.ts';
import { decodeRows, unreadRow, wantedColumns } from './decode.ts';
import type { RecordDecoder, Records } from './records.ts';

export interface TextFile extends Framing {
  readonly decoder: RecordDecoder;
  /** Present if the first record is a header. Gives the decoder for the others, or what is wrong with the header. */
  readonly readHeader?: (header: Records) => RecordDecoder | string;
}

/** Enough for most headers, and little to load again for each blank line above one. */
const HEADER_BYTES = 1024;

export function textFileReader(text: TextFile): FileReader {
  const read: FileReader = (file, request) =>
    request.until === undefined ? readFile(text, file, request) : readPiece(text, file, request, request.until);
  if (text.multiLine) return read;
  read.cut = (file, from, bytes, most) =>
    cutAtLines(
      file,
      text.encoding,
      Array.from({ length: most }, (_, i) => from.offset + (i + 1) * bytes),
    );
  return read;
}

async function* readPiece(text: TextFile, file: ByteSource, request: ReadRequest, size: number) {
  const piece: ByteSource = { size, read: file.read, stream: file.stream };
  const result = yield* readFile(text, piece, { ...request, final: true });
  return result.end === 'complete' ? { ...result, end: 'budget' as const } : result;
}

async function* readFile(text: TextFile, file: ByteSource, request: ReadRequest): AsyncGenerator<Batch, ReadResult> {
  const { from, final } = request;
  const wanted = wantedColumns(request);
  let cursor = await Cursor.open(file, text, text.readHeader ? FILE_START : from, final);
  try {
    const decoder = await decoderAfterHeader(text, cursor);
    if (cursor.position.offset < from.offset && cursor.end === undefined) {
      await cursor.close();
      cursor = await Cursor.open(file, text, from, final);
    }
    const { plain } = cursor.input;
    const stop = plain ? cursor.position.offset + Math.max(request.maxBytes, 1) : Number.POSITIVE_INFINITY;
    let records = 0;
    while (cursor.end === undefined && (cursor.position.offset < stop || !cursor.betweenRecords)) {
      const batch = await cursor.step(decoder.capacity, stop - cursor.position.offset, (found, linesBefore, fault) => {
        const rows = fault === undefined ? decoder.split(found, wanted) : unreadRow(found, fault);
        records += rows.count;
        return decodeRows(decoder, rows, linesBefore, request);
      });
      if (batch && batch.length > 0) yield batch;
    }
    const { position, damage, end = 'budget' } = cursor;
    if (damage !== undefined) request.onBadRecord({ cause: damage, bytes: new Uint8Array(0) });
    return { position, bytesConsumed: plain && damage === undefined ? position.offset : file.size, records, end };
  } finally {
    await cursor.close();
  }
}

/** A read that starts midway reads the header again: a position says nothing of the order of the columns. */
async function decoderAfterHeader({ decoder, readHeader }: TextFile, cursor: Cursor): Promise<RecordDecoder> {
  while (readHeader && cursor.end === undefined) {
    const outcome = await cursor.step(1, HEADER_BYTES, (header, _, fault) => fault ?? readHeader(header));
    if (typeof outcome === 'string') cursor.seal(outcome);
    else if (outcome) return outcome;
  }
  return decoder;
}
