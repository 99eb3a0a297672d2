/** BINARY from JSON strings in base64 (RFC 4648, section 4). `atob` would make two strings for each value. */
import { BINARY } from '../../columns/types.ts';
import { withNull } from '../../columns/validity.ts';
import type { Validity } from '../../columns/vector.ts';
import { shown } from '../records/column-decoders.ts';
import type { ColumnDecoder } from '../records/records.ts';
import { isString } from './cells.ts';

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';
const SEXTETS = Int8Array.from({ length: 256 }, (_, byte) => ALPHABET.indexOf(String.fromCharCode(byte)));
const PAD = 0x3d;

export const base64Decoder: ColumnDecoder = ({ space: { bytes }, cells, first, stride }, rows, fail) => {
  const { length } = rows;
  let size = 0;
  for (let i = 0; i < length; i++) {
    const cell = first + rows[i] * stride;
    if (cells[cell] >= 0) size += cells[cell + 1] - cells[cell];
  }
  const data = new Uint8Array(Math.ceil(size * 0.75));
  const offsets = new Int32Array(length + 1);
  let validity: Validity = null;
  for (let i = 0; i < length; i++) {
    const start = cells[first + rows[i] * stride];
    const end = cells[first + rows[i] * stride + 1];
    const next = start >= 0 && isString(bytes, start) ? decode(bytes, start, end, data, offsets[i]) : -1;
    offsets[i + 1] = Math.max(offsets[i], next);
    if (next >= 0) continue;
    validity = withNull(validity, length, i);
    if (start >= 0) fail(i, `${shown(bytes, start, end)} is not a BINARY in base64`);
  }
  return { layout: 'bytes', type: BINARY, length, validity, offsets, data };
};

/** Returns where the output ends, or -1. Line breaks, as MIME writes them, are skipped. */
function decode(bytes: Uint8Array, start: number, end: number, out: Uint8Array, target: number): number {
  let to = target;
  let bits = 0;
  let held = 0;
  let padded = false;
  for (let at = start; at < end; at++) {
    padded ||= bytes[at] === PAD;
    if (bytes[at] === PAD || bytes[at] <= 0x20) continue;
    if (padded || SEXTETS[bytes[at]] < 0) return -1;
    bits = (bits << 6) | SEXTETS[bytes[at]];
    held += 6;
    if (held < 8) continue;
    held -= 8;
    out[to++] = bits >> held;
  }
  return held === 6 ? -1 : to;
}
