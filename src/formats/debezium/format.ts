/** The `debezium-json` format: change events, read as rows with their kinds. */
import type { Format } from '../format.ts';
import { findValues } from '../json/finder.ts';
import { SPANNING, spansLines } from '../json/survey.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { findLines } from '../records/lines.ts';
import { textFileReader } from '../records/read-file.ts';
import { DebeziumDecoder } from './decoder.ts';
import { TIMESTAMP_UNITS } from './spellings.ts';

export const debeziumFormat: Format = (schema, options) => {
  const given = options.flag('multiLine');
  const multiLine = given ?? false;
  const advice = multiLine ? '' : " (for events that span lines, set 'multiLine'='true')";
  const defaults = { spellings: spellingOptions(options), unit: options.choice('timestampUnit', TIMESTAMP_UNITS) };
  return textFileReader({
    encoding: encodingOption(options),
    find: multiLine ? findValues : findLines,
    multiLine,
    oversizeAdvice: advice,
    decoder: new DebeziumDecoder(schema, defaults, advice),
    survey(head) {
      const spans = given ?? spansLines(head);
      return spans === undefined ? undefined : spans ? SPANNING : {};
    },
  });
};
