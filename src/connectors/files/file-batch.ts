/** Reads the files of one batch, each from where it was left, and says how far it got. */

import { pMapIterable } from 'p-map';
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import { HeadraceError } from '../../errors.ts';
import { type BadRecord, type Cut, FILE_START, type ReadResult, wholeFile } from '../../formats/format.ts';
import { FILES_OPENED_AHEAD, ObjectChanged, type OpenObject, openObject } from '../../platform/open-object.ts';
import type { Platform } from '../../platform/platform.ts';
import { displayUrl } from '../../platform/urls.ts';
import { PlanAgain, type ReadObserver, type SourceBatch } from '../connector.ts';
import type { FileSelection } from '../definition.ts';
import type { Arrival, Backlog } from './backlog.ts';
import type { Cleaner } from './cleaner.ts';
import { mayGrow, quietAfter } from './discovery.ts';
import { FULLY_FINGERPRINTED, fingerprintOf, isFinished, type SeenFile } from './seen.ts';
import { urlOf } from './selection.ts';
import { type TableReader, ticking } from './table-reader.ts';

/** For a bad record's line, no more than this is read again. */
const MOST_RECOUNTED_BYTES = 1 << 30;

/** The files of the last batch only. Those before them are in the record of files seen. */
export interface FileOffset {
  /** `linesFromCut` only until the parts of a batch are joined: the lines of earlier pieces are still to be added. */
  readonly files: readonly (SeenFile & { readonly linesFromCut?: boolean })[];
  /** Keys of the backlog entries that this batch settles. */
  readonly settled: readonly string[];
}

export interface FileTask {
  readonly path: string;
  readonly seen?: SeenFile;
  readonly arrivals: Arrival[];
  /** Only this much of this version of the file. Other tasks read the rest. */
  readonly piece?: { readonly etag: string; readonly from?: Cut; readonly until?: number };
}

export interface FileSourceParts {
  readonly platform: Platform;
  readonly selection: FileSelection;
  readonly reader: TableReader;
  readonly backlog: Backlog;
  readonly cleaner?: Cleaner;
}

export class FileBatch implements SourceBatch<FileOffset> {
  readonly kind = 'batch';
  private readonly files: FileOffset['files'][number][] = [];
  private readonly settled: string[] = [];
  private records = 0;
  private bytes = 0;

  constructor(
    private readonly parts: FileSourceParts,
    private readonly tasks: readonly FileTask[],
    private readonly maxBytes: number,
    readonly overBudget: boolean,
    readonly capped = false,
    readonly split?: (most: number) => Promise<unknown[]>,
  ) {}

  async *read(request: ScanRequest, observer: ReadObserver): AsyncGenerator<Batch> {
    const { platform, selection, backlog } = this.parts;
    const open = async (task: FileTask) => ({
      task,
      file: await openObject(
        platform.objects,
        urlOf(selection, task.path),
        task.seen || task.piece ? 0 : task.arrivals[0].size,
      ),
    });
    try {
      for await (const { task, file } of pMapIterable(this.tasks, open, { concurrency: FILES_OPENED_AHEAD })) {
        if (task.piece && task.piece.etag !== file?.etag) throw new PlanAgain();
        if (file && (await this.canGoOn(task, file, observer))) yield* this.readFile(task, file, request, observer);
        else this.settle(task.arrivals);
        if (!file && task.seen?.end === 'budget') this.abandon(task.seen, '', 'was removed before its end', observer);
      }
    } catch (error) {
      throw error instanceof ObjectChanged ? new PlanAgain(error.message) : error;
    }
    // With nothing to commit, these entries were settled by what is committed already.
    if (this.files.length === 0) await backlog.remove(this.settled);
  }

  result() {
    const { files, settled, records, bytes } = this;
    return files.length === 0 ? undefined : { offset: { files, settled }, records, bytes };
  }

  /** Whether the file is new, or what was read of it stands and there is more. */
  private async canGoOn({ seen }: FileTask, file: OpenObject, observer: ReadObserver): Promise<boolean> {
    if (!seen) return true;
    if (seen.etag === file.etag) return !isFinished(seen, file.etag);
    if (await this.parts.cleaner?.hasLetGo(seen)) throw new PlanAgain();
    const { bytesConsumed, end } = seen;
    const intact =
      end !== 'abandoned' &&
      file.size >= bytesConsumed &&
      (await fingerprintOf(file, bytesConsumed)) === seen.fingerprint;
    const name = displayUrl(file.url);
    if (!intact && end === 'budget') {
      const remedy = 'Restore the part that was read, or move the file away, and START the stream again.';
      throw new HeadraceError(
        'BAD_DATA',
        `${name} was replaced after ${seen.position.line} of its lines were read. ${remedy}`,
      );
    }
    if (intact && end === 'sealed' && file.size > bytesConsumed) {
      const what = `${name} grew after its unterminated end was read, so line ${seen.position.line} may have been cut short.`;
      const remedy = 'Put the new records in a new file, move this one away, and START the stream again.';
      throw new HeadraceError('BAD_DATA', `${what} ${remedy}`);
    }
    if (intact && (file.size > bytesConsumed || end === 'budget')) return true;
    if (!intact) this.abandon(seen, file.etag, 'was replaced after it was read', observer);
    else this.noteRewrite(seen, file, observer);
    return false;
  }

  /** The same length and fingerprint under a new ETag: touched, or changed where the fingerprint does not look. */
  private noteRewrite(seen: SeenFile, file: OpenObject, observer: ReadObserver): void {
    const unverified = file.size > FULLY_FINGERPRINTED || undefined;
    this.files.push({ ...seen, etag: file.etag, end: seen.end === 'waiting' ? 'complete' : seen.end, unverified });
    if (!unverified) return;
    observer.warn(`${displayUrl(file.url)} was replaced or touched after it was read, and is not read again.`);
  }

  private abandon(seen: SeenFile, etag: string, what: string, observer: ReadObserver): void {
    const name = displayUrl(urlOf(this.parts.selection, seen.path));
    observer.warn(`${name} ${what}, and is not read again. Give new records a new file name.`);
    this.files.push({ ...seen, etag, end: 'abandoned' });
  }

  private async *readFile(task: FileTask, file: OpenObject, request: ScanRequest, observer: ReadObserver) {
    const { platform, reader, backlog } = this.parts;
    const current = task.arrivals.filter(({ etag }) => etag === file.etag);
    const quietAt = this.quietAt(file, current);
    const quiet = quietAt <= platform.clock.now();
    const { from: cut, until } = task.piece ?? {};
    const from = cut ? { offset: cut.offset, line: cut.line ?? 0 } : (task.seen?.position ?? FILE_START);
    const linesFromCut = cut !== undefined && cut.line === undefined;
    const origin = displayUrl(file.url) + (linesFromCut ? ` after byte ${from.offset},` : '');
    let refused: BadRecord | undefined;
    const onBadRecord = (record: BadRecord) => {
      // AWAIT asks for a last line to be read, but a gzip or Parquet file that is cut off is still being written.
      if (record.line === undefined && record.column === undefined && !quiet) throw new PlanAgain();
      refused = record;
      const outcome = observer.badRecord(origin, record);
      refused = undefined;
      return outcome;
    };
    const final = quiet || current.some(({ awaited }) => awaited);
    const source = ticking(file, () => observer.tick());
    const maxBytes = task.piece ? Number.POSITIVE_INFINITY : this.maxBytes;
    let result: ReadResult;
    try {
      result = yield* reader.read(task.path, source, { ...request, from, until, maxBytes, final, onBadRecord });
    } catch (error) {
      if (error instanceof PlanAgain) await backlog.postpone(task.arrivals, quietAt);
      if (refused && linesFromCut) await this.refuseByLine(task, file, from.offset, refused, observer);
      throw error;
    }

    const { position, bytesConsumed, records, end } = result;
    if (end !== 'waiting' || position.offset !== from.offset) {
      const fingerprint = await fingerprintOf(file, bytesConsumed);
      const entry = { path: task.path, etag: file.etag, position, bytesConsumed, fingerprint, end };
      this.files.push(linesFromCut ? { ...entry, linesFromCut } : entry);
      this.records += records;
      this.bytes += bytesConsumed - ((cut ?? task.seen)?.bytesConsumed ?? 0);
    }
    if (end === 'budget' || until !== undefined) return;
    const isCovered = ({ size, etag }: Arrival) => end !== 'waiting' || (etag !== file.etag && size <= bytesConsumed);
    this.settle(task.arrivals.filter(isCovered));
    const waiting = task.arrivals.filter((arrival) => !isCovered(arrival));
    await backlog.postpone(waiting, quietAt);
  }

  /** Reports again a record that fails the stream, by its line in the whole file. */
  private async refuseByLine(
    task: FileTask,
    file: OpenObject,
    until: number,
    record: BadRecord,
    observer: ReadObserver,
  ) {
    const from = task.seen?.position ?? FILE_START;
    if (record.line === undefined || until - from.offset > MOST_RECOUNTED_BYTES) return;
    const request = { ...wholeFile({ columns: [] }, () => 'drop'), from, until };
    const before = this.parts.reader.read(
      task.path,
      ticking(file, () => observer.tick()),
      request,
    );
    let step = await before.next();
    while (!step.done) step = await before.next();
    observer.badRecord(displayUrl(file.url), { ...record, line: step.value.position.line + record.line });
  }

  /** When the file counts as finished. */
  private quietAt(file: OpenObject, current: readonly Arrival[]): number {
    const { platform, selection } = this.parts;
    const noticed = current.map(({ quietSince }) => quietSince);
    return mayGrow(platform, selection) ? quietAfter(file, noticed) : 0;
  }

  private settle(arrivals: readonly Arrival[]): void {
    this.settled.push(...arrivals.map(({ key }) => key));
  }
}
