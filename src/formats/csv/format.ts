/** The `csv` format. */
import type { Format } from '../format.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { textFileReader } from '../records/read-file.ts';
import type { Records } from '../records/records.ts';
import { CsvDecoder, csvColumns } from './decoder.ts';
import { dialectOptions } from './dialect.ts';
import { csvFinder } from './finder.ts';
import { matchHeader } from './header.ts';

export const csvFormat: Format = (schema, options) => {
  const dialect = dialectOptions(options);
  const columns = csvColumns(schema, dialect, spellingOptions(options));
  const readHeader = (header: Records) => {
    const fields = matchHeader(schema, dialect, header);
    return typeof fields === 'string' ? fields : new CsvDecoder(schema, columns, dialect, fields);
  };
  return textFileReader({
    encoding: encodingOption(options),
    find: csvFinder(dialect),
    multiLine: dialect.multiLine,
    oversizeAdvice: dialect.multiLine ? ' (a quote may be left open)' : '',
    decoder: new CsvDecoder(schema, columns, dialect),
    readHeader: options.flag('header') ? readHeader : undefined,
  });
};
