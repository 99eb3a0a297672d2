/** The parts of URLs, by RFC 2396 as Java reads it, and the encoding of forms. */
import { hexToBytes } from '@noble/hashes/utils.js';
import { STRING } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { define, type Family } from './function.ts';
import { rowWise } from './row-wise.ts';

const PARTS = /^(?:([^:/?#]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s;
const BAD_ESCAPE = /%(?![\da-f]{2})/i;
const FORBIDDEN = /[\p{Cc}\p{Z}"<>\\^`{|}]|#.*#/su;
const SERVER = /^(?:([^@[\]]*)@)?(\[[\da-f:.]+\]|[a-z\d.-]+)(?::(\d*))?$/i;

const onePart = rowWise([STRING, STRING], STRING, partOf);
const oneKey = rowWise([STRING, STRING, STRING], STRING, (url: string, part: string, key: string) => {
  const pairs = part === 'QUERY' ? partOf(url, part)?.split('&') : undefined;
  return pairs?.find((pair) => pair.startsWith(`${key}=`))?.slice(key.length + 1) ?? null;
});

export const URLS: Family = {
  parse_url: define(
    'parse_url(url, part [, key])',
    "The `'PROTOCOL'`, `'AUTHORITY'`, `'USERINFO'`, `'HOST'`, `'PATH'`, `'QUERY'`, `'FILE'` or `'REF'` of a URL, or one value of its query. NULL if there is none.",
    { arity: [2, 3], bind: (invocation) => (invocation.args.length === 2 ? onePart : oneKey).bind(invocation) },
    'try_parse_url',
  ),
  url_encode: define(
    'url_encode(text)',
    'The text as a form sends it, with `+` for a space and `%XX` for other signs.',
    rowWise([STRING], STRING, (text: string) =>
      encodeURIComponent(text).replace(/[!'()~]|%20/g, (sign) =>
        sign === '%20' ? '+' : `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
      ),
    ),
  ),
  url_decode: define(
    'url_decode(text)',
    'The opposite of `url_encode`.',
    rowWise([STRING], STRING, (text: string) => {
      if (!BAD_ESCAPE.test(text)) return decodeForm(text);
      const message = `URL_DECODE cannot read '${excerpt(text)}': a % needs two hexadecimal digits. Use TRY_URL_DECODE.`;
      throw new HeadraceError('BAD_DATA', message);
    }),
  ),
  try_url_decode: define(
    'try_url_decode(text)',
    'As `url_decode`, but NULL for text that is wrongly encoded.',
    rowWise([STRING], STRING, (text: string) => (BAD_ESCAPE.test(text) ? null : decodeForm(text))),
  ),
};

function decodeForm(text: string): string {
  return text.replaceAll('+', ' ').replace(/(?:%..)+/g, (run) => fromUtf8(hexToBytes(run.replaceAll('%', ''))));
}

function partOf(url: string, part: string): string | null {
  return partsOf(url)?.get(part) ?? null;
}

/** `undefined` for text that is no URL. */
function partsOf(url: string): Map<string, string | undefined> | undefined {
  const match = BAD_ESCAPE.test(url) || FORBIDDEN.test(url) ? null : PARTS.exec(url);
  if (!match) return undefined;
  const [, scheme, authority, path, query, fragment] = match;
  if (scheme !== undefined && !/^[a-z][a-z\d+.-]*$/i.test(scheme)) return undefined;
  const parts = new Map(Object.entries({ PROTOCOL: scheme, REF: fragment }));
  const bare = path === '' && query === undefined;
  // Such as mailto:, which has no further parts.
  if (scheme !== undefined && authority === undefined && !path.startsWith('/')) return bare ? undefined : parts;
  const [, user, host, port = ''] = SERVER.exec(authority ?? '') ?? [];
  const isServer = host !== undefined && isHost(host) && Number(port) < 2 ** 31;
  if (/[[\]]/.test(isServer ? path : `${authority}${path}`) || (authority === '' && bare && fragment === undefined))
    return undefined;
  if (isServer) parts.set('HOST', host).set('USERINFO', user);
  if (authority) parts.set('AUTHORITY', authority);
  return parts
    .set('PATH', path)
    .set('QUERY', query)
    .set('FILE', query === undefined ? path : `${path}?${query}`);
}

function isHost(host: string): boolean {
  if (host.startsWith('[')) return URL.canParse(`http://${host}`);
  if (/^\d+\.\d+\.\d+\.\d+$/.test(host)) return host.split('.').every((byte) => Number(byte) < 256);
  const labels = host.replace(/\.$/, '').split('.');
  return (
    labels.every((label) => !/^$|^-|-$/.test(label)) && (labels.length === 1 || !/^\d/.test(labels[labels.length - 1]))
  );
}
