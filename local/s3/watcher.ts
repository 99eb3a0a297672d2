/** Stands in for bucket notifications: turns changes in the folders that sources read into batches of object events. */
import { messageOf } from '../../src/errors.ts';
import { slices } from '../../src/platform/aws/requests.ts';
import type { ObjectEvent } from '../../src/platform/platform.ts';
import { trace } from '../log.ts';
import { type Access, covers } from './access.ts';
import { infoOf, statOf } from './files.ts';
import { FolderWatch } from './folder-watch.ts';

/** A burst is sent once it pauses this long, or has gone on for the longer time. */
const QUIET_MS = 2;
const LONGEST_BURST_MS = 50;
/** A file that keeps changing is reported after pauses that double from the first to the last. */
const FIRST_PAUSE_MS = 10;
const LAST_PAUSE_MS = 500;
const EVENTS_PER_MESSAGE = 1000;

export class Watcher {
  private readonly watches = new Map<string, FolderWatch>();
  /** URLs to report, each with the pause that follows. */
  private readonly due = new Map<string, number>();
  /** URLs in their pause, and whether they have changed during it. */
  private readonly resting = new Map<string, boolean>();
  /** What was read since the last review, and in the period before it. */
  private lately = [new Set<string>(), new Set<string>()];
  private burst?: { readonly began: number; readonly timer: NodeJS.Timeout };
  private closed = false;

  constructor(
    private readonly access: Access,
    private readonly send: (objects: ObjectEvent[]) => void,
  ) {}

  /** From now on, reports every change in the sources that `url` belongs to. */
  cover(url: string): void {
    this.lately[0].add(url);
    this.watchSources(url, false);
  }

  /** Call after the places have been read again. Lets go of what is no longer a source. */
  review(): void {
    // A new source inside a known place is served before it is known itself.
    for (const urls of this.lately) for (const url of urls) this.watchSources(url, true);
    this.lately = [new Set(), this.lately[0]];
    const sources = new Set(this.closed ? [] : this.access.sources);
    for (const [source, watch] of this.watches) {
      if (sources.has(source)) {
        watch.review();
      } else {
        watch.close();
        this.watches.delete(source);
      }
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.burst?.timer);
    this.review();
  }

  private watchSources(url: string, late: boolean): void {
    for (const source of this.access.sources) {
      if (this.closed || this.watches.has(source) || !covers(source, url)) continue;
      const isSecret = (path: string) => this.access.isSecret(path);
      const changed = (suffix: string) => this.changed(source + suffix, FIRST_PAUSE_MS);
      this.watches.set(source, new FolderWatch(this.access.pathOf(source) || '/', isSecret, changed, late));
    }
  }

  private changed(url: string, pause: number): void {
    if (this.closed || this.due.has(url)) return;
    if (this.resting.has(url)) {
      this.resting.set(url, true);
      return;
    }
    this.due.set(url, pause);
    const now = performance.now();
    if (!this.burst) this.burst = { began: now, timer: setTimeout(() => this.flush(), QUIET_MS) };
    else if (now - this.burst.began < LONGEST_BURST_MS) this.burst.timer.refresh();
  }

  private flush(): void {
    const due = [...this.due];
    this.due.clear();
    this.burst = undefined;
    for (const [url, pause] of due) this.rest(url, pause);
    const events = due.flatMap(([url]) => this.eventOf(url) ?? []);
    for (const objects of slices(events, EVENTS_PER_MESSAGE)) this.send(objects);
  }

  private rest(url: string, pause: number): void {
    this.resting.set(url, false);
    const wake = () => {
      const changedMeanwhile = this.resting.get(url);
      this.resting.delete(url);
      if (changedMeanwhile) this.changed(url, Math.min(2 * pause, LAST_PAUSE_MS));
    };
    setTimeout(wake, pause).unref();
  }

  private eventOf(url: string): ObjectEvent | undefined {
    try {
      const stats = statOf(this.access.pathOf(url));
      return stats?.isFile() && this.access.granted(url, 'read')?.reaches(url) ? infoOf(url, stats) : undefined;
    } catch (error) {
      // The next listing meets the same error and reports it to the stream.
      trace(`Cannot look at ${url}: ${messageOf(error)}`);
      return undefined;
    }
  }
}
