/** S3's XML replies, and the file system's errors in S3's terms. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf } from '../../src/errors.ts';
import { codeOf } from '../error-code.ts';
import { trace } from '../log.ts';

export class S3Error extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function asS3Error(error: unknown): S3Error {
  if (error instanceof S3Error) return error;
  const message = messageOf(error);
  switch (codeOf(error)) {
    case 'EACCES':
    case 'EPERM':
    case 'EROFS':
      return new S3Error(403, 'AccessDenied', message);
    case 'ENAMETOOLONG':
      return new S3Error(400, 'KeyTooLongError', message);
    case 'ENOTDIR':
    case 'EISDIR':
    case 'EEXIST':
    case 'ELOOP':
      return new S3Error(400, 'InvalidArgument', message);
    default:
      trace(`A request to the local stores failed: ${message}`);
      return new S3Error(500, 'InternalError', message);
  }
}

export function element(name: string, text: string | number | boolean): string {
  return `<${name}>${String(text).replace(/[&<>\r\n]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</${name}>`;
}

const ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

/** The texts of the `<Key>` elements of a DeleteObjects request. */
export function keysIn(xml: string): { readonly key: string; readonly etag?: string }[] {
  return xml.split('<Object>').flatMap((object) => {
    const [key, etag] = [/<Key>([^<]*)</, /<ETag>([^<]*)</].map((pattern) => pattern.exec(object)?.[1]);
    return key === undefined ? [] : [{ key: unescaped(key), etag: etag && unescaped(etag) }];
  });
}

function unescaped(text: string): string {
  return text.replace(/&(?:#(x[\da-fA-F]+|\d+)|(amp|lt|gt|quot|apos));/g, (_, number, name) =>
    name ? ENTITIES[name] : String.fromCodePoint(Number(`0${number}`)),
  );
}

export function sendXml(response: ServerResponse, status: number, root: string, children: string): void {
  const xml = `<?xml version="1.0" encoding="UTF-8"?><${root}>${children}</${root}>`;
  response.writeHead(status, { 'content-type': 'application/xml', 'content-length': Buffer.byteLength(xml) }).end(xml);
}

export function sendError(request: IncomingMessage, response: ServerResponse, error: unknown): void {
  if (response.headersSent || response.destroyed) {
    response.destroy();
    return;
  }
  const { status, code, message } = asS3Error(error);
  const send = () => sendXml(response, status, 'Error', element('Code', code) + element('Message', message));
  // A client that is still uploading would see a broken connection rather than the reply.
  if (request.complete) send();
  else request.once('end', send).resume();
}
