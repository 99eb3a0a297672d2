/** Thrift's compact protocol, which holds the footer and the page headers. Field `n` of a struct is `field_n`. */
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import { viewOf } from '../../columns/byte-copy.ts';
import { ByteCursor } from './byte-cursor.ts';
import { check, corrupt, FileFault } from './fault.ts';

/** A number is an i32, and a bigint an i64. */
type ThriftValue = undefined | boolean | number | bigint | string | Uint8Array | ThriftStruct | ThriftValue[];

export interface ThriftStruct {
  readonly [field: `field_${number}`]: ThriftValue;
}

const [STOP, TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, STRUCT] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12];
const LONG_LIST = 15;
const MAX_NESTING = 32;

export function writeThrift(struct: ThriftStruct): Uint8Array {
  const writer = new ByteWriter(64);
  serializeTCompactProtocol(writer, struct);
  return writer.getBytes();
}

/** `bytes` must have passed `measureThrift`. */
export function readThrift(bytes: Uint8Array): ThriftStruct {
  return deserializeTCompactProtocol({ view: viewOf(bytes), offset: 0 });
}

/**
 * The size of the struct that `bytes` open with, or undefined if it is not all there or not well formed. The library
 * trusts the lengths it reads, so nothing reaches it unmeasured.
 */
export function measureThrift(bytes: Uint8Array): number | undefined {
  const cursor = new ByteCursor(bytes);
  try {
    skip(cursor, STRUCT, 0);
    return cursor.at;
  } catch (error) {
    if (error instanceof FileFault) return undefined;
    throw error;
  }
}

function skip(cursor: ByteCursor, type: number, depth: number): void {
  check(depth <= MAX_NESTING, 'its metadata is nested too deeply');
  if (type === STRUCT) {
    for (let header = cursor.byte(); (header & 15) !== STOP; header = cursor.byte()) {
      if (header >> 4 === 0) cursor.varint();
      // A boolean field's value is its type.
      if ((header & 15) > FALSE) skip(cursor, header & 15, depth + 1);
    }
  } else if (type === LIST) {
    const header = cursor.byte();
    const length = header >> 4 === LONG_LIST ? cursor.varint() : header >> 4;
    for (let i = 0; i < length; i++) skip(cursor, header & 15, depth + 1);
  } else if (type === TRUE || type === FALSE || type === BYTE) cursor.skip(1);
  else if (type === I16 || type === I32 || type === I64) cursor.varint();
  else if (type === DOUBLE) cursor.skip(8);
  else if (type === BINARY) cursor.skip(cursor.varint());
  else throw corrupt('its metadata holds an unknown type');
}
