/** Works out, from a listing of the log, the oldest version that retention and the readers leave. */
import { listPages, type ObjectInfo } from '../../platform/object-store.ts';
import type { DeltaTable } from '../delta-table.ts';
import { findEarliestVersion, logFolder, noTable } from '../log.ts';
import { readersOf } from '../readers.ts';
import { storeOptions } from '../table-options.ts';
import type { Job } from './bounds.ts';

/** Hadoop keeps a hidden checksum file beside each. */
const LOG_FILE = /^(\.?)(\d{20})\.(.+)$/;

export interface Horizon {
  /** The oldest version that can be read now. */
  readonly oldest: number;
  /** The oldest that has to stay, and when it was committed. */
  readonly version: number;
  readonly time: number;
  /** The log files before that one. */
  readonly files: readonly ObjectInfo[];
  /** Why it is not a later one. `step`: only so many were asked for. */
  readonly limit:
    | { readonly kind: 'count' | 'step' }
    | { readonly kind: 'time'; readonly until: number }
    | { readonly kind: 'reader'; readonly stream: string; readonly relayOf?: string };
}

/** A version stays for `milliseconds` after the next one has replaced it, since a query may have begun just before. */
export async function findHorizon(job: Job, table: DeltaTable, floor: number, milliseconds: number, step: number) {
  const { platform, location } = job;
  const { minVersions, maxVersions } = storeOptions(table).retention;
  const count = table.head.version + 1;
  const cutoff = platform.clock.now() - milliseconds;
  const readers = await readersOf(platform, location);
  const earliest = await findEarliestVersion(platform.objects, location);
  if (earliest === undefined) throw noTable(location);
  const oldest = Math.max(earliest, floor);

  const limitAt = (version: number, modified: number): Horizon['limit'] | undefined => {
    if (version > count - minVersions) return { kind: 'count' };
    if (modified > cutoff && version > count - maxVersions) return { kind: 'time', until: modified + milliseconds };
    const reader = readers.find((each) => each.version < version);
    if (reader) return { kind: 'reader', stream: reader.stream, relayOf: reader.relayOf };
    return version > oldest + step ? { kind: 'step' } : undefined;
  };
  const listed: { version: number; file: ObjectInfo }[] = [];
  let reached = { version: oldest, time: 0 };
  const stop = (limit: Horizon['limit']): Horizon => {
    const files = listed.filter(({ version }) => version < reached.version).map(({ file }) => file);
    return { oldest, ...reached, files, limit };
  };
  const folder = logFolder(location);
  for await (const page of listPages(platform.objects, folder)) {
    for (const file of page) {
      const [, hidden, digits, kind] = LOG_FILE.exec(file.url.slice(folder.length)) ?? [];
      if (digits === undefined) continue;
      const version = Number(digits);
      listed.push({ version, file });
      if (hidden || kind !== 'json' || version <= oldest) continue;
      const limit = limitAt(version, file.modified);
      if (limit) return stop(limit);
      reached = { version, time: file.modified };
    }
  }
  return stop({ kind: 'count' });
}
