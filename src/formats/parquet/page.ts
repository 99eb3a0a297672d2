/** Finds the next page of a column chunk and checks its header. The field numbers are those of parquet.thrift. */

import type { Encoding } from 'hyparquet';
import { Encodings, PageTypes } from 'hyparquet/src/constants.js';
import { crc32 } from '../../crc.ts';
import { check, corrupt, FileFault, isCount } from './fault.ts';
import { MAX_VALUE_BYTES, tooLarge } from './gather.ts';
import type { ChunkBytes } from './ranges.ts';
import { measureThrift, readThrift, type ThriftStruct } from './thrift.ts';

interface Stored {
  /** Values and NULLs. */
  readonly count: number;
  /** Undefined if it is newer than we know. */
  readonly encoding: Encoding | undefined;
  /** As it lies in the file, without the levels of a v2 page. */
  readonly body: Uint8Array;
  /** Of `body`, once decompressed. */
  readonly size: number;
}

export interface DictionaryPage extends Stored {
  readonly kind: 'dictionary';
}

interface PageV1 extends Stored {
  readonly kind: 'v1';
  readonly repetitionEncoding: Encoding | undefined;
  readonly definitionEncoding: Encoding | undefined;
}

interface PageV2 extends Stored {
  readonly kind: 'v2';
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  readonly compressed: boolean;
}

export type DataPage = PageV1 | PageV2;

/** A few bytes of run-length encoding can claim any number of values. */
const MAX_PAGE_VALUES = 1 << 24;
/** Statistics can make a header long. */
const USUAL_HEADER = 1 << 10;
const LONGEST_HEADER = 16 << 20;
const MALFORMED = 'a page header is malformed';

export async function readPage(chunk: ChunkBytes): Promise<DictionaryPage | DataPage> {
  for (;;) {
    const header = await readHeader(chunk);
    const size = countOf(header.field_2);
    const storedSize = countOf(header.field_3);
    if (Math.max(size, storedSize) > MAX_VALUE_BYTES) throw tooLarge('a page');
    const body = await chunk.take(storedSize);
    check(header.field_4 === undefined || header.field_4 === crc32(body), 'a page fails its checksum');
    const page = pageOf(header, body, size);
    if (page && page.count > MAX_PAGE_VALUES) {
      throw new FileFault(`a page holds more than ${MAX_PAGE_VALUES} values, which is the most that can be read`);
    }
    if (page) return page;
  }
}

async function readHeader(chunk: ChunkBytes): Promise<ThriftStruct> {
  check(chunk.remaining > 0, 'a column chunk ends before its values do');
  for (let wanted = USUAL_HEADER; wanted <= LONGEST_HEADER; wanted *= 4) {
    const length = measureThrift(await chunk.peek(wanted));
    if (length !== undefined) return readThrift(await chunk.take(length));
  }
  throw corrupt(MALFORMED);
}

/** Undefined for the kinds of page that a reader may skip. */
function pageOf(header: ThriftStruct, body: Uint8Array, size: number): DictionaryPage | DataPage | undefined {
  switch (PageTypes[countOf(header.field_1)]) {
    case 'DICTIONARY_PAGE': {
      const details = structOf(header.field_7);
      return { kind: 'dictionary', count: countOf(details.field_1), encoding: encodingOf(details.field_2), body, size };
    }
    case 'DATA_PAGE': {
      const details = structOf(header.field_5);
      return {
        kind: 'v1',
        count: countOf(details.field_1),
        encoding: encodingOf(details.field_2),
        definitionEncoding: encodingOf(details.field_3),
        repetitionEncoding: encodingOf(details.field_4),
        body,
        size,
      };
    }
    case 'DATA_PAGE_V2': {
      const details = structOf(header.field_8);
      const middle = countOf(details.field_6);
      const levelsEnd = middle + countOf(details.field_5);
      check(levelsEnd <= Math.min(size, body.length), MALFORMED);
      return {
        kind: 'v2',
        count: countOf(details.field_1),
        encoding: encodingOf(details.field_4),
        repetitions: body.subarray(0, middle),
        definitions: body.subarray(middle, levelsEnd),
        compressed: details.field_7 !== false,
        body: body.subarray(levelsEnd),
        size: size - levelsEnd,
      };
    }
    default:
      return undefined;
  }
}

function countOf(field: unknown): number {
  check(isCount(field), MALFORMED);
  return field;
}

function encodingOf(field: unknown): Encoding | undefined {
  return Encodings[countOf(field)];
}

function structOf(field: unknown): ThriftStruct {
  check(typeof field === 'object', MALFORMED);
  return field as ThriftStruct;
}
