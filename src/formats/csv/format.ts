/** The `csv` format. */
import type { Format } from '../format.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { textFileReader } from '../records/read-file.ts';
import { CsvDecoder, csvColumns } from './decoder.ts';
import { dialectOptions } from './dialect.ts';
import { csvFinder } from './finder.ts';
import { CsvSurvey, headOptions } from './survey.ts';

export const csvFormat: Format = (schema, options) => {
  const dialect = { ...dialectOptions(options), skipsEmptyRows: options.flag('skipEmptyRows') };
  const columns = csvColumns(schema, dialect, spellingOptions(options));
  const survey = new CsvSurvey(schema, dialect, headOptions(options));
  return textFileReader({
    encoding: encodingOption(options),
    find: csvFinder(dialect),
    multiLine: dialect.multiLine,
    oversizeAdvice: dialect.multiLine ? ' (a quote may be left open)' : '',
    decoder: new CsvDecoder(schema, columns, dialect),
    survey(head) {
      const layout = survey.layoutOf(head);
      if (typeof layout !== 'object') return layout;
      const decoder = new CsvDecoder(schema, columns, layout.dialect, layout);
      return { find: csvFinder(layout.dialect, layout.header), decoder, preamble: layout.preamble };
    },
  });
};
