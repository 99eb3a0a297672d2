/** Lets several functions each read some of a batch: runs of whole files, and pieces of a file that is large. */

import { FILE_START } from '../../formats/format.ts';
import { openObject } from '../../platform/open-object.ts';
import type { Division } from '../connector.ts';
import { mayGrow, quietAfter } from './discovery.ts';
import { FileBatch, type FileOffset, type FileSourceParts, type FileTask } from './file-batch.ts';
import type { SeenFile } from './seen.ts';
import { urlOf } from './selection.ts';

/** Less is read sooner than another function could be set to it. */
const SMALLEST_PART_BYTES = 16 << 20;
/** What opening a file costs, as the bytes that could be read meanwhile. */
const LEAST_FILE_BYTES = 256 << 10;
/** A file is cut once it is this many times a part. */
const LONGEST_WHOLE = 1.25;

export interface FilePart {
  readonly tasks: FileTask[];
  readonly maxBytes: number;
}

interface Sized {
  readonly task: FileTask;
  readonly size: number;
}

/** At most `most` parts of about equal size, which is about `maxBytes` at most. */
export async function splitFiles(
  source: FileSourceParts,
  tasks: readonly FileTask[],
  maxBytes: number,
  most: number,
): Promise<FilePart[]> {
  const whole = tasks.map((task) => ({ task, size: Math.min(unreadBytes(task), maxBytes * most) }));
  const totalOf = (all: readonly Sized[]) => all.reduce((sum, { size }) => sum + size, 0);
  const count = Math.max(1, Math.min(most, Math.floor(totalOf(whole) / SMALLEST_PART_BYTES)));
  const share = totalOf(whole) / count;
  const cut = (file: Sized) => (file.size > share * LONGEST_WHOLE ? piecesOf(source, file, share) : [file]);
  const pieces = (await Promise.all(whole.map(cut))).flat();
  const total = totalOf(pieces);
  const parts = Array.from({ length: count }, (): FilePart => ({ tasks: [], maxBytes: maxBytes * LONGEST_WHOLE }));
  let before = 0;
  for (const { task, size } of pieces) {
    parts[Math.floor(((before + size / 2) / total) * count)].tasks.push(task);
    before += size;
  }
  return parts.filter((part) => part.tasks.length > 0);
}

export function fileDivision(source: FileSourceParts): Division<FileOffset, FilePart> {
  return {
    open: ({ tasks, maxBytes }) => new FileBatch(source, tasks, maxBytes, false),
    join(offsets) {
      const files = new Map<string, SeenFile>();
      for (const { linesFromCut, ...file } of offsets.flatMap((offset) => offset.files)) {
        const line = file.position.line + (linesFromCut ? (files.get(file.path)?.position.line ?? 0) : 0);
        files.set(file.path, { ...file, position: { ...file.position, line } });
      }
      return { files: [...files.values()], settled: offsets.flatMap(({ settled }) => settled) };
    },
  };
}

/** Of a Parquet file that was left midway, every byte counts as consumed. */
function unreadBytes({ arrivals: [{ size }], seen }: FileTask): number {
  const rest = size - (seen?.bytesConsumed ?? 0);
  return Math.max(LEAST_FILE_BYTES, rest === 0 && seen?.end === 'budget' ? size : rest);
}

/** Only a file that is finished, and still the one that was planned, is cut. */
async function piecesOf(
  { platform, selection, reader }: FileSourceParts,
  whole: Sized,
  share: number,
): Promise<Sized[]> {
  const { path, seen, arrivals } = whole.task;
  const file = await openObject(platform.objects, urlOf(selection, path));
  const current = arrivals.filter(({ etag }) => etag === file?.etag);
  if (!file || current.length === 0 || (seen && seen.etag !== file.etag)) return [whole];
  const noticed = current.map(({ quietSince }) => quietSince);
  const isQuiet = !mayGrow(platform, selection) || quietAfter(file, noticed) <= platform.clock.now();
  if (!isQuiet && !current.some(({ awaited }) => awaited)) return [whole];

  const count = Math.max(2, Math.round(whole.size / share));
  const size = Math.ceil(whole.size / count);
  const leavesSome = whole.size < unreadBytes(whole.task);
  const cuts = await reader.cut(file, seen?.position ?? FILE_START, size, leavesSome ? count : count - 1);
  if (cuts.length === 0) return [whole];
  const starts = [undefined, ...(leavesSome && cuts.length === count ? cuts.slice(0, -1) : cuts)];
  return starts.map((from, i) => ({
    task: { ...whole.task, piece: { etag: file.etag, from, until: cuts[i]?.offset } },
    size: whole.size / starts.length,
  }));
}
