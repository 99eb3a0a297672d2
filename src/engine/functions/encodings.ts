/** Between characters, bytes and numbers: code points, character sets, base64, hexadecimal and other bases. */
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { base64 } from '../../columns/render.ts';
import { BIGINT, BINARY, INT, isNumeric, STRING } from '../../columns/types.ts';
import { fromUtf8, utf8 } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import { isUtf8 } from '../../formats/records/utf8.ts';
import { excerpt } from '../../sql/literals.ts';
import { bindDecode } from './conditionals.ts';
import { define, type Family, MANY, type SqlFunction, stringArgument } from './function.ts';
import { rowWise } from './row-wise.ts';

const MAX_UNSIGNED = 2n ** 64n - 1n;
const CHARSETS = ['UTF-8', 'US-ASCII', 'ISO-8859-1', 'UTF-16', 'UTF-16BE', 'UTF-16LE', 'UTF-32'];
const BYTE_ORDER_MARK = 0xfeff;

const unsigned = (value: bigint, base: number) => BigInt.asUintN(64, value).toString(base).toUpperCase();
const hexOfNumber = rowWise([BIGINT], STRING, (value: bigint) => unsigned(value, 16));
const hexOfBytes = rowWise([BINARY], STRING, (bytes: Uint8Array) => bytesToHex(bytes).toUpperCase());
const decoding = rowWise([BINARY, STRING], STRING, decode);

export const ENCODINGS: Family = {
  ascii: define(
    'ascii(text)',
    'The code point of the first character, or 0.',
    rowWise([STRING], INT, (text: string) => text.codePointAt(0) ?? 0),
  ),
  chr: define(
    'chr(n)',
    'The character whose code is `n % 256`. Empty if `n` is negative.',
    rowWise([BIGINT], STRING, (code: bigint) => (code < 0n ? '' : String.fromCharCode(Number(code % 256n)))),
    'char',
  ),
  base64: define(
    'base64(bytes)',
    'The bytes in base64, in lines of 76 characters.',
    rowWise([BINARY], STRING, (bytes: Uint8Array) => base64(bytes).replace(/.{76}(?=.)/g, '$&\r\n')),
  ),
  unbase64: define('unbase64(text)', 'The bytes that base64 text stands for.', rowWise([STRING], BINARY, fromBase64)),
  hex: define('hex(value)', 'A BIGINT, or the bytes of a string or BINARY, in hexadecimal.', {
    arity: [1, 1],
    bind(invocation) {
      const [{ type }] = invocation.args;
      if (isNumeric(type)) return hexOfNumber.bind(invocation);
      return hexOfBytes.bind(
        type.kind === 'binary' ? invocation : { ...invocation, args: [stringArgument(invocation, 0)] },
      );
    },
  }),
  unhex: define(
    'unhex(text)',
    'The bytes that hexadecimal text stands for, or NULL.',
    rowWise([STRING], BINARY, fromHex),
  ),
  to_binary: define(
    'to_binary(text[, format])',
    'The bytes that text stands for in `hex`, the default, `base64` or `utf-8`.',
    toBinary(false),
  ),
  try_to_binary: define(
    'try_to_binary(text[, format])',
    'As `to_binary`, but NULL for text that is not of the format.',
    toBinary(true),
  ),
  bin: define(
    'bin(n)',
    'A BIGINT in binary digits.',
    rowWise([BIGINT], STRING, (value: bigint) => unsigned(value, 2)),
  ),
  conv: define(
    'conv(digits, from, to)',
    'A 64-bit number in another base, from 2 to 36. It has a sign only if `to` is negative.',
    rowWise([STRING, INT, INT], STRING, convertBase),
  ),
  encode: define(
    'encode(text, charset)',
    `The text as bytes in one of ${CHARSETS.join(', ')}.`,
    rowWise([STRING, STRING], BINARY, encode),
  ),
  decode: define(
    'decode(bytes, charset) or decode(value, search, result, ... [, default])',
    'The opposite of `encode`; or the result after the first search that equals the value.',
    {
      arity: [2, MANY],
      bind: (invocation) => (invocation.args.length === 2 ? decoding.bind(invocation) : bindDecode(invocation)),
    },
  ),
};

function fromHex(text: string): Uint8Array | null {
  return /[^\da-f]/i.test(text) ? null : hexToBytes(text.length % 2 ? `0${text}` : text);
}

function toBinary(orNull: boolean): SqlFunction {
  const readers = new Map<string, (text: string) => Uint8Array | null>([
    ['hex', fromHex],
    ['utf-8', utf8],
    ['utf8', utf8],
    ['base64', (text) => (isBase64(text.replace(/\s/g, '')) ? fromBase64(text) : null)],
  ]);
  const { bind } = rowWise([STRING, [STRING, 'hex']], BINARY, (text: string, format: string) => {
    const bytes = readers.get(format.toLowerCase())?.(text) ?? null;
    if (bytes || orNull) return bytes;
    const advice = "The formats are 'hex', 'base64' and 'utf-8', and TRY_TO_BINARY gives NULL";
    throw new HeadraceError('BAD_DATA', `TO_BINARY cannot read '${excerpt(text)}' as '${excerpt(format)}'. ${advice}.`);
  });
  return { arity: [1, 2], bind };
}

function isBase64(text: string): boolean {
  const digits = text.replace(/={1,2}$/, '');
  return !/[^A-Za-z\d+/]/.test(digits) && digits.length % 4 !== 1 && (digits === text || text.length % 4 === 0);
}

/** As in MIME, characters outside the alphabet are passed over. Padding may be missing, but not wrong. */
function fromBase64(text: string): Uint8Array {
  const end = text.includes('=') ? text.indexOf('=') : text.length;
  const [digits, rest] = [text.slice(0, end).replace(/[^A-Za-z\d+/]/g, ''), text.slice(end)];
  const spare = digits.length % 4;
  const padded = spare > 1 && rest.startsWith('='.repeat(4 - spare)) && !/[A-Za-z\d+/]/.test(rest);
  if (rest === '' ? spare !== 1 : padded) return Uint8Array.from(atob(digits), (character) => character.charCodeAt(0));
  throw new HeadraceError(
    'BAD_DATA',
    `UNBASE64 cannot read '${excerpt(text)}': it ends wrongly. Filter such rows out.`,
  );
}

/** Reading stops at the first character that is no digit, and a number too large is the largest there is. */
function convertBase(given: string, from: number, to: number): string | null {
  const start = given.search(/[^ ]/);
  if (start < 0 || [from, Math.abs(to)].some((base) => base < 2 || base > 36)) return null;
  const negative = given[start] === '-';
  let value = 0n;
  for (let at = start + +negative; at < given.length && value <= MAX_UNSIGNED; at++) {
    const digit = Number.parseInt(given[at], from);
    if (Number.isNaN(digit)) break;
    value = value * BigInt(from) + BigInt(digit);
  }
  const signed = value > MAX_UNSIGNED ? -1n : BigInt.asIntN(64, value);
  if (to > 0) return unsigned(!negative ? signed : signed < 0n ? -1n : -signed, to);
  return (negative || signed < 0n ? '-' : '') + unsigned(signed < 0n ? -signed : signed, -to);
}

function charsetNamed(name: string): string {
  if (CHARSETS.includes(name.toUpperCase())) return name.toUpperCase();
  const message = `The character set '${excerpt(name)}' is not supported. Use one of ${CHARSETS.join(', ')}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message);
}

function encode(text: string, name: string): Uint8Array {
  const charset = charsetNamed(name);
  if (charset === 'UTF-8') return utf8(text);
  if (!charset.startsWith('UTF')) {
    const highest = charset === 'US-ASCII' ? 0x7f : 0xff;
    const codes = Uint16Array.from(text, (character) => character.charCodeAt(0));
    if (codes.every((code) => code <= highest)) return Uint8Array.from(codes);
    throw new HeadraceError('BAD_DATA', `ENCODE cannot write '${excerpt(text)}' in ${charset}. Use UTF-8.`);
  }
  const marked = charset === 'UTF-16' && text !== '' ? String.fromCharCode(BYTE_ORDER_MARK) + text : text;
  const [units, width] = charset === 'UTF-32' ? [[...marked], 4] : [marked.split(''), 2];
  const view = new DataView(new ArrayBuffer(units.length * width));
  for (const [i, unit] of units.entries()) {
    if (width === 4) view.setUint32(4 * i, unit.codePointAt(0) ?? 0);
    else view.setUint16(2 * i, unit.charCodeAt(0), charset === 'UTF-16LE');
  }
  return new Uint8Array(view.buffer);
}

function decode(bytes: Uint8Array, name: string): string {
  const charset = charsetNamed(name);
  if (charset === 'UTF-8' && isUtf8(bytes, 0, bytes.length)) return fromUtf8(bytes);
  const text = charset === 'UTF-8' ? undefined : fromUnits(bytes, charset);
  if (text !== undefined) return text;
  throw new HeadraceError('BAD_DATA', `DECODE is given bytes that are not ${charset}. Name their character set.`);
}

/** Where the name gives no byte order, a mark at the start does, and otherwise the high byte comes first. */
function fromUnits(bytes: Uint8Array, charset: string): string | undefined {
  const width = charset === 'UTF-32' ? 4 : charset.startsWith('UTF') ? 2 : 1;
  if (bytes.length % width !== 0) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const unitAt = (i: number, little: boolean) =>
    width === 1 ? bytes[i] : width === 2 ? view.getUint16(2 * i, little) : view.getUint32(4 * i, little);
  const isMarked = (little: boolean) =>
    /^UTF-\d+$/.test(charset) && bytes.length > 0 && unitAt(0, little) === BYTE_ORDER_MARK;
  const little = charset === 'UTF-16LE' || isMarked(true);
  const units = Array.from({ length: bytes.length / width }, (_, i) => unitAt(i, little)).slice(+isMarked(little));
  if (units.some((unit) => unit > (charset === 'US-ASCII' ? 0x7f : 0x10ffff))) return undefined;
  const text = units.map((unit) => String.fromCodePoint(unit)).join('');
  return /\p{Surrogate}/u.test(text) ? undefined : text;
}
