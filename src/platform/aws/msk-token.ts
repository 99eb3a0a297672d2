/** The token with which MSK's IAM access control is given a role: a presigned URL for `kafka-cluster:Connect`. */
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import type { Connection } from './requests.ts';

const ALGORITHM = 'AWS4-HMAC-SHA256';
const BROKER_REGION = /\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com/;

const digest = (text: string) => bytesToHex(sha256(utf8ToBytes(text)));
const sign = (key: Uint8Array, text: string): Uint8Array => hmac(sha256, key, utf8ToBytes(text));

/** The region is the broker's if its name has one, and otherwise the function's. */
export function mskToken({ region: own, credentials }: Connection, broker: string, now: number): string {
  const region = BROKER_REGION.exec(broker)?.[1] ?? own;
  const host = `kafka.${region}.amazonaws.com`;
  const time = new Date(now).toISOString().replace(/[-:]|\.\d+/g, '');
  const scope = [time.slice(0, 8), region, 'kafka-cluster', 'aws4_request'];
  // Signature Version 4 wants them in this order.
  const query = Object.entries({
    Action: 'kafka-cluster:Connect',
    'X-Amz-Algorithm': ALGORITHM,
    'X-Amz-Credential': [credentials.accessKeyId, ...scope].join('/'),
    'X-Amz-Date': time,
    'X-Amz-Expires': '900',
    ...(credentials.sessionToken && { 'X-Amz-Security-Token': credentials.sessionToken }),
    'X-Amz-SignedHeaders': 'host',
  })
    .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    .join('&');
  const request = ['GET', '/', query, `host:${host}\n`, 'host', digest('')].join('\n');
  const key = scope.reduce<Uint8Array>(sign, utf8ToBytes(`AWS4${credentials.secretAccessKey}`));
  const signature = bytesToHex(sign(key, [ALGORITHM, time, scope.join('/'), digest(request)].join('\n')));
  const url = `https://${host}/?${query}&X-Amz-Signature=${signature}&User-Agent=headrace`;
  return btoa(url).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}
