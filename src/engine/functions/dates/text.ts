/** Dates and timestamps to and from text, by Java's patterns. */

import { SPACE } from '../../../columns/text/ascii.ts';
import { patternFormatter } from '../../../columns/text/pattern-formatter.ts';
import { type PatternParser, patternParser } from '../../../columns/text/pattern-parser.ts';
import type { Zone } from '../../../columns/text/zone.ts';
import {
  BIGINT,
  DATE,
  type DataType,
  isDatetime,
  isNumeric,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../../../columns/types.ts';
import { bothValid, isValid } from '../../../columns/validity.ts';
import { utf8, vectorOf } from '../../../columns/values.ts';
import type { BytesVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError, type Position } from '../../../errors.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { checkMemory } from '../../memory.ts';
import { sessionZone } from '../../session-zone.ts';
import {
  define,
  type Family,
  type Invocation,
  interpreted,
  mismatch,
  type SqlFunction,
  stringArgument,
} from '../function.ts';
import { typed } from '../row-wise.ts';
import { fromUnits, NOW } from './epochs.ts';
import { filled, instantsOf, numbers } from './instants.ts';

const USUAL_PATTERN = 'yyyy-MM-dd HH:mm:ss';

const conversion = (type: DataType): SqlFunction => ({
  arity: [1, 2],
  bind(invocation) {
    const { args, at } = invocation;
    const zoneless = type.kind === 'timestamp_ntz';
    if (args.length === 2)
      return cast(parsed(invocation, zoneless ? type : TIMESTAMP, stringArgument(invocation, 1)), type);
    const isCast = isDatetime(args[0].type) || (type.kind === 'timestamp' && isNumeric(args[0].type));
    return cast(isCast ? args[0] : stringArgument(invocation, 0), type, { kind: 'cast' }, at);
  },
});

const unixTimestamp = (fewest: number): SqlFunction => ({
  arity: [fewest, 2],
  display: ([time = 'current_timestamp()', pattern = USUAL_PATTERN], name) => `${name}(${time}, ${pattern})`,
  bind(invocation) {
    const [time = NOW, pattern = constant(STRING, USUAL_PATTERN)] = invocation.args;
    const whole = { ...invocation, args: [time, pattern] };
    if (!isDatetime(time.type) && !['string', 'void'].includes(time.type.kind))
      throw mismatch(invocation, 'a time or a string');
    const type = time.type.kind === 'timestamp_ntz' ? TIMESTAMP_NTZ : TIMESTAMP;
    return call('unix_timestamp', BIGINT, [parsed(whole, type, stringArgument(whole, 1))], (args) => {
      const { seconds, micros } = instantsOf(args[0]);
      // Unlike a cast, it rounds toward 1970.
      return numbers(BIGINT, args, (row) => seconds[row] + +(seconds[row] < 0 && micros[row] > 0));
    });
  },
});

export const DATE_TEXT: Family = {
  to_date: define(
    'to_date(text[, pattern])',
    'The DATE that the text spells, or NULL.',
    conversion(DATE),
    'try_to_date',
  ),
  to_timestamp: define(
    'to_timestamp(text[, pattern])',
    'The TIMESTAMP that the text spells, or NULL.',
    conversion(TIMESTAMP),
    'try_to_timestamp',
    'to_timestamp_ltz',
  ),
  to_timestamp_ntz: define(
    'to_timestamp_ntz(text[, pattern])',
    'The TIMESTAMP_NTZ that the text spells, or NULL.',
    conversion(TIMESTAMP_NTZ),
  ),
  unix_timestamp: define(
    'unix_timestamp([time[, pattern]])',
    `The seconds from 1970 to a time, by default now. Text is read by the pattern, by default \`${USUAL_PATTERN}\`.`,
    unixTimestamp(0),
  ),
  to_unix_timestamp: define('to_unix_timestamp(time[, pattern])', 'As `unix_timestamp`.', unixTimestamp(1)),
  from_unixtime: define(
    'from_unixtime(seconds[, pattern])',
    'The time so many seconds from 1970, as text.',
    typed([BIGINT, [STRING, USUAL_PATTERN]], ([seconds, pattern], { at }) =>
      formatted(fromUnits(seconds, 6), pattern, at),
    ),
  ),
  to_char: define(
    'to_char(time, pattern)',
    'As `date_format`. It takes no number or BINARY.',
    {
      arity: [2, 2],
      display: (args) => `date_format(${args.join(', ')})`,
      bind(invocation) {
        if (isDatetime(invocation.args[0].type)) return DATE_TEXT.date_format.bind(invocation);
        const message = `${invocation.name.toUpperCase()} is supported only for dates and times. Use FORMAT_NUMBER, HEX or BASE64.`;
        throw new HeadraceError('UNSUPPORTED', message, invocation.at);
      },
    },
    'to_varchar',
  ),
  date_format: define(
    'date_format(timestamp, pattern)',
    'The time as text, by a pattern such as `dd MMM yyyy HH:mm`.',
    typed([TIMESTAMP, STRING], ([time, pattern], { at }) => formatted(time, pattern, at)),
  ),
};

/** Unlike a file's values, these may have no padding. */
export function exactParser(pattern: string, kind: 'date' | 'timestamp' | 'timestamp_ntz', zone: Zone): PatternParser {
  const parse = patternParser(pattern, kind, zone);
  const zoned = kind === 'timestamp_ntz' && /[XxZzV]/.test(pattern.replace(/'[^']*'/g, ''));
  if (zoned || pattern !== pattern.trim()) {
    const problem = zoned
      ? 'has a zone, which a TIMESTAMP_NTZ lacks. Read a TIMESTAMP'
      : 'begins or ends with a space. Trim the pattern and the text';
    throw new HeadraceError('UNSUPPORTED', `The pattern "${excerpt(pattern)}" ${problem}.`);
  }
  return (bytes, start, end, out, row) =>
    bytes[start] > SPACE && bytes[end - 1] > SPACE && parse(bytes, start, end, out, row);
}

/** As in Spark, what is already a date or timestamp is taken as it is. */
function parsed(invocation: Invocation, type: DataType, pattern: Bound): Bound {
  if (isDatetime(invocation.args[0].type)) return cast(invocation.args[0], type);
  const kind = type.kind === 'timestamp_ntz' ? type.kind : 'timestamp';
  const zone = sessionZone();
  const parsers = interpreted(pattern, invocation.at, (text) => exactParser(text, kind, zone));
  return call('parse', type, [stringArgument(invocation, 0), pattern], (args) => {
    const { data, offsets } = args[0] as BytesVector;
    const parserAt = parsers(args[1]);
    return filled(type, args, (row, out) => parserAt(row)(data, offsets[row], offsets[row + 1], out, row));
  });
}

function formatted(time: Bound, pattern: Bound, at: Position): Bound {
  const zone = sessionZone();
  const formatters = interpreted(pattern, at, (text) => patternFormatter(text, zone));
  return call('date_format', STRING, [time, pattern], ([times, patterns], length): Vector => {
    const { seconds, micros } = instantsOf(times);
    const formatterAt = formatters(patterns);
    const validity = bothValid(times.validity, patterns.validity, length);
    const offsets = new Int32Array(length + 1);
    const texts = Array.from({ length }, (_, row) => {
      const text = isValid(validity, row) ? formatterAt(row)(seconds[row], micros[row]) : '';
      offsets[row + 1] = offsets[row] + text.length;
      checkMemory(4 * offsets[row + 1], 'Formatting dates', 'Use a shorter pattern.');
      return text;
    });
    // Encoding once is much faster than once a row, and ASCII keeps the offsets.
    const data = utf8(texts.join(''));
    if (data.length !== offsets[length]) return { ...vectorOf(STRING, texts), validity };
    return { layout: 'bytes', type: STRING, length, validity, offsets, data };
  });
}
