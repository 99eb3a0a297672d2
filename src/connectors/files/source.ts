/** Files as a stream's source: plans each batch from the backlog, oldest file first. */
import type { PlanRequest, Source, SourcePlan } from '../connector.ts';
import type { Arrival } from './backlog.ts';
import { Listing } from './discovery.ts';
import { fileDivision, splitFiles } from './division.ts';
import { FileBatch, type FileOffset, type FileSourceParts, type FileTask } from './file-batch.ts';
import { isFinished, precedes, SeenFiles } from './seen.ts';

/** A batch's files are listed in its checkpoint, and each takes a request or two. */
const MOST_FILES = 500;
const MOST_SHARED_FILES = 5000;
/** One file may have several entries, so a page has some to spare. */
const SPARE_ENTRIES = 8;
/** After a batch, and with nothing to read. Both are well within the stream's lease. */
const CLEANING_MILLISECONDS = 3000;
const IDLE_CLEANING_MILLISECONDS = 10_000;

/** The user's own caps on a batch. Whole files count, and a batch has at least one. */
export interface TriggerLimits {
  readonly files: number;
  readonly bytes: number;
}

/** The greatest key that the backlog had for it, if there was anything to read. */
interface FileGoal {
  readonly through?: string;
}

type Request = PlanRequest<FileOffset, FileGoal>;

export class FileSource implements Source<FileOffset, FileGoal> {
  readonly division;
  private readonly seen: SeenFiles;
  private readonly listing: Listing;

  constructor(
    private readonly parts: FileSourceParts,
    scope: string,
    private readonly limits: TriggerLimits,
  ) {
    this.division = fileDivision(parts);
    this.seen = new SeenFiles(parts.platform, scope);
    this.listing = new Listing(parts.platform, scope, parts.selection);
  }

  async plan(request: Request): Promise<SourcePlan<FileOffset>> {
    const { cleaner } = this.parts;
    const plan = await this.planReading(request);
    if (plan.kind === 'batch' || !cleaner) return plan;
    const cleanAt = await cleaner.clean(IDLE_CLEANING_MILLISECONDS);
    // Cleaning may have found a new file under an old name.
    return this.planFromBacklog(request, Math.min(plan.pollAt, cleanAt));
  }

  private async planReading(request: Request): Promise<SourcePlan<FileOffset>> {
    // A goal came from a listing of its own, and nothing after it is wanted.
    if (request.goal) return this.planFromBacklog(request, Number.POSITIVE_INFINITY);
    const { dueAt, listNow } = await this.listing.schedule(request.start);
    if (dueAt > 0) {
      const plan = await this.planFromBacklog(request, dueAt);
      if (plan.kind === 'batch' || dueAt > this.parts.platform.clock.now()) return plan;
    }
    return this.planFromBacklog(request, await listNow());
  }

  /** In this order: an entry that has left the backlog tells AWAIT that its file is done. */
  async acknowledge({ files, settled }: FileOffset, batch: number): Promise<void> {
    const { backlog, cleaner } = this.parts;
    await (cleaner ?? this.seen).record(files, batch);
    await cleaner?.clean(CLEANING_MILLISECONDS);
    await backlog.remove(settled);
  }

  async warnings(): Promise<string[]> {
    return (await this.parts.cleaner?.warnings()) ?? [];
  }

  async mark(): Promise<FileGoal> {
    return { through: (await this.listing.list(true)).last };
  }

  async hasReached(goal: FileGoal): Promise<boolean> {
    for await (const [first] of this.parts.backlog.pages(1)) return !isWithin(goal, first);
    return true;
  }

  async backlog(): Promise<number> {
    const paths = new Set<string>();
    for await (const page of this.parts.backlog.pages()) for (const { path } of page) paths.add(path);
    return paths.size;
  }

  async forget(): Promise<void> {
    const { backlog, cleaner } = this.parts;
    await Promise.all([this.seen.forget(), backlog.forget(), this.listing.forget(), cleaner?.forget()]);
  }

  private async planFromBacklog(request: Request, nextListing: number): Promise<SourcePlan<FileOffset>> {
    const { goal, maxBytes } = request;
    const [budget, mostFiles] = [maxBytes * request.tasks, Math.min(MOST_FILES * request.tasks, MOST_SHARED_FILES)];
    const now = this.parts.platform.clock.now();
    const tasks = new Map<string, FileTask>();
    const chosen = new Set<FileTask>();
    const split = (most: number) => splitFiles(this.parts, [...chosen], maxBytes, most);
    const batch = (overBudget: boolean, capped = !overBudget) =>
      new FileBatch(this.parts, [...chosen], maxBytes, overBudget, capped, split);
    let bytes = 0;
    let pollAt = nextListing;
    for await (const { arrival, seen } of this.unread(goal)) {
      const task = tasks.get(arrival.path) ?? { path: arrival.path, seen, arrivals: [] };
      tasks.set(task.path, task);
      task.arrivals.push(arrival);
      if (chosen.has(task)) continue;
      if (arrival.retryAt !== undefined && arrival.retryAt > now) {
        pollAt = Math.min(pollAt, arrival.retryAt);
        continue;
      }
      bytes += Math.max(0, arrival.size - (seen?.bytesConsumed ?? 0));
      if (chosen.size > 0 && (chosen.size === this.limits.files || bytes > this.limits.bytes)) return batch(false);
      if (chosen.size > 0 && (chosen.size === mostFiles || bytes > budget)) return batch(this.isUncapped());
      chosen.add(task);
    }
    return chosen.size > 0 ? batch(bytes > maxBytes, false) : { kind: 'idle', pollAt };
  }

  /** A cap per trigger must hold even when our own budget is what ends the batch. */
  private isUncapped(): boolean {
    return !Number.isFinite(this.limits.files) && !Number.isFinite(this.limits.bytes);
  }

  /** The backlog's entries, less those of files that have been read, which are removed on the way. */
  private async *unread(goal?: FileGoal) {
    const { backlog } = this.parts;
    for await (const page of backlog.pages(Math.min(this.limits.files, MOST_FILES) + SPARE_ENTRIES)) {
      const wanted = goal ? page.filter((arrival) => isWithin(goal, arrival)) : page;
      const seen = await this.seen.lookUp(wanted.map(({ path }) => path));
      const isDone = ({ path, etag }: Arrival) => isFinished(seen.get(path), etag);
      await backlog.remove(wanted.filter(isDone).map(({ key }) => key));
      for (const arrival of wanted) if (!isDone(arrival)) yield { arrival, seen: seen.get(arrival.path) };
      if (wanted.length < page.length) return;
    }
  }
}

function isWithin({ through }: FileGoal, { key }: Arrival): boolean {
  return through !== undefined && !precedes(through, key);
}
