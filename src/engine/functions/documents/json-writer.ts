/** Values as TO_JSON writes them. */

import { valueToJson, valueToText } from '../../../columns/render.ts';
import { splitTimestamp } from '../../../columns/text/calendar.ts';
import { patternFormatter } from '../../../columns/text/pattern-formatter.ts';
import { UTC } from '../../../columns/text/zone.ts';
import { type DataType, isNumeric, typeName } from '../../../columns/types.ts';
import type { Value } from '../../../columns/values.ts';
import { HeadraceError } from '../../../errors.ts';
import { PATTERN_OPTIONS } from '../../../formats/records/column-decoders.ts';
import { zoneOption } from '../../../formats/zone-option.ts';
import type { Options } from '../../../options.ts';
import { sessionZone } from '../../session-zone.ts';
import { quoted } from './json-text.ts';

type Writer = (value: Value) => string;
type List = readonly Value[];

const USUAL_PATTERNS = {
  date: 'yyyy-MM-dd',
  timestamp: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
  timestamp_ntz: "yyyy-MM-dd'T'HH:mm:ss.SSS",
};

export function jsonWriter(root: DataType, options: Options): Writer {
  const skipsNulls = options.flag('ignoreNullFields') ?? true;
  const zone = zoneOption(options, sessionZone());
  const formatters = new Map(
    PATTERN_OPTIONS.map(([kind, name]) => [
      kind as string,
      patternFormatter(options.text(name) ?? USUAL_PATTERNS[kind], kind === 'timestamp' ? zone : UTC),
    ]),
  );
  const nullable = (type: DataType): Writer => {
    const write = writerOf(type);
    return (value) => (value === null ? 'null' : write(value));
  };
  const writerOf = (type: DataType): Writer => {
    const format = formatters.get(type.kind);
    if (format && type.kind === 'date') return (days) => quoted(format(Number(days) * 86_400, 0));
    if (format) return (value) => quoted(format(...splitTimestamp(value as bigint)));
    switch (type.kind) {
      case 'string':
        return (value) => quoted(value as string);
      case 'decimal':
        return (value) => valueToText(type, value);
      case 'array': {
        const write = nullable(type.element);
        return (value) => `[${(value as List).map(write)}]`;
      }
      case 'map': {
        if (!isNumeric(type.key) && !['string', 'boolean', 'void'].includes(type.key.kind)) {
          const message = `TO_JSON of a map with keys of ${typeName(type.key)} is not supported. Make them strings with TRANSFORM_KEYS.`;
          throw new HeadraceError('UNSUPPORTED', message);
        }
        const write = nullable(type.value);
        return (value) =>
          `{${(value as readonly List[]).map(([key, item]) => `${quoted(valueToText(type.key, key))}:${write(item)}`)}}`;
      }
      case 'struct': {
        const fields = type.fields.map((field) => ({ name: quoted(field.name), write: nullable(field.type) }));
        return (value) =>
          `{${(value as List).flatMap((item, i) => (item === null && skipsNulls ? [] : [`${fields[i].name}:${fields[i].write(item)}`]))}}`;
      }
      default:
        return (value) => valueToJson(type, value);
    }
  };
  return writerOf(root);
}
