/** Opens a file as UTF-8 text at an offset. Its first bytes, not its name, say how it is compressed and encoded. */

import { bytesToHex } from '@noble/hashes/utils.js';
import { concatBytes } from '../../columns/concat.ts';
import type { ByteSource } from '../format.ts';
import { ByteQueue, Damage } from './byte-queue.ts';
import { transcode, UTF_8 } from './encoding.ts';
import { gunzip } from './gzip.ts';

export interface Input {
  readonly queue: ByteQueue;
  /** Offsets in the text are offsets in the file. */
  readonly plain: boolean;
}

const HEAD_BYTES = 10;
const PIECE_BYTES = 1 << 17;
const GZIP = /^1f8b/;

/** By their first bytes in hexadecimal. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^28b52ffd/, 'is compressed with zstd; only gzip is read'],
  [/^425a683.(314159|177245)/, 'is compressed with bzip2; only gzip is read'],
  [/^fd377a585a00/, 'is compressed with xz; only gzip is read'],
  [/^04224d18/, 'is compressed with LZ4; only gzip is read'],
  [/^504b0(304|506)/, 'is a zip archive or an Excel workbook, not text'],
  [/^5041523115/, "is Parquet, not text, and needs 'format'='parquet'"],
  [/^4f626a01/, 'is Avro, not text'],
  [/^(fffe0000|0000feff)/, 'is UTF-32, which is not read'],
  [GZIP, 'is compressed twice'],
];

export async function openInput(file: ByteSource, declared: string, offset: number): Promise<Input> {
  if (offset > 0) {
    const head = bytesToHex(await file.read(0, Math.min(HEAD_BYTES, file.size)));
    if (encodingOf(head, declared) === UTF_8) return { queue: new ByteQueue(bytesFrom(file, offset)), plain: true };
  }
  const stored = new ByteQueue(bytesFrom(file, 0));
  let queue = stored;
  if (GZIP.test(await headOf(queue))) queue = new ByteQueue(gunzip(queue.drain(PIECE_BYTES), file.size));
  const encoding = encodingOf(await headOf(queue), declared);
  if (encoding instanceof Damage) {
    await queue.close();
    queue = new ByteQueue({ [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(encoding) }) });
  } else if (encoding !== UTF_8) {
    queue = new ByteQueue(transcode(queue.drain(PIECE_BYTES), encoding));
  }
  // This also starts every stream in the chain, so that closing the last closes the file.
  await queue.fill(1);
  await queue.skip(offset);
  return { queue, plain: queue === stored };
}

/** A byte-order mark outranks the option. */
function encodingOf(head: string, declared: string): string | Damage {
  const foreign = FOREIGN.find(([magic]) => magic.test(head));
  if (foreign) return new Damage(`the file ${foreign[1]}`);
  if (head.startsWith('efbbbf')) return UTF_8;
  if (head.startsWith('fffe')) return 'utf-16le';
  if (head.startsWith('feff')) return 'utf-16be';
  const order = /^((?!00)..00){2}/.test(head) ? 'le' : /^(00(?!00)..){2}/.test(head) ? 'be' : undefined;
  if (order === undefined || declared === `utf-16${order}`) return declared;
  return new Damage(
    `the file looks like UTF-16 with no byte-order mark, and needs 'encoding'='UTF-16${order.toUpperCase()}'`,
  );
}

async function* bytesFrom(file: ByteSource, start: number): AsyncGenerator<Uint8Array> {
  if (start < file.size) yield* file.stream(start, file.size);
}

async function headOf(queue: ByteQueue): Promise<string> {
  await queue.fill(HEAD_BYTES);
  return bytesToHex(concatBytes(queue.peek(HEAD_BYTES)));
}
