/** Reads a response body of known length in large pieces, on Node and in workerd. */
import { PATIENCE_MS, within } from './requests.ts';

const CHUNK_BYTES = 1 << 20;

export interface Body {
  /** Exactly `length` more bytes, in a buffer of their own. */
  take(length: number): Promise<Uint8Array>;
  /** Frees the connection, for another request if the body was read to its end. */
  close(complete: boolean): Promise<void>;
}

interface NodeStream extends AsyncIterable<Uint8Array> {
  destroy(): void;
}

interface WorkerdReader {
  readAtLeast(length: number, into: Uint8Array): Promise<{ value?: Uint8Array }>;
  cancel(): Promise<void>;
}

export function openBody(stream: unknown): Body {
  // The SDK's types describe neither runtime's stream fully.
  if (stream instanceof ReadableStream)
    return workerdBody(stream.getReader({ mode: 'byob' }) as unknown as WorkerdReader);
  return nodeBody(stream as NodeStream);
}

export async function wholeBody(body: Body, length: number): Promise<Uint8Array> {
  let complete = false;
  try {
    const bytes = length === 0 ? new Uint8Array(0) : await take(body, length);
    complete = true;
    return bytes;
  } finally {
    await body.close(complete);
  }
}

export async function* bodyChunks(body: Body, length: number): AsyncGenerator<Uint8Array> {
  let left = length;
  try {
    while (left > 0) {
      const chunk = await take(body, Math.min(left, CHUNK_BYTES));
      left -= chunk.length;
      yield chunk;
    }
  } finally {
    await body.close(left === 0);
  }
}

function take(body: Body, length: number): Promise<Uint8Array> {
  // A further second for each megabyte.
  return within(PATIENCE_MS + 1000 * Math.floor(length / CHUNK_BYTES), body.take(length));
}

function cutOff(): Error {
  return new Error('The connection closed before the whole object had arrived.');
}

/** workerd's default reader yields 4 KB at a time, which is ten times slower. */
function workerdBody(reader: WorkerdReader): Body {
  return {
    async take(length) {
      const { value } = await reader.readAtLeast(length, new Uint8Array(length));
      if (value?.length !== length) throw cutOff();
      return value;
    },
    async close(complete) {
      const closing = complete ? reader.readAtLeast(1, new Uint8Array(1)) : reader.cancel();
      await within(PATIENCE_MS, closing.then(ignore)).catch(ignore);
    },
  };
}

function nodeBody(stream: NodeStream): Body {
  const pieces = stream[Symbol.asyncIterator]();
  let rest: Uint8Array = new Uint8Array(0);
  return {
    async take(length) {
      const bytes = new Uint8Array(length);
      for (let filled = 0; filled < length; ) {
        if (rest.length === 0) {
          const piece = await pieces.next();
          if (piece.done) throw cutOff();
          rest = piece.value;
        }
        const part = rest.subarray(0, length - filled);
        bytes.set(part, filled);
        filled += part.length;
        rest = rest.subarray(part.length);
      }
      return bytes;
    },
    async close(complete) {
      if (complete) await within(PATIENCE_MS, pieces.next()).catch(ignore);
      else stream.destroy();
    },
  };
}

/** A failure to close says nothing about the bytes that were read. */
function ignore(): void {}
