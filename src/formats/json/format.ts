/** The `json` format: an object a line, or with `multiLine`, objects and arrays of them laid out in any way. */
import type { Format } from '../format.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { findLines } from '../records/lines.ts';
import { textFileReader } from '../records/read-file.ts';
import { JsonDecoder } from './decoder.ts';
import { findValues } from './finder.ts';

const MULTI_LINE_ADVICE = " (for objects that span lines, or one large array, set 'multiLine'='true')";

export const jsonFormat: Format = (schema, options) => {
  const multiLine = options.flag('multiLine') ?? false;
  const advice = multiLine ? '' : MULTI_LINE_ADVICE;
  return textFileReader({
    encoding: encodingOption(options),
    find: multiLine ? findValues : findLines,
    multiLine,
    oversizeAdvice: advice,
    decoder: new JsonDecoder(schema, spellingOptions(options), advice),
  });
};
