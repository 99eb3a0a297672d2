/** An object read piece by piece, as the formats want it. */
import type { ObjectInfo, ObjectStore } from './object-store.ts';
import { displayUrl } from './urls.ts';

/** A small file arrives whole with the request that opens it. */
const HEAD_BYTES = 256 * 1024;

/** One request for this much takes about as long as the three or more in a row that Parquet would otherwise need. */
const WHOLE_BYTES = 4 << 20;

/** How many files a reader opens at once, so that small ones do not each wait for a request. */
export const FILES_OPENED_AHEAD = 4;

export interface OpenObject extends ObjectInfo {
  read(start: number, end: number): Promise<Uint8Array>;
  stream(start: number, end: number): AsyncIterable<Uint8Array>;
}

/** The object was replaced or removed between two requests, so what was read of it cannot be trusted. */
export class ObjectChanged extends Error {
  constructor(url: string) {
    super(`${displayUrl(url)} changed while it was being read. Try again.`);
  }
}

/**
 * Reads the object as it is now. It may grow meanwhile; any other change throws `ObjectChanged`. A caller that will read
 * it through says what size it `expects`.
 */
export async function openObject(objects: ObjectStore, url: string, expects = 0): Promise<OpenObject | undefined> {
  const opened = await objects.get(url, { start: 0, end: Math.max(HEAD_BYTES, expects > WHOLE_BYTES ? 0 : expects) });
  if (!opened) return undefined;
  const { bytes: head, size, etag, modified } = opened;
  /** The chunk streamed last. A look back at the end of what was just read then needs no request. */
  let latest = { start: 0, bytes: head };

  async function isSame(now: ObjectInfo): Promise<boolean> {
    if (now.etag === etag) return true;
    if (now.size <= size) return false;
    const again = await objects.get(url, { start: 0, end: head.length });
    return again !== undefined && head.every((byte, i) => byte === again.bytes[i]);
  }

  async function read(start: number, end: number): Promise<Uint8Array> {
    if (end <= head.length || start === end) return head.subarray(start, end);
    if (start >= latest.start && end <= latest.start + latest.bytes.length) {
      return latest.bytes.subarray(start - latest.start, end - latest.start);
    }
    const part = await objects.get(url, { start, end });
    if (!part || !(await isSame(part))) throw new ObjectChanged(url);
    return part.bytes;
  }

  async function* stream(start: number, end: number): AsyncGenerator<Uint8Array> {
    if (start < Math.min(end, head.length)) yield head.subarray(start, end);
    const from = Math.max(start, head.length);
    if (from >= end) return;
    const rest = await objects.stream(url, { start: from, end });
    if (!rest) throw new ObjectChanged(url);
    // Checked inside the loop, since leaving the loop is what cancels the body.
    let verified = false;
    let at = from;
    for await (const chunk of rest.chunks) {
      verified ||= await isSame(rest);
      if (!verified) break;
      latest = { start: at, bytes: chunk };
      at += chunk.length;
      yield chunk;
    }
    if (!verified) throw new ObjectChanged(url);
  }

  return { url, size, etag, modified, read, stream };
}
