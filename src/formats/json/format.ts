/** The `json` format: an object a line, or objects and arrays of them laid out in any way. */
import type { Format } from '../format.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { findLines } from '../records/lines.ts';
import { textFileReader } from '../records/read-file.ts';
import { JsonDecoder } from './decoder.ts';
import { findValues } from './finder.ts';
import { SPANNING, spansLines, wrapperFault } from './survey.ts';

const MULTI_LINE_ADVICE = " (for objects that span lines, or one large array, set 'multiLine'='true')";

export const jsonFormat: Format = (schema, options) => {
  const given = options.flag('multiLine');
  const multiLine = given ?? false;
  const advice = multiLine ? '' : MULTI_LINE_ADVICE;
  const spellings = spellingOptions(options);
  const spanning = { ...SPANNING, decoder: new JsonDecoder(schema, spellings, '') };
  return textFileReader({
    encoding: encodingOption(options),
    find: multiLine ? findValues : findLines,
    multiLine,
    oversizeAdvice: advice,
    decoder: new JsonDecoder(schema, spellings, advice),
    survey(head) {
      const spans = given ?? spansLines(head);
      return spans === undefined ? undefined : (wrapperFault(schema, head) ?? (spans ? spanning : {}));
    },
  });
};
