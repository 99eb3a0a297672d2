/** Batches to the bytes of one file, in any format, such that the same options read it back. */
import { gzip } from 'pako';
import { type Batch, batchOf } from '../columns/batch.ts';
import { LF } from '../columns/text/ascii.ts';
import { type Schema, STRING } from '../columns/types.ts';
import { isValid } from '../columns/validity.ts';
import type { BytesVector } from '../columns/vector.ts';
import { HeadraceError } from '../errors.ts';
import type { Options } from '../options.ts';
import { ByteWriter } from './byte-writer.ts';
import { messageEncoder, TEXT_FORMATS } from './messages/formats.ts';
import { ParquetWriter } from './parquet/writer.ts';
import { shown } from './records/column-decoders.ts';
import { encodingOption, UTF_8 } from './records/encoding.ts';
import { isLineEnd } from './records/lines.ts';

export interface FileWriter {
  readonly size: number;
  write(batch: Batch): void;
  finish(): { readonly bytes: Uint8Array };
}

export interface FileWriting {
  readonly extension: string;
  begin(): FileWriter;
}

/** Reads the options for writing, and refuses those that it cannot honour. */
export function fileWriting(format: string, schema: Schema, options: Options): FileWriting {
  if (format === 'parquet') {
    options.choice('compression', ['snappy']);
    return { extension: '.snappy.parquet', begin: () => new ParquetWriter(schema) };
  }
  if (encodingOption(options) !== UTF_8) throw options.invalid('encoding', 'must be UTF-8 in a table that is written');
  const skipping = format === 'csv' && ['skipRows', 'skipEmptyRows'].find((name) => options.text(name) !== undefined);
  if (skipping) throw options.invalid(skipping, 'is only for reading');
  const compresses = options.choice('compression', ['none', 'uncompressed', 'gzip']) === 'gzip';
  const recordFormat = TEXT_FORMATS.find((each) => each === format);
  const encode = recordFormat
    ? messageEncoder(recordFormat, schema, options)
    : ({ columns }: Batch) => columns[0] as BytesVector;
  const header = format === 'csv' && options.flag('header') ? headerOf(schema, options) : undefined;
  // JSON escapes its line ends.
  const remedy =
    format === 'text'
      ? 'Use csv or json.'
      : format === 'csv' && !options.flag('multiLine') && "Set 'multiLine'='true'.";
  return {
    extension: `.${format === 'text' ? 'txt' : format.replace('debezium-', '')}${compresses ? '.gz' : ''}`,
    begin() {
      const out = new ByteWriter();
      if (header) writeLines(out, header, false);
      return {
        get size() {
          return out.length;
        },
        write: (batch) => writeLines(out, encode(batch), remedy),
        finish: () => ({ bytes: compresses ? gzip(out.written()) : out.written() }),
      };
    },
  };
}

function headerOf(schema: Schema, options: Options): BytesVector {
  const texts = schema.map(({ name }) => ({ name, type: STRING }));
  return messageEncoder('csv', texts, options)(batchOf(texts, [schema.map(({ name }) => name)]));
}

/** With a `remedy`, a record that would be read back as several is refused. */
function writeLines(out: ByteWriter, { length, offsets, data, validity }: BytesVector, remedy: string | false): void {
  for (let row = 0; row < length; row++) {
    const [start, end] = [offsets[row], isValid(validity, row) ? offsets[row + 1] : offsets[row]];
    for (let at = start; remedy && at < end; at++) {
      if (!isLineEnd(data[at])) continue;
      throw new HeadraceError('BAD_DATA', `The record ${shown(data, start, end)} has a line break in it. ${remedy}`);
    }
    out.copy(data, start, end);
    out.byte(LF);
  }
}
