/** The functions that read and write JSON. */

import { arrayOf, type DataType, INT, isNested, STRING, typeName } from '../../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../../columns/validity.ts';
import { type Value, vectorOf } from '../../../columns/values.ts';
import { childTypes, type Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { NULL_START, OPEN_ARRAY, OPEN_OBJECT } from '../../../formats/json/syntax.ts';
import { type Bound, call } from '../../expression.ts';
import { perRow } from '../../kernels/rows.ts';
import { checkMemory } from '../../memory.ts';
import {
  define,
  exactStringArgument,
  type Family,
  type Invocation,
  interpreted,
  mismatch,
  placed,
} from '../function.ts';
import { typed } from '../row-wise.ts';
import { decodeJson, decodeLists } from './json-columns.ts';
import { pathOf, valueAtPath } from './json-path.ts';
import { ABSENT, documentsOf, eachPart, MALFORMED, unquoted } from './json-text.ts';
import { jsonWriter } from './json-writer.ts';
import { CORRUPT_RECORD, modeOption, optionsArgument, schemaArgument, textParsers } from './reading.ts';

/** Spark names the column after the first argument alone. */
export const byFirstArgument = ([first]: readonly string[], name: string) => `${name}(${first})`;

/** A function of the parts of an array or an object, and NULL for other text. */
const ofParts = (open: number, type: DataType, result: (names: Uint8Array[]) => Value) =>
  typed([STRING], (args, { name }) =>
    call(name, type, args, ([texts]) =>
      eachDocument(type, texts, (bytes, start, end) => {
        if (bytes[start] !== open) return null;
        const names: Uint8Array[] = [];
        eachPart(bytes, start, end, (_, __, from, to) => names.push(from === to ? bytes : unquoted(bytes, from, to)));
        return result(names);
      }),
    ),
  );

export const JSON_FUNCTIONS: Family = {
  get_json_object: define(
    'get_json_object(json, path)',
    "The text at a path such as `$.items[0].name`, `$['a b']` or `$.items[*].id`, or NULL.",
    typed([STRING, STRING], (args, { at }) => {
      const paths = interpreted(args[1], at, pathOf);
      return call('get_json_object', STRING, args, ([texts, given]) => {
        const pathAt = paths(given);
        return eachDocument(STRING, texts, (bytes, start, end, row) => {
          const path = isValid(given.validity, row) && pathAt(row);
          return path ? valueAtPath(bytes, start, end, path) : null;
        });
      });
    }),
  ),
  from_json: define(
    'from_json(json, schema[, options])',
    "A struct, array or map, by a schema such as `'id INT, tags ARRAY<STRING>'`. What does not fit is NULL. The options are `mode`, `dateFormat`, `timestampFormat` and `timestampNTZFormat`.",
    { arity: [2, 3], display: byFirstArgument, bind: bindFromJson },
  ),
  to_json: define(
    'to_json(value[, options])',
    'A struct, array or map as JSON. The options are `ignoreNullFields`, `dateFormat`, `timestampFormat` and `timestampNTZFormat`.',
    { arity: [1, 2], display: byFirstArgument, bind: bindToJson },
  ),
  json_array_length: define(
    'json_array_length(json)',
    'How many elements the outermost array has.',
    ofParts(OPEN_ARRAY, INT, (names) => names.length),
  ),
  json_object_keys: define(
    'json_object_keys(json)',
    'The names in the outermost object.',
    ofParts(OPEN_OBJECT, arrayOf(STRING), (names) => names),
  ),
};

function eachDocument(
  type: DataType,
  texts: Vector,
  read: (bytes: Uint8Array, start: number, end: number, row: number) => Value,
): Vector {
  const { bytes, bounds } = documentsOf(texts, true);
  const readAt = (_: unknown, row: number) =>
    bounds[2 * row] < 0 ? null : read(bytes, bounds[2 * row], bounds[2 * row + 1], row);
  return vectorOf(type, Array.from({ length: texts.length }, readAt));
}

function hasOnlyTextKeys(type: DataType): boolean {
  return (type.kind !== 'map' || type.key.kind === 'string') && childTypes(type).every(hasOnlyTextKeys);
}

function bindFromJson(invocation: Invocation): Bound {
  const { args, at } = invocation;
  const type = schemaArgument(invocation);
  if (!isNested(type) || !hasOnlyTextKeys(type)) {
    const message = `FROM_JSON cannot make ${typeName(type)}. Give a struct, an array, or a map with STRING keys.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  const options = optionsArgument(invocation, 2);
  const parsers = placed(at, () => textParsers(options));
  const onFault = modeOption(invocation, type, options);
  options.refuseUnknown();
  const corruptField = type.kind === 'struct' ? type.fields.findIndex(({ name }) => name === CORRUPT_RECORD) : -1;
  // Types that differ only in the case of a field's name count as the same, yet read different members.
  return call(
    `from_json ${typeName(type)}`,
    type,
    [exactStringArgument(invocation, 0), ...args.slice(2)],
    ([texts], length) => {
      const documents = documentsOf(texts, false);
      const wraps = type.kind === 'array' && type.element.kind === 'struct';
      const { vector, faults } = wraps
        ? decodeLists(type, documents, parsers, true)
        : decodeJson(type, documents, parsers);
      const validity = copyValidity(type.kind === 'struct' ? null : vector.validity, length);
      const corrupt = new Uint8Array((length + 7) >> 3);
      // Text that is no object gives a struct whose fields are all NULL.
      for (let row = 0; row < length; row++) {
        const start = documents.bounds[2 * row];
        if (start === ABSENT) setNull(validity, row);
        else if (faults[row] || start === MALFORMED || documents.bytes[start] === NULL_START) {
          onFault(texts, row);
          corrupt[row >> 3] |= 1 << (row & 7);
        }
      }
      if (corruptField < 0 || vector.layout !== 'struct') return { ...vector, validity };
      return { ...vector, validity, fields: vector.fields.with(corruptField, { ...texts, validity: corrupt }) };
    },
  );
}

function bindToJson(invocation: Invocation): Bound {
  const { args, at } = invocation;
  if (!isNested(args[0].type)) throw mismatch({ ...invocation, args: [args[0]] }, 'a struct, an array or a map');
  const options = optionsArgument(invocation, 1);
  const write = placed(at, () => jsonWriter(args[0].type, options));
  options.refuseUnknown();
  return call(`to_json ${typeName(args[0].type)}`, STRING, args, ([values], length) => {
    let size = 0;
    const measured = (value: Value) => {
      const text = write(value);
      size += text.length;
      checkMemory(2 * size, 'TO_JSON', 'Write smaller values.');
      return text;
    };
    return perRow(STRING, measured)([values], length);
  });
}
