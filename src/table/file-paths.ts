/** From the paths in a log to the URLs of the files. */

import { bytesToHex } from '@noble/hashes/utils.js';
import { type DeletionVector, damagedLog } from './actions.ts';
import { logFolder } from './log.ts';
import { fromZ85, toZ85 } from './z85.ts';

const SCHEME = /^[a-z][a-z\d]*:\//i;
const ROOT = /^[^/]*\/\/[^/]*/;
const DOT_SEGMENT = /\/\.\.?(\/|$)/;
const Z85_UUID_LENGTH = 20;

/** An action's `path` is a URI, relative to the table or absolute, and is decoded exactly once. */
export function dataFileUrl(location: string, path: string): string {
  return resolve(location, location, path);
}

export function sidecarUrl(location: string, path: string): string {
  return resolve(location, `${logFolder(location)}_sidecars/`, path);
}

/** `undefined` if there is no deletion vector, or it lies in the log itself. */
export function deletionVectorUrl(location: string, vector: DeletionVector | null | undefined): string | undefined {
  if (!vector || vector.storageType === 'i') return undefined;
  const { storageType, pathOrInlineDv } = vector;
  if (storageType === 'p') return dataFileUrl(location, pathOrInlineDv);
  if (storageType !== 'u') throw damagedLog(location, `a deletion vector has the storage type "${storageType}"`);
  const bytes = fromZ85(pathOrInlineDv.slice(-Z85_UUID_LENGTH));
  if (bytes?.length !== 16) throw damagedLog(location, `the deletion vector "${pathOrInlineDv}" has no UUID`);
  const uuid = bytesToHex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  const folder = pathOrInlineDv.slice(0, -Z85_UUID_LENGTH).replace(/[^/]$/, '$&/');
  return dataFileUrl(location, `${folder.replace(/[%:]/g, encodeURIComponent)}deletion_vector_${uuid}.bin`);
}

/** The `pathOrInlineDv` of a deletion vector file in a folder of the table. */
export function deletionVectorPath(folder: string, uuid: string): string {
  return folder + toZ85(Uint8Array.from(uuid.match(/[\da-f]{2}/g) ?? [], (pair) => Number.parseInt(pair, 16)));
}

function resolve(location: string, folder: string, path: string): string {
  let decoded: string;
  try {
    decoded = decodeURIComponent(path);
  } catch {
    throw damagedLog(location, `the path "${path}" is not a URI`);
  }
  const url = SCHEME.test(path)
    ? decoded.replace(/^s3[an]:/, 's3:').replace(/^file:\/+/, 'file:///')
    : (path.startsWith('/') ? ROOT.exec(location)?.[0] : folder) + decoded;
  if (!DOT_SEGMENT.test(url)) return url;
  const segments: string[] = [];
  for (const segment of url.split('/')) {
    if (segment === '..') segments.pop();
    else if (segment !== '.') segments.push(segment);
  }
  const resolved = segments.join('/');
  if (resolved.startsWith(location)) return resolved;
  throw damagedLog(location, `the path "${path}" leads outside the table's folder`);
}
