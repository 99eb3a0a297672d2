/** The client of a system, over node:http: fetch gives up after five minutes, and AWAIT may take longer. */
import { request as http, type IncomingMessage } from 'node:http';
import { request as https } from 'node:https';
import { text } from 'node:stream/consumers';
import { ApiError, Client, type ClientOptions, ConnectionError, type Fetch } from '../client/index.ts';
import { messageOf } from '../errors.ts';
import { tell } from './terminal.ts';

export interface Endpoint {
  readonly url: string;
  readonly token: string;
}

export function optionsFor({ url, token }: Endpoint): ClientOptions {
  return { url, token, fetch: patientFetch, onWarning: (message) => tell(`Warning: ${message}`) };
}

/** Whether Headrace listens there and takes the token. A stranger on the port is not shown the token. */
export async function answers({ url, token }: Endpoint, signal: AbortSignal): Promise<boolean> {
  const ask = async (token: string) => new Client(optionsFor({ url, token })).tables({ signal });
  const refusal = await ask('none').catch((error: unknown) => error);
  if (!(refusal instanceof ApiError && refusal.code === 'UNAUTHORIZED')) return false;
  return (await ask(token).catch(() => undefined)) !== undefined;
}

export function isLoopback(url: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(url).hostname);
}

/** Keeps routers from forgetting a connection that is silent while a statement runs. */
const KEEP_ALIVE_MS = 30_000;

const patientFetch: Fetch = async (address, { method, headers, body, signal }) => {
  const url = new URL(address);
  let connected = false;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // With no agent, no request goes out on an idle connection that the server is just closing.
      const request = (url.protocol === 'https:' ? https : http)(
        url,
        { method, headers, signal, agent: false },
        resolve,
      );
      request.setSocketKeepAlive(true, KEEP_ALIVE_MS);
      request.on('finish', () => {
        connected = true;
      });
      request.on('error', reject).end(body);
    });
    const reply = await text(response);
    return { status: response.statusCode ?? 0, text: async () => reply };
  } catch (error) {
    const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error).trim();
    throw new ConnectionError(
      connected
        ? `Lost the connection to ${url.origin} (${cause}). Check whether the statement took effect before repeating it.`
        : `Cannot reach ${url.origin} (${cause}). Check the URL, and that Headrace is running there.`,
    );
  }
};
