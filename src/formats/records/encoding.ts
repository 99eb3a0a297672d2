/**
 * Transcodes text to UTF-8. What is invalid in its own encoding comes out as invalid UTF-8, so that it makes one bad
 * record and not a replacement character in the table.
 */
import { concatBytes } from '../../columns/concat.ts';
import { utf8 } from '../../columns/values.ts';
import type { Options } from '../../options.ts';
import { Damage } from './byte-queue.ts';
import { putCodePoint } from './utf8.ts';

export const UTF_8 = 'utf-8';

/** Labels that mean one thing to Spark and another, or nothing, to `TextDecoder`. */
const JAVA_LABELS: readonly (readonly [RegExp, string])[] = [
  [/^(utf[-_]?8(-sig|-bom)?|(us-)?ascii)$/, UTF_8],
  [/^(iso[-_]?8859[-_]?1|latin[-_]?1|l1|cp819)$/, 'iso-8859-1'],
  [/^utf[-_]?16([-_]?be)?$/, 'utf-16be'],
  [/^utf[-_]?16[-_]?le$/, 'utf-16le'],
  [/^(cp|ms)932$/, 'shift_jis'],
  [/^(cp|ms)936$/, 'gbk'],
];

/** Bytes 0x80 to 0x9F of windows-1252, which Node 20 gets wrong. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const NEVER_IN_UTF_8 = 0xff;

export function encodingOption(options: Options): string {
  const label = options.text('encoding', 'charset')?.trim().toLowerCase() ?? UTF_8;
  try {
    return JAVA_LABELS.find(([labels]) => labels.test(label))?.[1] ?? new TextDecoder(label).encoding;
  } catch {
    const name = options.text('encoding') === undefined ? 'charset' : 'encoding';
    throw options.invalid(name, 'is not a supported encoding, such as UTF-8, UTF-16LE, ISO-8859-1 or windows-1252');
  }
}

export function transcode(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncIterable<Uint8Array> {
  if (encoding === 'utf-16le' || encoding === 'utf-16be') return fromUtf16(chunks, encoding === 'utf-16le');
  if (encoding === 'iso-8859-1') return fromLatin(chunks, '');
  return encoding === 'windows-1252' ? fromLatin(chunks, WINDOWS_1252) : fromOther(chunks, encoding);
}

/** `overrides` are the characters from 0x80 on that differ from ISO-8859-1. */
async function* fromLatin(chunks: AsyncIterable<Uint8Array>, overrides: string): AsyncGenerator<Uint8Array> {
  const codes = Uint16Array.from({ length: 256 }, (_, byte) => overrides.codePointAt(byte - 0x80) ?? byte);
  for await (const chunk of chunks) {
    const out = new Uint8Array(chunk.length * 3);
    let to = 0;
    for (let at = 0; at < chunk.length; at++) to = putCodePoint(out, to, codes[chunk[at]]);
    yield out.subarray(0, to);
  }
}

async function* fromUtf16(chunks: AsyncIterable<Uint8Array>, littleEndian: boolean): AsyncGenerator<Uint8Array> {
  let held: Uint8Array = new Uint8Array(0);
  for await (const chunk of chunks) {
    const bytes = concatBytes([held, chunk]);
    const units = new DataView(bytes.buffer);
    const out = new Uint8Array(bytes.length * 2);
    let to = 0;
    let at = 0;
    for (; at + 2 <= bytes.length; at += 2) {
      let code = units.getUint16(at, littleEndian);
      if (code >> 10 === 0xd800 >> 10) {
        if (at + 4 > bytes.length) break;
        const low = units.getUint16(at + 2, littleEndian);
        if (low >> 10 === 0xdc00 >> 10) {
          code = 0x10000 + ((code & 0x3ff) << 10) + (low & 0x3ff);
          at += 2;
        }
      }
      to = putCodePoint(out, to, code);
    }
    held = bytes.subarray(at);
    yield out.subarray(0, to);
  }
  if (held.length > 0) throw new Damage('the file ends inside a UTF-16 character', true);
}

async function* fromOther(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) {
    const out = utf8(decoder.decode(chunk, { stream: true }));
    for (let at = out.indexOf(0xef); at >= 0; at = out.indexOf(0xef, at + 1)) {
      if (out[at + 1] === 0xbf && out[at + 2] === 0xbd) out.fill(NEVER_IN_UTF_8, at, at + 3);
    }
    yield out;
  }
  if (decoder.decode() !== '') throw new Damage(`the file ends inside a ${encoding} character`, true);
}
