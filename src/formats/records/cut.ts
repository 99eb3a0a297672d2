/** Finds where a file of one record a line can be entered, without reading what lies between. */
import pMap from 'p-map';
import type { ByteSource, Cut } from '../format.ts';
import { openInput } from './input.ts';
import { afterLineEnd, isLineEnd } from './lines.ts';

/** Where a line is longer than this, the file is not cut. */
const WINDOW_BYTES = 64 << 10;

export async function cutAtLines(file: ByteSource, encoding: string, targets: readonly number[]): Promise<Cut[]> {
  const { plain, queue } = await openInput(file, encoding, 1);
  await queue.close();
  const lineAfter = async (target: number) => {
    const window = await file.read(target, Math.min(target + WINDOW_BYTES, file.size));
    const end = window.findIndex(isLineEnd);
    const next = end < 0 ? window.length : afterLineEnd(window, end, window.length);
    // A CR that ends the window may have its LF beyond.
    return next < window.length ? [target + next] : [];
  };
  const within = plain ? targets.filter((target) => target < file.size) : [];
  const offsets = new Set((await pMap(within, lineAfter, { concurrency: 50 })).flat());
  return [...offsets].map((offset) => ({ offset, bytesConsumed: offset }));
}
