/** The console's own files. They hold nothing of a deployment's, so they need no token and no platform. */
import { getMimeType } from 'hono/utils/mime';

const PAGE = 'index.html';
const HASHED = /-\w{8}\.\w+$/;

/** The editor writes a style element, which the nonce admits. With no trusted types, no text can become markup. */
const policy = (nonce: string) =>
  [
    "default-src 'none'",
    "script-src 'self'",
    `style-src 'self' 'nonce-${nonce}'`,
    "font-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; ');

/** `undefined` if the request is for anything else. */
export async function serveConsole({ method, url }: Request): Promise<Response | undefined> {
  if (method !== 'GET' && method !== 'HEAD') return undefined;
  const { pathname } = new URL(url);
  const name = pathname === '/' ? PAGE : /^\/console\/(.+)$/.exec(pathname)?.[1];
  const bytes = name && (await import('console:files')).default.get(name);
  if (!name || !bytes) return undefined;
  const nonce = crypto.randomUUID();
  const body = name === PAGE ? new TextDecoder().decode(bytes).replace('NONCE', nonce) : bytes;
  return new Response(method === 'HEAD' ? null : body, {
    headers: {
      'content-type': getMimeType(name) ?? 'application/octet-stream',
      'cache-control': HASHED.test(name) ? 'public, max-age=31536000, immutable' : 'no-store',
      'content-security-policy': policy(nonce),
      'cross-origin-opener-policy': 'same-origin',
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
    },
  });
}
