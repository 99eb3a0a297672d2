/** The connection to a system that is named by its URL. */
import { isLoopback } from './client.ts';
import { localDefaults } from './local-connection.ts';
import type { Connection } from './session.ts';
import { tell, WrongCall } from './terminal.ts';

/** No message repeats the address or the token, as either may be a misplaced secret. */
export function remoteConnection(address: string, token = ''): Connection {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new WrongCall('--url or HEADRACE_URL must be an http:// or https:// URL, with no user, query or fragment.');
  }
  if (!/^[!-~]+$/.test(token.trim())) {
    throw new WrongCall("Set HEADRACE_TOKEN to the system's token. That of `headrace dev` is in its endpoint.json.");
  }
  const local = isLoopback(url.href);
  if (!local && url.protocol === 'http:') tell('Warning: http:// sends the token unencrypted. Use https://.');
  const endpoint = { url: url.href, token: token.trim() };
  return { defaults: local ? localDefaults() : {}, use: (_, work) => work(endpoint), close: async () => {} };
}
