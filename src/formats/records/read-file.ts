/** The `FileReader` of every text format: finds records, decodes them, and keeps to the request's budget. */
import type { Batch } from '../../columns/batch.ts';
import { type ByteSource, FILE_START, type FileReader, type ReadRequest, type ReadResult } from '../format.ts';
import { Cursor, type Framing, type Head } from './cursor.ts';
import { cutAtLines } from './cut.ts';
import { decodeRows, unreadRow, wantedColumns } from './decode.ts';
import type { RecordDecoder } from './records.ts';

/** How the records of a file are found and decoded. */
export interface Layout extends Framing {
  readonly decoder: RecordDecoder;
  /** How many bytes of the head hold no rows, such as a title and a header. */
  readonly preamble?: number;
}

export interface TextFile extends Layout {
  /**
   * Tells from a file's head how its layout differs, or why it cannot be read, or by `undefined` that it must see more.
   * Every read asks, wherever it starts, so that all the pieces of a file are read alike.
   */
  readonly survey?: (head: Head) => Partial<Layout> | string | undefined;
}

export function textFileReader(text: TextFile): FileReader {
  const read: FileReader = (file, request) => readFile(text, file, request);
  if (text.multiLine) return read;
  read.cut = async (file, from, bytes, most) => {
    const cursor = await Cursor.open(file, text, FILE_START, true);
    const layout = await layoutAt(text, cursor).finally(() => cursor.close());
    // A file that is at fault is left whole, for one reader to report.
    if (typeof layout !== 'object' || layout.multiLine) return [];
    const targets = Array.from({ length: most }, (_, i) => from.offset + (i + 1) * bytes);
    return cutAtLines(file, text.encoding, targets);
  };
  return read;
}

async function layoutAt(text: TextFile, start: Cursor): Promise<Layout | string | undefined> {
  const found = text.survey ? await start.survey(text.survey) : {};
  return typeof found === 'object' ? { ...text, ...found } : found;
}

async function* readFile(text: TextFile, file: ByteSource, request: ReadRequest): AsyncGenerator<Batch, ReadResult> {
  const { from, until } = request;
  const final = request.final || until !== undefined;
  const piece: ByteSource = until === undefined ? file : { size: until, read: file.read, stream: file.stream };
  const wanted = wantedColumns(request);
  const open = () => Cursor.open(piece, text, from, final);
  const looksBack = text.survey !== undefined && (from.offset > 0 || piece !== file);
  let cursor = await (looksBack ? Cursor.open(file, text, FILE_START, final) : open());
  try {
    const layout = await layoutAt(text, cursor);
    const headStart = cursor.position.offset;
    if (looksBack) {
      await cursor.close();
      cursor = await open();
    }
    if (layout === undefined) cursor.end = 'waiting';
    else if (typeof layout === 'string') cursor.seal(layout);
    else {
      cursor.framing = layout;
      await cursor.skipTo(headStart + (layout.preamble ?? 0));
    }
    const { decoder } = typeof layout === 'object' ? layout : text;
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
    const { position, damage } = cursor;
    const end = cursor.end === undefined || (cursor.end === 'complete' && piece !== file) ? 'budget' : cursor.end;
    if (damage !== undefined) request.onBadRecord({ cause: damage, bytes: new Uint8Array(0) });
    return { position, bytesConsumed: plain && damage === undefined ? position.offset : file.size, records, end };
  } finally {
    await cursor.close();
  }
}
