/** Checks AWS Signature Version 4 in the Authorization header against one secret. */
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

const AUTHORIZATION =
  /^AWS4-HMAC-SHA256 Credential=[^/]+\/(\d{8}\/[\w-]+\/(\w+)\/aws4_request), ?SignedHeaders=([^,]+), ?Signature=([0-9a-f]{64})$/;

export const UNSIGNED_PAYLOAD = 'UNSIGNED-PAYLOAD';

/** The service that the request says it is signed for. */
export function claimedService(request: IncomingMessage): string | undefined {
  return AUTHORIZATION.exec(request.headers.authorization ?? '')?.[2];
}

export function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

export function isSigned(request: IncomingMessage, payloadHash: string, secret: string): boolean {
  const match = AUTHORIZATION.exec(request.headers.authorization ?? '');
  if (!match) return false;
  const [, scope, , signedHeaders, signature] = match;
  const { path, query } = targetOf(request);
  const parameters = [...query].map((pair) => pair.map(uriEncoded)).sort(([a], [b]) => (a < b ? -1 : Number(a > b)));
  const headers = signedHeaders
    .split(';')
    .map((name) => `${name}:${String(request.headers[name]).replace(/\s+/g, ' ')}\n`);
  const canonical = [
    request.method,
    path,
    parameters.map((pair) => pair.join('=')).join('&'),
    headers.join(''),
    signedHeaders,
    payloadHash,
  ].join('\n');
  const toSign = ['AWS4-HMAC-SHA256', request.headers['x-amz-date'], scope, sha256(canonical)].join('\n');
  let key = Buffer.from(`AWS4${secret}`);
  for (const part of [...scope.split('/'), toSign]) key = createHmac('sha256', key).update(part).digest();
  return timingSafeEqual(key, Buffer.from(signature, 'hex'));
}

/** The path as it was sent: `URL` would resolve its dots. */
export function targetOf({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const path = url.split('?', 1)[0];
  return { path, query: new URLSearchParams(url.slice(path.length)) };
}

function uriEncoded(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
