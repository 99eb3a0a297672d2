/** FROM_CSV. It splits a row as the `csv` format splits a record. */

import { SPACE } from '../../../columns/text/ascii.ts';
import { type DataType, isFloating, isNested, typeName } from '../../../columns/types.ts';
import { allValid, isValid, setNull } from '../../../columns/validity.ts';
import { allocate, type BytesVector, type FixedVector, layoutOf, type Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { type Dialect, dialectOptions } from '../../../formats/csv/dialect.ts';
import { FieldSplitter } from '../../../formats/csv/fields.ts';
import { loadWorkspace } from '../../../formats/records/workspace.ts';
import { type Bound, call } from '../../expression.ts';
import { compareBytes } from '../../kernels/order.ts';
import { slices } from '../../kernels/slices.ts';
import { checkMemory } from '../../memory.ts';
import { define, exactStringArgument, type Family, type Invocation, placed } from '../function.ts';
import { byFirstArgument } from './json.ts';
import type { Texts } from './json-text.ts';
import { modeOption, optionsArgument, schemaArgument, type TextParsers, textParsers } from './reading.ts';

export const CSV_FUNCTIONS: Family = {
  from_csv: define(
    'from_csv(text, schema[, options])',
    "A struct, by a schema such as `'id INT, name STRING'`. What does not fit is NULL. The options are those of `from_json`, and `sep`, `quote`, `escape`, `nullValue`, `ignoreLeadingWhiteSpace` and `ignoreTrailingWhiteSpace`.",
    { arity: [2, 3], display: byFirstArgument, bind: bindFromCsv },
  ),
};

function bindFromCsv(invocation: Invocation): Bound {
  const { args, at } = invocation;
  const type = schemaArgument(invocation);
  if (type.kind !== 'struct' || type.fields.some((field) => isNested(field.type))) {
    throw new HeadraceError(
      'TYPE_MISMATCH',
      `FROM_CSV cannot make ${typeName(type)}. Give fields of scalar types.`,
      at,
    );
  }
  const options = optionsArgument(invocation, 2);
  const ofFiles = ['comment', 'multiLine'].find((name) => options.text(name) !== undefined);
  if (ofFiles) throw options.invalid(ofFiles, 'is only for files. Remove it');
  const dialect = dialectOptions(options);
  const parsers = placed(at, () => textParsers(options));
  const onFault = modeOption(invocation, type, options);
  options.refuseUnknown();
  const width = type.fields.length;
  return call('from_csv', type, [exactStringArgument(invocation, 0), ...args.slice(2)], ([texts], length): Vector => {
    checkMemory(8 * width * length, 'FROM_CSV', 'Read fewer fields.');
    const { data, offsets, validity } = texts as BytesVector;
    const space = loadWorkspace([data.subarray(offsets[0], offsets[length])]);
    const splitter = new FieldSplitter(dialect);
    const cells = new Int32Array(2 * width);
    const places = type.fields.map(() => new Int32Array(2 * length));
    for (let row = 0; row < length; row++) {
      if (!isValid(validity, row)) continue;
      const found = splitter.split(space, offsets[row] - offsets[0], offsets[row + 1] - offsets[0], cells, 0, width);
      if (found !== width || splitter.fault !== undefined) onFault(texts, row);
      for (let i = 0; i < Math.min(found, width); i++) {
        if (cells[2 * i] < 0) continue;
        places[i][2 * row] = cells[2 * i];
        places[i][2 * row + 1] = cells[2 * i + 1];
      }
    }
    const fields = type.fields.map((field, i) =>
      decodeField(field.type, { bytes: space.bytes, bounds: places[i] }, dialect, parsers, (row) =>
        onFault(texts, row),
      ),
    );
    return { layout: 'struct', type, length, validity, fields };
  });
}

/** Empty text is NULL. As in Spark, an integer, a DECIMAL or a BOOLEAN may have no padding. */
function decodeField(
  type: DataType,
  { bytes, bounds }: Texts,
  { nullValue }: Dialect,
  parsers: TextParsers,
  fail: (row: number) => void,
): Vector {
  const length = bounds.length >> 1;
  const validity = allValid(length);
  const vector = layoutOf(type) === 'bytes' ? undefined : (allocate(type, length, validity) as FixedVector);
  const parse = parsers(type);
  const takesPadding = isFloating(type) || /^(date|timestamp)/.test(type.kind);
  for (let row = 0; row < length; row++) {
    const [start, end] = [bounds[2 * row], bounds[2 * row + 1]];
    if (end === 0 || compareBytes(bytes, start, end, nullValue, 0, nullValue.length) === 0) {
      setNull(validity, row);
    } else if (vector) {
      const padded = bytes[start] <= SPACE || bytes[end - 1] <= SPACE;
      if ((takesPadding || !padded) && parse(bytes, start, end, vector.values, row)) continue;
      setNull(validity, row);
      fail(row);
    }
  }
  return vector ?? slices(type, bytes, bounds, validity);
}
