/** Columns to JSON, spelt as Spark's `to_json` spells it. */
import { base64 } from '../../columns/render.ts';
import { BACKSLASH, COLON, COMMA, QUOTE, SPACE } from '../../columns/text/ascii.ts';
import type { Schema } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { utf8 } from '../../columns/values.ts';
import type { BytesVector, FixedVector, ListVector, StructVector, Vector } from '../../columns/vector.ts';
import type { Options } from '../../options.ts';
import { type ByteWriter, Literal } from '../byte-writer.ts';
import { hasPatterns, type ScalarWriters, scalarWriters, type ValueWriter } from '../records/scalar-writers.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT } from './syntax.ts';

const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code))
    .slice(1, -1)
    .replace(/(?<=\\u).*/, (digits) => digits.toUpperCase()),
);

export class JsonEncoder {
  private readonly scalars: ScalarWriters;
  private readonly skipsNulls: boolean;
  private readonly hasPatterns: boolean;

  constructor(options: Options, skipsNulls = true) {
    this.scalars = scalarWriters(options);
    this.hasPatterns = hasPatterns(options);
    this.skipsNulls = options.flag('ignoreNullFields') ?? skipsNulls;
  }

  /** Writes a row of the columns as an object. */
  object(schema: Schema, columns: readonly Vector[]): ValueWriter {
    const names = schema.map(({ name }) => new Literal(utf8(`,${JSON.stringify(name)}:`)));
    const writers = columns.map((column) => this.value(column));
    const validities = columns.map(({ validity }) => validity);
    const { skipsNulls } = this;
    return (out, row) => {
      const start = out.length;
      for (let i = 0; i < writers.length; i++) {
        const isNull = !isValid(validities[i], row);
        if (isNull && skipsNulls) continue;
        out.literal(names[i]);
        if (isNull) out.ascii('null');
        else writers[i](out, row);
      }
      if (out.length === start) out.byte(COMMA);
      out.bytes[start] = OPEN_OBJECT;
      out.byte(CLOSE_OBJECT);
    };
  }

  private value(vector: Vector): ValueWriter {
    const { type } = vector;
    switch (vector.layout) {
      case 'struct':
        return this.object(type.kind === 'struct' ? type.fields : [], vector.fields);
      case 'list':
        return this.list(vector);
      case 'bytes':
        return bytesWriter(vector);
      default:
        return this.scalar(vector);
    }
  }

  private scalar(vector: FixedVector): ValueWriter {
    const write = this.scalars(vector);
    if (/^(date|timestamp)/.test(vector.type.kind)) return this.hasPatterns ? escaping(write) : quoting(write);
    if (vector.layout !== 'float32' && vector.layout !== 'float64') return write;
    const quoted = quoting(write);
    return (out, row) => (Number.isFinite(vector.values[row]) ? write : quoted)(out, row);
  }

  private list({ type, offsets, items }: ListVector): ValueWriter {
    const [keys, values] = type.kind === 'map' ? (items as StructVector).fields : [undefined, items];
    const writeKey = keys && asString(this.value(keys));
    const write = this.value(values);
    return (out, row) => {
      out.byte(keys ? OPEN_OBJECT : OPEN_ARRAY);
      for (let item = offsets[row]; item < offsets[row + 1]; item++) {
        if (item > offsets[row]) out.byte(COMMA);
        if (writeKey) {
          writeKey(out, item);
          out.byte(COLON);
        }
        if (isValid(values.validity, item)) write(out, item);
        else out.ascii('null');
      }
      out.byte(keys ? CLOSE_OBJECT : CLOSE_ARRAY);
    };
  }
}

function bytesWriter({ type, data, offsets }: BytesVector): ValueWriter {
  if (type.kind === 'string') return (out, row) => writeString(out, data, offsets[row], offsets[row + 1]);
  return (out, row) => out.ascii(`"${base64(data.subarray(offsets[row], offsets[row + 1]))}"`);
}

function writeString(out: ByteWriter, data: Uint8Array, start: number, end: number): void {
  let bytes = out.reserve(end - start + 2);
  let to = out.length;
  bytes[to++] = QUOTE;
  for (let at = start; at < end; at++) {
    const byte = data[at];
    if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) {
      bytes[to++] = byte;
      continue;
    }
    out.length = to;
    out.ascii(ESCAPES[byte]);
    bytes = out.reserve(end - at);
    to = out.length;
  }
  bytes[to] = QUOTE;
  out.length = to + 1;
}

/** Makes a string of what was written from `start` on. */
function requote(out: ByteWriter, start: number): void {
  const text = out.bytes.slice(start, out.length);
  out.length = start;
  writeString(out, text, 0, text.length);
}

/** For text that needs no escape. */
function quoting(write: ValueWriter): ValueWriter {
  return (out, row) => {
    out.byte(QUOTE);
    write(out, row);
    out.byte(QUOTE);
  };
}

/** For text that may hold anything. */
function escaping(write: ValueWriter): ValueWriter {
  return (out, row) => {
    out.byte(QUOTE);
    const start = out.length;
    write(out, row);
    let isPlain = true;
    for (let at = start, { bytes, length } = out; at < length; at++) {
      if (bytes[at] < SPACE || bytes[at] === QUOTE || bytes[at] === BACKSLASH) isPlain = false;
    }
    if (isPlain) out.byte(QUOTE);
    else {
      out.bytes.copyWithin(start - 1, start, out.length--);
      requote(out, start - 1);
    }
  };
}

function asString(write: ValueWriter): ValueWriter {
  return (out, row) => {
    const start = out.length;
    write(out, row);
    if (out.bytes[start] !== QUOTE) requote(out, start);
  };
}
