/** Object URLs as buckets and keys, and back. */
import { HeadraceError } from '../../errors.ts';

/** The bucket under which the local endpoint serves `file://` URLs: the key is the path without its first slash. */
export const FILES_BUCKET = 'headrace-local-files';

export interface Address {
  readonly bucket: string;
  readonly key: string;
}

export function urlOf({ bucket, key }: Address): string {
  return bucket === FILES_BUCKET ? `file:///${key}` : `s3://${bucket}/${key}`;
}

/** The key may be empty or end anywhere, as a prefix does. */
export function addressOf(url: string): Address {
  if (/\p{Surrogate}/u.test(url)) throw invalid(url, 'is not valid Unicode. Rename it');
  if (url.startsWith('file:///')) return { bucket: FILES_BUCKET, key: url.slice('file:///'.length) };
  const match = /^s3:\/\/([A-Za-z0-9][\w.-]*)(?:\/(.*))?$/s.exec(url);
  if (!match) throw invalid(url, 'is not an object URL. Write s3://bucket/key or, locally, file:///absolute/path');
  if (match[1] === FILES_BUCKET) throw invalid(url, 'names a reserved bucket. Use a file:// URL or another bucket');
  return { bucket: match[1], key: match[2] ?? '' };
}

export function objectAddressOf(url: string): Address {
  const address = addressOf(url);
  if (address.key === '') throw invalid(url, 'names no object. Add a key after the bucket');
  // HTTP clients and proxies resolve such parts, and so would reach another key.
  if (/(^|\/)\.\.?(\/|$)/.test(address.key)) throw invalid(url, 'has a "." or ".." part. Spell the path without it');
  return address;
}

/** S3 spells keys this way in listings and events. */
export function formDecoded(key: string): string {
  return decodeURIComponent(key.replaceAll('+', ' '));
}

function invalid(url: string, problem: string): HeadraceError {
  return new HeadraceError('INVALID_ARGUMENT', `"${url}" ${problem}.`);
}
