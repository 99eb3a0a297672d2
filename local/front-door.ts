/**
 * The API's port. It belongs to this process rather than to workerd, so it is free the moment this process dies. It
 * turns away what a web page on another site could send, and passes the rest to the Worker.
 */
import { createServer, request as forward, type IncomingMessage, type ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { HeadraceError, messageOf } from '../src/errors.ts';
import { ConsoleLinks } from './console-links.ts';
import { codeOf } from './error-code.ts';
import { bodyOf, close, LOOPBACK, listen } from './loopback.ts';

/** With any port, which a tunnel may change. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const HOP_BY_HOP = new Set(['connection', 'expect', 'keep-alive', 'transfer-encoding', 'upgrade']);
/** Above the API's own limits, and only there to bound memory. */
const LARGEST_BODY_MIB = 64;

export async function openFrontDoor(port: number, apiPort: () => Promise<number>) {
  const links = new ConsoleLinks();
  const server = createServer((request, response) => {
    const { host = '', origin } = request.headers;
    if (!OWN_HOST.test(host) || (origin !== undefined && origin !== `http://${host}`)) {
      const message = `A local system takes no requests for other host names or from other sites. Use ${LOOPBACK}.`;
      return refuse(response, 403, 'ACCESS_DENIED', message);
    }
    if (request.method === 'POST' && request.url === '/console/link') return redeem(links, request, response);
    relay(request, response, apiPort).catch((error) => {
      if (response.headersSent) response.destroy();
      else refuse(response, 503, 'UNAVAILABLE', `The Worker did not answer: ${messageOf(error)}. Try again.`);
    });
  });
  try {
    return { url: await listen(server, port), links, close: () => close(server) };
  } catch (error) {
    const problem = codeOf(error) === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${messageOf(error)})`;
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `Port ${port} ${problem}. Choose another --port, or 0 for any free one.`,
    );
  }
}

function redeem(links: ConsoleLinks, { headers }: IncomingMessage, response: ServerResponse): void {
  const token = links.redeem(headers.authorization?.replace(/^Bearer /, '') ?? '');
  if (token === undefined) refuse(response, 401, 'UNAUTHORIZED', 'That link has been used, or has expired.');
  else response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ token }));
}

async function relay(request: IncomingMessage, response: ServerResponse, apiPort: () => Promise<number>) {
  const body = await bodyOf(request, LARGEST_BODY_MIB << 20);
  if (!body) {
    const message = `The request's body is larger than ${LARGEST_BODY_MIB} MiB. Send it in parts.`;
    return refuse(response, 413, 'LIMIT_EXCEEDED', message);
  }
  const { method, url: path } = request;
  const headers = { ...endToEnd(request), ...(body.length > 0 && { 'content-length': body.length }) };
  const options = { host: LOOPBACK, port: await apiPort(), method, path, headers, agent: false };
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    forward(options, resolve).on('error', reject).end(body);
  });
  await pipeline(reply, response.writeHead(reply.statusCode ?? 502, endToEnd(reply)));
}

function endToEnd({ headers }: IncomingMessage) {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.has(name)));
}

function refuse(response: ServerResponse, status: number, code: string, message: string): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify({ error: { code, message } }));
}
