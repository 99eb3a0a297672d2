/** Decodes a column of JSON values of any type. A nested value is split into its parts, which are columns in turn. */
import { rowRange } from '../../columns/take.ts';
import { setTimestamp } from '../../columns/text/calendar.ts';
import { parseInt64 } from '../../columns/text/integer.ts';
import { type ArrayType, type DataType, itemType, type MapType, type StructType } from '../../columns/types.ts';
import { isValid, withNull } from '../../columns/validity.ts';
import type { Validity, Vector } from '../../columns/vector.ts';
import { int64ToNumber } from '../../columns/words.ts';
import {
  bytesDecoder,
  fixedDecoder,
  notOfType,
  type Spelling,
  type Spellings,
  shown,
} from '../records/column-decoders.ts';
import type { ColumnDecoder } from '../records/records.ts';
import { base64Decoder } from './base64.ts';
import { Cells, isString } from './cells.ts';
import { MemberSplitter } from './members.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, skipColon, skipComma, skipSpace } from './syntax.ts';

export function jsonColumn(type: DataType, spellings: Spellings): ColumnDecoder {
  switch (type.kind) {
    case 'string':
      return bytesDecoder(type, false);
    case 'binary':
      return base64Decoder;
    case 'timestamp':
      return fixedDecoder(type, orEpochSeconds(spellings(type)));
    case 'struct':
      return structDecoder(type, spellings);
    case 'array':
    case 'map':
      return listDecoder(type, spellings);
    default:
      return fixedDecoder(type, orBareNumber(spellings(type)));
  }
}

function orBareNumber(spelling: Spelling): Spelling {
  const { parse, parseBare } = spelling;
  if (!parseBare) return spelling;
  return {
    ...spelling,
    parse: (bytes, start, end, values, row) =>
      (isString(bytes, start) ? parse : parseBare)(bytes, start, end, values, row),
  };
}

function orEpochSeconds(spelling: Spelling): Spelling {
  if (spelling.readsNumbers) return spelling;
  return {
    ...spelling,
    parse(bytes, start, end, values, row) {
      if (isString(bytes, start)) return spelling.parse(bytes, start, end, values, row);
      const words = values as Int32Array;
      return parseInt64(bytes, start, end, words, row) && setTimestamp(words, row, int64ToNumber(words, row), 0);
    },
  };
}

/** Calls `visit` for each row that holds the array or object that `type` needs, and returns which rows those are. */
function eachNested(
  type: DataType,
  [{ space, cells, first, stride }, rows, fail]: Parameters<ColumnDecoder>,
  visit: (index: number, start: number, end: number) => void,
): Validity {
  const { bytes } = space;
  const open = type.kind === 'array' ? OPEN_ARRAY : OPEN_OBJECT;
  let validity: Validity = null;
  for (let i = 0; i < rows.length; i++) {
    const start = cells[first + rows[i] * stride];
    const end = cells[first + rows[i] * stride + 1];
    if (start >= 0 && bytes[start] === open && !isString(bytes, start)) {
      visit(i, start, end);
    } else {
      validity = withNull(validity, rows.length, i);
      if (start >= 0 && start < end) fail(i, notOfType(type, bytes, start, end));
    }
  }
  return validity;
}

function structDecoder(type: StructType, spellings: Spellings): ColumnDecoder {
  const members = new MemberSplitter(type.fields.map((field) => field.name));
  const decoders = type.fields.map((field) => jsonColumn(field.type, spellings));
  return (spans, rows, fail) => {
    const { length } = rows;
    const parts = new Cells(spans.space, decoders.length);
    while (parts.rows < length) parts.addRow();
    const validity = eachNested(type, [spans, rows, fail], (i, start, end) => {
      members.split(parts, i * parts.stride, start, end);
    });
    const all = rowRange(0, length);
    const fields = decoders.map((decode, slot) =>
      decode(parts.spans(slot), all, (i, cause) => fail(i, `in field "${type.fields[slot].name}", ${cause}`)),
    );
    return { layout: 'struct', type, length, validity, fields };
  };
}

function listDecoder(type: ArrayType | MapType, spellings: Spellings): ColumnDecoder {
  const isMap = type.kind === 'map';
  const decoders = (isMap ? [type.key, type.value] : [type.element]).map((part) => jsonColumn(part, spellings));
  const close = isMap ? CLOSE_OBJECT : CLOSE_ARRAY;
  return (spans, rows, fail) => {
    const { length } = rows;
    const { bytes } = spans.space;
    const parts = new Cells(spans.space, decoders.length);
    const offsets = new Int32Array(length + 1);
    // The record's syntax has been checked, so nothing here can be malformed.
    let validity = eachNested(type, [spans, rows, fail], (i, start, end) => {
      for (let at = skipSpace(bytes, start + 1, end); bytes[at] !== close; at = skipComma(bytes, at, end, close)) {
        const cell = parts.addRow();
        at = parts.put(cell, at, end, 0);
        if (isMap) at = parts.put(cell + 2, skipColon(bytes, at, end), end, 0);
      }
      offsets[i + 1] = parts.rows;
    });
    for (let i = 0; i < length; i++) offsets[i + 1] = Math.max(offsets[i], offsets[i + 1]);

    const all = rowRange(0, parts.rows);
    const fields = decoders.map((decode, slot) =>
      decode(parts.spans(slot), all, (item, cause) => fail(ownerOf(offsets, item), cause)),
    );
    if (!isMap) return { layout: 'list', type, length, validity, offsets, items: fields[0] };
    // A map may not have a NULL key, so a key that cannot be read costs the whole map.
    for (let item = 0; fields[0].validity && item < parts.rows; item++) {
      if (isValid(fields[0].validity, item)) continue;
      const [start, end] = parts.words.subarray(item * parts.stride);
      fail(ownerOf(offsets, item), `${shown(bytes, start, end)} cannot be a key`);
      validity = withNull(validity, length, ownerOf(offsets, item));
    }
    const items: Vector = { layout: 'struct', type: itemType(type), length: parts.rows, validity: null, fields };
    return { layout: 'list', type, length, validity, offsets, items };
  };
}

/** The row whose list holds `item`. */
export function ownerOf(offsets: Int32Array, item: number): number {
  let low = 0;
  for (let high = offsets.length - 1; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (offsets[middle] <= item) low = middle;
    else high = middle;
  }
  return low;
}
