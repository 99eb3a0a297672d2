/** Walks Avro's binary encoding. The bytes are not trusted: a value is skipped, which checks it, before it is decoded. */
import { type Avro, AvroFault, MAX_DEPTH } from './schema.ts';

const CUT_OFF = 'the Avro value ends too soon';
/** A null takes no bytes, so bytes alone do not bound the work. */
const VALUES_PER_BYTE = 16;
const SPARE_VALUES = 4096;

export class AvroCursor {
  at = 0;
  end = 0;
  /** The words of the last `long`. */
  low = 0;
  high = 0;
  private allowance = 0;

  constructor(readonly bytes: Uint8Array) {}

  enter(start: number, end: number, allowance = SPARE_VALUES + VALUES_PER_BYTE * (end - start)): void {
    this.at = start;
    this.end = end;
    this.allowance = allowance;
  }

  /** Exact while it is a safe integer. */
  long(): number {
    let low = 0;
    let high = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (this.at >= this.end) throw new AvroFault(CUT_OFF);
      if (shift > 63) throw new AvroFault('an Avro number has too many bytes');
      byte = this.bytes[this.at++];
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 0x7f) >> 4 : (byte & 0x7f) << (shift - 32);
    }
    const sign = -(low & 1);
    this.low = ((low >>> 1) | (high << 31)) ^ sign;
    this.high = (high >>> 1) ^ sign;
    return this.high * 2 ** 32 + (this.low >>> 0);
  }

  /** How many items the next block of an array or a map has. The last has none. */
  block(): number {
    const count = this.long();
    if (count < 0) this.long();
    return Math.abs(count);
  }

  skipBytes(count = this.long()): void {
    if (count < 0 || count > this.end - this.at) throw new AvroFault(CUT_OFF);
    this.at += count;
  }

  skip(avro: Avro, depth = 0): void {
    if (depth > MAX_DEPTH) throw new AvroFault(`the Avro value is nested deeper than the limit of ${MAX_DEPTH}`);
    if (this.allowance-- < 0) throw new AvroFault('the Avro value has far more parts than bytes');
    switch (avro.kind) {
      case 'null':
        break;
      case 'boolean':
        this.skipBytes(1);
        break;
      case 'int':
      case 'long':
        this.long();
        break;
      case 'float':
      case 'double':
        this.skipBytes(avro.kind === 'float' ? 4 : 8);
        break;
      case 'bytes':
      case 'string':
        this.skipBytes();
        break;
      case 'fixed':
        this.skipBytes(avro.size);
        break;
      case 'enum':
        this.choice(avro.symbols);
        break;
      case 'union':
        this.skip(this.choice(avro.branches), depth + 1);
        break;
      case 'record':
        for (const { type } of avro.fields) this.skip(type, depth + 1);
        break;
      case 'array':
      case 'map':
        for (let left = this.block(); left > 0; left = left - 1 || this.block()) {
          if (avro.kind === 'map') this.skipBytes();
          this.skip(avro.items, depth + 1);
        }
    }
  }

  private choice<T>(choices: readonly T[]): T {
    const index = this.long();
    if (index >= 0 && index < choices.length) return choices[index];
    throw new AvroFault(`the Avro value picks number ${index} of ${choices.length} choices`);
  }
}
