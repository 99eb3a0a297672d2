/**
 * Files that may have something to read, oldest first. Events and listings add to it. It is only a hint: the record of
 * files seen decides what is read, and the next listing makes up for an entry that was lost.
 */
import type { ObjectEvent, Platform } from '../../platform/platform.ts';
import { deletePartition, itemPages, newItem, type Stored, sortable } from '../../platform/stored.ts';
import type { FileSelection } from '../definition.ts';
import { pathOf } from './selection.ts';

/** A sort key holds 1,024 bytes, and a character may take three. */
const PATH_IN_KEY = 280;

/** One version of one file. */
export interface Arrival extends Stored {
  readonly key: string;
  readonly path: string;
  readonly size: number;
  readonly etag: string;
  /** Its date, or when we noticed it if its date lies ahead. */
  readonly quietSince: number;
  /** Someone is waiting for it: read its last line even without a line end. */
  readonly awaited: boolean;
  /** Its end was incomplete, so leave it until then. */
  readonly retryAt?: number;
}

export class Backlog {
  private readonly partition: string;

  constructor(
    private readonly platform: Platform,
    scope: string,
  ) {
    this.partition = `backlog#${scope}`;
  }

  async add(selection: FileSelection, files: readonly ObjectEvent[], awaited: boolean): Promise<Arrival[]> {
    const now = this.platform.clock.now();
    const arrivals = files.map(({ url, size, etag, modified }): Arrival => {
      const path = pathOf(selection, url);
      const date = sortable(Math.max(0, Math.floor(modified)));
      const name = path.length > PATH_IN_KEY ? this.platform.uuid() : path;
      const key = `${date} ${name} ${etag}${awaited ? '!' : ''}`;
      return { format: 1, key, path, size, etag, quietSince: Math.min(modified, now), awaited };
    });
    await this.put([...new Map(arrivals.map((arrival) => [arrival.key, arrival])).values()]);
    return arrivals;
  }

  postpone(arrivals: readonly Arrival[], retryAt: number): Promise<void> {
    return this.put(arrivals.map((arrival) => ({ ...arrival, retryAt })));
  }

  remove(keys: readonly string[]): Promise<void> {
    return this.platform.items.deleteAll(keys.map((sort) => ({ partition: this.partition, sort })));
  }

  async *pages(limit?: number): AsyncGenerator<Arrival[]> {
    for await (const page of itemPages<Arrival>(this.platform, this.partition, { limit })) {
      yield page.map(({ value }) => value);
    }
  }

  forget(): Promise<void> {
    return deletePartition(this.platform, this.partition);
  }

  private put(arrivals: readonly Arrival[]): Promise<void> {
    const { platform, partition } = this;
    return platform.items.putAll(arrivals.map((each) => newItem(platform, { partition, sort: each.key }, each)));
  }
}
