/**
 * Decompresses gzip with pako's zlib. `DecompressionStream` will not do: runtimes differ on files of several members,
 * and on how much of a cut-off file they give before they fail.
 */
import {
  Z_BUF_ERROR,
  Z_NO_FLUSH,
  Z_OK,
  Z_STREAM_END,
  ZStream,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
} from 'pako';
import { Damage } from './byte-queue.ts';

/** A window of 2^15 bytes, plus 16 to ask for gzip's header and checksum. */
const GZIP_WINDOW_BITS = 31;
const OUTPUT_BYTES = 1 << 17;
/** Text shrinks some 5 to 50 times, and one byte repeated about 1,000 times. */
const MAX_RATIO = 500;
/** A file may unpack to this much at any ratio. */
const ANY_RATIO_MB = 128;
const TOO_LARGE = `the gzip data unpacks to over ${ANY_RATIO_MB} MB and over ${MAX_RATIO} times its size (if that is right, store it unpacked)`;

/** `size` is that of all the chunks. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>, size: number): AsyncGenerator<Uint8Array> {
  let room = Math.max(ANY_RATIO_MB << 20, MAX_RATIO * size);
  const stream = new ZStream();
  zlibInflateInit2(stream, GZIP_WINDOW_BITS);
  let inMember = false;
  for await (const chunk of chunks) {
    stream.input = chunk;
    stream.next_in = 0;
    stream.avail_in = chunk.length;
    do {
      // Tools that write in blocks pad the last member with zeros.
      for (; !inMember && stream.avail_in > 0 && chunk[stream.next_in] === 0; stream.avail_in--) stream.next_in++;
      if (!inMember && stream.avail_in === 0) break;
      if (stream.avail_out === 0) {
        stream.output = new Uint8Array(OUTPUT_BYTES);
        stream.next_out = 0;
        stream.avail_out = OUTPUT_BYTES;
      }
      const start = stream.next_out;
      const status = zlibInflate(stream, Z_NO_FLUSH);
      room -= stream.next_out - start;
      if (room < 0) throw new Damage(TOO_LARGE);
      if (stream.next_out > start) yield stream.output.subarray(start, stream.next_out);
      inMember = status !== Z_STREAM_END;
      if (!inMember) zlibInflateReset(stream);
      else if (status !== Z_OK && status !== Z_BUF_ERROR) throw new Damage(`the gzip data is damaged (${stream.msg})`);
    } while (stream.avail_in > 0 || stream.avail_out === 0);
  }
  if (inMember) throw new Damage('the gzip data is cut off', true);
}
