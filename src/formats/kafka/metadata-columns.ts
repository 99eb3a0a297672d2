/** The columns that a message has besides what its value decodes to. They are Spark's. */

import { repeat, rowRange } from '../../columns/take.ts';
import { setMilliseconds } from '../../columns/text/calendar.ts';
import { BIGINT, BINARY, type DataType, INT, itemType, STRING, TIMESTAMP } from '../../columns/types.ts';
import { withNull } from '../../columns/validity.ts';
import { vectorOf } from '../../columns/values.ts';
import type { Validity, Vector } from '../../columns/vector.ts';
import { setInt64FromNumber } from '../../columns/words.ts';
import { ownerOf } from '../json/columns.ts';
import { bytesDecoder } from '../records/column-decoders.ts';
import type { ColumnDecoder } from '../records/records.ts';
import type { Workspace } from '../records/workspace.ts';
import { HEADERS_TYPE } from './batch-writer.ts';
import { HEADERS, KEY, type Messages, SPAN_WORDS, VALUE, VarintCursor } from './messages.ts';

export const METADATA_TYPES = {
  key: BINARY,
  value: BINARY,
  topic: STRING,
  partition: INT,
  offset: BIGINT,
  timestamp: TIMESTAMP,
  timestampType: INT,
  headers: HEADERS_TYPE,
};

export type Metadata = keyof typeof METADATA_TYPES;

/** Some messages whose bytes, from `shift` on, are in the workspace. */
export interface LoadedMessages {
  readonly topic: string;
  readonly partition: number;
  readonly messages: Messages;
  readonly space: Workspace;
  readonly shift: number;
}

type Fail = Parameters<ColumnDecoder>[2];

/** One row for each of the messages numbered in `which`. A key or a value may be asked for as a STRING. */
export function metadataColumn(
  name: Metadata,
  type: DataType,
  from: LoadedMessages,
  which: Int32Array,
  fail: Fail,
): Vector {
  const { messages, shift } = from;
  const { length } = which;
  switch (name) {
    case 'topic':
    case 'partition':
      return repeat(vectorOf(type, [from[name]]), length);
    case 'timestampType':
      return { layout: 'int32', type, length, validity: null, values: which.map((it) => messages.timestampTypes[it]) };
    case 'offset':
    case 'timestamp': {
      const values = new Int32Array(2 * length);
      for (let i = 0; i < length; i++) {
        if (name === 'offset') setInt64FromNumber(values, i, messages.offsets[which[i]]);
        else setMilliseconds(values, i, messages.timestamps[which[i]]);
      }
      return { layout: 'int64', type, length, validity: null, values };
    }
    case 'key':
    case 'value': {
      const cells = new Int32Array(2 * length);
      for (let i = 0; i < length; i++) {
        const cell = which[i] * SPAN_WORDS + (name === 'key' ? KEY : VALUE);
        cells[2 * i] = messages.spans[cell] < 0 ? -1 : messages.spans[cell] - shift;
        cells[2 * i + 1] = messages.spans[cell + 1] - shift;
      }
      return bytesAt(type, from.space, cells, fail);
    }
    case 'headers':
      return headersColumn(type, from, which, fail);
  }
}

function bytesAt(type: DataType, space: Workspace, cells: Int32Array, fail: Fail): Vector {
  return bytesDecoder(type, false)({ space, cells, first: 0, stride: 2 }, rowRange(0, cells.length / 2), fail);
}

/** As in Spark, a message with none has NULL. */
function headersColumn(
  type: DataType,
  { messages, space, shift }: LoadedMessages,
  which: Int32Array,
  fail: Fail,
): Vector {
  const { length } = which;
  const cursor = new VarintCursor(space.bytes);
  const offsets = new Int32Array(length + 1);
  const cells: number[][] = [[], []];
  let validity: Validity = null;
  for (let i = 0; i < length; i++) {
    cursor.at = messages.spans[which[i] * SPAN_WORDS + HEADERS] - shift;
    const count = Math.max(cursor.varint(), 0);
    if (count === 0) validity = withNull(validity, length, i);
    offsets[i + 1] = offsets[i] + count;
    for (let part = 0; part < 2 * count; part++) {
      const size = cursor.skip();
      cells[part & 1].push(size < 0 ? -1 : cursor.at - size, cursor.at);
    }
  }
  const failItem: Fail = (item, cause) => fail(ownerOf(offsets, item), cause);
  const fields = [STRING, BINARY].map((part, i) => bytesAt(part, space, Int32Array.from(cells[i]), failItem));
  const items: Vector = {
    layout: 'struct',
    type: itemType(HEADERS_TYPE),
    length: offsets[length],
    validity: null,
    fields,
  };
  return { layout: 'list', type, length, validity, offsets, items };
}
