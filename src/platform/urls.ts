/** From the paths that users write to object URLs, and back. */
import { HeadraceError } from '../errors.ts';

const FILE_SCHEME = 'file://';
const SCHEME = /^([a-z][a-z\d+.-]+):\/(\/?)(.*)$/is;

/** The URL of a folder or file, with no trailing slash. Without a working directory only S3 is within reach. */
export function resolvePath(path: string, workingDirectory: string | undefined): string {
  const [, scheme = '', secondSlash, rest] = SCHEME.exec(path) ?? [];
  switch (scheme.toLowerCase()) {
    case 's3':
    case 's3a':
      return bucketUrl(path, rest);
    case 'file':
      return fileUrl(path, decodeFileUrl(path, secondSlash ? rest : `/${rest}`), workingDirectory);
    case '':
      return fileUrl(path, path, workingDirectory);
    default:
      throw new HeadraceError('UNSUPPORTED', `${scheme}:// paths are not supported. Use a folder or an s3:// URL.`);
  }
}

/** A local file shows as its path. */
export function displayUrl(url: string): string {
  return url.startsWith(FILE_SCHEME) ? url.slice(FILE_SCHEME.length) : url;
}

/** With no ".", ".." or empty part. A relative `path` starts in `folder`. */
export function absolutePath(folder: string, path: string): string {
  const segments: string[] = [];
  for (const segment of (path.startsWith('/') ? path : `${folder}/${path}`).split('/')) {
    if (segment === '..') segments.pop();
    else if (segment !== '' && segment !== '.') segments.push(segment);
  }
  return `/${segments.join('/')}`;
}

function bucketUrl(path: string, rest: string): string {
  // A secret key may hold a slash.
  if (/^[^/]*(@|:.*@)/s.test(rest)) {
    throw new HeadraceError('INVALID_ARGUMENT', 'An s3:// URL cannot hold credentials. Write s3://bucket/prefix.');
  }
  const [bucket, ...segments] = rest.split('/');
  while (segments.at(-1) === '') segments.pop();
  if (!/^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/.test(bucket)) throw invalid(path, `"${bucket}" is not a bucket name`);
  if (segments.some((segment) => ['', '.', '..'].includes(segment))) {
    throw invalid(path, 'an s3:// URL cannot hold "//", "." or ".."');
  }
  return ['s3:/', bucket, ...segments].join('/');
}

function decodeFileUrl(path: string, rest: string): string {
  const local = rest.replace(/^localhost(?=\/)/i, '');
  if (!local.startsWith('/')) throw invalid(path, 'a file URL starts with file:///');
  try {
    return decodeURIComponent(local);
  } catch {
    throw invalid(path, 'in a file URL, "%" is written %25');
  }
}

function fileUrl(path: string, local: string, workingDirectory: string | undefined): string {
  if (workingDirectory === undefined) throw invalid(path, 'a deployment has no folders, so write an s3:// URL');
  if (local.startsWith('~/')) throw invalid(path, '"~" is not expanded, so write the folder in full');
  if (local.includes('\0')) throw invalid(path, 'it holds a NUL character');
  const absolute = absolutePath(workingDirectory, local);
  if (absolute === '/') throw invalid(path, 'it is the root of the file system');
  return FILE_SCHEME + absolute;
}

function invalid(path: string, reason: string): HeadraceError {
  return new HeadraceError('INVALID_ARGUMENT', `The path '${path}' cannot be used: ${reason}.`);
}
