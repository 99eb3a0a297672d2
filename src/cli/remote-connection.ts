/** The connection to a system that is named by its URL. */
import { Client } from '../client/index.ts';
import { messageOf } from '../errors.ts';
import { isLoopback } from './endpoint.ts';
import { localDefaults } from './local-connection.ts';
import type { Connection } from './session.ts';
import { tell, WrongCall } from './terminal.ts';

export function remoteConnection(url: string, token = ''): Connection {
  const endpoint = { url, token: token.trim() };
  try {
    endpoint.url = new Client(endpoint).url;
  } catch (error) {
    throw new WrongCall(`${messageOf(error)} Check --url or HEADRACE_URL, and HEADRACE_TOKEN.`);
  }
  const local = isLoopback(endpoint.url);
  if (!local && endpoint.url.startsWith('http:')) tell('Warning: http:// sends the token unencrypted. Use https://.');
  return { defaults: local ? localDefaults() : {}, use: (_, work) => work(endpoint), close: async () => {} };
}
