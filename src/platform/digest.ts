/** SHA-256 in hexadecimal. */
import { bytesToHex } from '@noble/hashes/utils.js';
export async function digest(content: Uint8Array | string): Promise<string> {
  const bytes = typeof content === 'string' ? new TextEncoder().encode(content) : content;
  return bytesToHex(new Uint8Array(await crypto.subtle.digest('SHA-256', bytes)));
}
