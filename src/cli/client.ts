/** Calls the HTTP API. It uses node:http because fetch gives up after five minutes, and AWAIT may take longer. */
import { request as http, type IncomingMessage } from 'node:http';
import { request as https } from 'node:https';
import { text } from 'node:stream/consumers';
import { messageOf, type Position } from '../errors.ts';
import { type Failure, type Page, readFailure, readPage, type Settings } from './reply.ts';

export interface Endpoint {
  readonly url: string;
  readonly token: string;
}

export type SqlRequest =
  { readonly sql: string; readonly settings?: Settings; readonly origin?: Position } | { readonly cursor: string };

/** The server's own account of why it refused a request. */
export class ApiError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export async function postSql(endpoint: Endpoint, request: SqlRequest, signal: AbortSignal): Promise<Page> {
  const { status, body } = await send(endpoint, '/v1/sql', signal, JSON.stringify(request));
  const page = status === 200 ? readPage(body) : undefined;
  if (page) return page;
  const failure = readFailure(body);
  if (failure) throw new ApiError(failure);
  throw new Error(
    `${endpoint.url} gave an answer that is not Headrace's (HTTP ${status}). Check the URL and the server.`,
  );
}

/** Whether Headrace listens there and takes the token. A stranger on the port is not shown the token. */
export async function answers(endpoint: Endpoint, signal: AbortSignal): Promise<boolean> {
  try {
    const refusal = await send({ ...endpoint, token: 'none' }, '/v1/streams', signal);
    if (readFailure(refusal.body)?.code !== 'UNAUTHORIZED') return false;
    return (await send(endpoint, '/v1/streams', signal)).status === 200;
  } catch {
    return false;
  }
}

export function isLoopback(url: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);
}

/** Keeps routers from forgetting a connection that is silent while a statement runs. */
const KEEP_ALIVE_MS = 30_000;

/** Never retries, as a statement may have run, and never follows a redirect, which would pass the token on. */
export async function send(endpoint: Endpoint, path: string, signal: AbortSignal, json?: string) {
  const url = new URL(endpoint.url.replace(/\/$/, '') + path);
  const headers = { authorization: `Bearer ${endpoint.token}`, 'content-type': 'application/json' };
  let connected = false;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // With no agent, no request goes out on an idle connection that the server is just closing.
      const options = { method: json === undefined ? 'GET' : 'POST', headers, signal, agent: false };
      const request = (url.protocol === 'https:' ? https : http)(url, options, resolve);
      request.setSocketKeepAlive(true, KEEP_ALIVE_MS);
      request.on('finish', () => {
        connected = true;
      });
      request.on('error', reject).end(json);
    });
    return { status: response.statusCode, body: await text(response) };
  } catch (error) {
    signal.throwIfAborted();
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error).trim();
    throw new Error(
      connected
        ? `Lost the connection to ${endpoint.url} (${cause}). Check whether the statement took effect before repeating it.`
        : `Cannot reach ${endpoint.url} (${cause}). Check the URL, and that Headrace is running there.`,
    );
  }
}
