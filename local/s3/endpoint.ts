/** The part of S3's protocol that the object store uses, over plain folders. The caller has checked the signature. */
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { urlOf } from '../../src/platform/aws/addresses.ts';
import type { ByteRange, ObjectInfo, PutCondition } from '../../src/platform/object-store.ts';
import { targetOf } from '../signature.ts';
import { type Access, isAbsence } from './access.ts';
import { deleteObject, infoOf, piecesOf, statOf, writeObject } from './files.ts';
import { listFiles } from './listing.ts';
import { asS3Error, element, keysIn, S3Error, sendXml } from './replies.ts';
import type { Watcher } from './watcher.ts';

const KEYS_PER_PAGE = 1000;
const PIECE_BYTES = 1 << 20;
const MOST_SPARE_BUFFERS = 16;

/** A new buffer for each download would keep the garbage collector busy. */
const spareBuffers: Buffer[] = [];

export class S3Endpoint {
  constructor(
    private readonly access: Access,
    private readonly watcher: Watcher,
  ) {}

  /** `body` is missing if it is still to be read from `request`. */
  async serve(request: IncomingMessage, body: Buffer | undefined, response: ServerResponse): Promise<void> {
    const { path, query } = targetOf(request);
    const [, bucket = '', ...parts] = path.split('/');
    const key = decodeURIComponent(parts.join('/'));
    const url = urlOf({ bucket, key });
    const operation = `${request.method} ${key === '' ? 'bucket' : 'key'}`;
    if (operation === 'GET bucket' && query.get('list-type') === '2' && !query.has('delimiter')) {
      return this.list(url, query, response);
    }
    if (operation === 'POST bucket' && query.has('delete')) return this.deleteAll(url, keysIn(String(body)), response);
    if (operation === 'GET key' || operation === 'HEAD key') return this.read(url, request, response);
    if (operation === 'PUT key' && !query.has('uploadId')) {
      if (request.headers['x-amz-copy-source']) return this.copy(url, request, response);
      this.access.check(url, 'key');
      await this.access.grant(url, 'write');
      const pieces = body ? [body] : request.iterator({ destroyOnReturn: false });
      const etag = await writeObject(this.access.pathOf(url), pieces, conditionOf(request));
      response.writeHead(200, { etag: `"${etag}"`, 'content-length': 0 }).end();
    } else if (operation === 'DELETE key') {
      await this.delete(url, request.headers['if-match']);
      response.writeHead(204).end();
    } else {
      throw new S3Error(501, 'NotImplemented', 'A local system does not have this operation');
    }
  }

  private async read(url: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.access.check(url, 'key');
    await this.access.grant(url, 'read');
    this.watcher.cover(url);
    const file = openFile(this.access.pathOf(url));
    try {
      const info = infoOf(url, fstatSync(file, { bigint: true }));
      const range = rangeOf(request, info.size);
      const { start, end } = range ?? { start: 0, end: info.size };
      const headers: OutgoingHttpHeaders = {
        etag: `"${info.etag}"`,
        'last-modified': new Date(info.modified).toUTCString(),
        'content-length': end - start,
      };
      if (range) headers['content-range'] = `bytes ${start}-${end - 1}/${info.size}`;
      response.writeHead(range ? 206 : 200, headers);
      if (request.method === 'GET') await sendBytes(file, start, end, response);
      response.end();
    } finally {
      closeSync(file);
    }
  }

  private async list(bucketUrl: string, query: URLSearchParams, response: ServerResponse): Promise<void> {
    const prefix = bucketUrl + (query.get('prefix') ?? '');
    this.access.check(prefix, 'prefix');
    const grant = await this.access.grant(prefix, 'read');
    this.watcher.cover(prefix);
    const token = query.get('continuation-token');
    const after = token ? Buffer.from(token, 'base64url').toString() : (query.get('start-after') ?? '');
    const limit = Math.min(Number(query.get('max-keys')) || KEYS_PER_PAGE, KEYS_PER_PAGE);
    const page: ObjectInfo[] = [];
    let truncated = false;
    for (const object of listFiles(this.access, grant, prefix, bucketUrl + after)) {
      truncated = page.length >= limit;
      if (truncated) break;
      page.push(object);
    }
    const encoded = query.get('encoding-type') === 'url';
    const keys = page.map(({ url }) => url.slice(bucketUrl.length));
    const children = page.map(
      ({ size, etag, modified }, i) =>
        `<Contents>${element('Key', encoded ? encodeURIComponent(keys[i]).replaceAll('%2F', '/') : keys[i])}` +
        `${element('LastModified', new Date(modified).toISOString())}` +
        `${element('ETag', `"${etag}"`)}${element('Size', size)}</Contents>`,
    );
    children.push(element('KeyCount', page.length), element('IsTruncated', truncated));
    if (encoded) children.push(element('EncodingType', 'url'));
    if (truncated)
      children.push(element('NextContinuationToken', Buffer.from(keys[keys.length - 1]).toString('base64url')));
    sendXml(response, 200, 'ListBucketResult', children.join(''));
  }

  private async copy(url: string, { headers }: IncomingMessage, response: ServerResponse): Promise<void> {
    const [bucket, ...parts] = decodeURIComponent(String(headers['x-amz-copy-source'])).replace(/^\//, '').split('/');
    const from = urlOf({ bucket, key: parts.join('/') });
    for (const each of [from, url]) this.access.check(each, 'key');
    await this.access.grant(from, 'read');
    await this.access.grant(url, 'write');
    const ifMatch = headers['x-amz-copy-source-if-match']?.toString().replaceAll('"', '');
    const file = openFile(this.access.pathOf(from));
    try {
      const etag = await writeObject(this.access.pathOf(url), piecesOf(file, ifMatch));
      sendXml(response, 200, 'CopyObjectResult', element('ETag', `"${etag}"`));
    } finally {
      closeSync(file);
    }
  }

  private async deleteAll(bucketUrl: string, keys: ReturnType<typeof keysIn>, response: ServerResponse): Promise<void> {
    const failures: string[] = [];
    for (const { key, etag } of keys) {
      await this.delete(bucketUrl + key, etag).catch((error) => {
        const { code, message } = asS3Error(error);
        failures.push(`<Error>${element('Key', key)}${element('Code', code)}${element('Message', message)}</Error>`);
      });
    }
    sendXml(response, 200, 'DeleteResult', failures.join(''));
  }

  private async delete(url: string, ifMatch?: string): Promise<void> {
    this.access.check(url, 'key');
    await this.access.grant(url, 'delete');
    // The folders of a source stay, even when empty: someone is about to write to them.
    const places = this.access.granted(url, 'write')?.places ?? [url];
    const outermost = places.reduce((a, b) => (b.length < a.length ? b : a));
    deleteObject(this.access.pathOf(url), this.access.pathOf(outermost), ifMatch?.replaceAll('"', ''));
  }
}

/** Opening a FIFO would wait for a writer, or wake one. */
function openFile(path: string): number {
  try {
    if (statOf(path)?.isFile()) return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (!isAbsence(error)) throw error;
  }
  throw new S3Error(404, 'NoSuchKey', 'There is no such key');
}

function rangeOf({ headers }: IncomingMessage, size: number): ByteRange | undefined {
  const match = /^bytes=(?:(\d+)-(\d*)|-(\d+))$/.exec(headers.range ?? '');
  if (!match) return undefined;
  const [, first, last, suffix] = match;
  const start = suffix ? Math.max(size - Number(suffix), 0) : Number(first);
  const end = last ? Math.min(Number(last) + 1, size) : size;
  if (start >= end) throw new S3Error(416, 'InvalidRange', 'The range holds no byte of the object');
  return { start, end };
}

function conditionOf({ headers }: IncomingMessage): PutCondition | undefined {
  if (headers['if-match'] !== undefined) return { ifMatch: headers['if-match'].replaceAll('"', '') };
  return headers['if-none-match'] === undefined ? undefined : { ifAbsent: true };
}

/** Through one buffer, which is free again once the kernel has taken its bytes. */
async function sendBytes(file: number, start: number, end: number, response: ServerResponse): Promise<void> {
  const buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(PIECE_BYTES);
  let abandon: (error: Error) => void = () => {};
  response.once('close', () => response.writableEnded || abandon(new Error('The client hung up.')));
  for (let position = start; position < end; ) {
    const length = readSync(file, buffer, 0, Math.min(buffer.length, end - position), position);
    if (length === 0) throw new Error('The file shrank while it was being read.');
    position += length;
    await new Promise<void>((resolve, reject) => {
      abandon = reject;
      response.write(buffer.subarray(0, length), (error) => (error ? reject(error) : setImmediate(resolve)));
    });
  }
  if (spareBuffers.length < MOST_SPARE_BUFFERS) spareBuffers.push(buffer);
}
