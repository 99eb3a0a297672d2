/** What the statements of one request share, and what each gives back. The server keeps nothing between requests. */

import { type Batch, batchOf } from '../columns/batch.ts';
import type { Zone } from '../columns/text/zone.ts';
import type { DataType, Schema } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import { relaying } from '../connectors/table/log/triggers.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Settings } from './settings.ts';

export interface Session {
  readonly platform: Platform;
  readonly settings: Settings;
  /** When the function must have returned. */
  readonly deadline: number;
  /** The request came with a read-only token. */
  readonly readOnly?: boolean;
  /** Goes to the user with the statement's result. */
  warn(message: string): void;
}

/** A session whose warnings are added to the set, among them that a commit has not reached its table's Kafka log. */
export function openSession(caller: Omit<Session, 'warn'>, warnings: Set<string>): Session {
  const warn = (message: string) => void warnings.add(message);
  return { ...caller, platform: relaying(caller.platform, caller.deadline, warn), warn };
}

export interface Result {
  /** Empty for a statement without rows. */
  readonly schema: Schema;
  readonly batches: Iterable<Batch> | AsyncIterable<Batch>;
}

/** One page of a result that need not end. */
export interface StreamingResult {
  readonly schema: Schema;
  /** That of the session that began it. */
  readonly zone: Zone;
  /** Reads on until `isFull` says so, or until it has given what there is for now. */
  page(isFull: () => boolean): AsyncIterable<Batch>;
  /** Once the page has been read: the cursor of the following one, unless the query has ended. */
  next(): Promise<string | undefined>;
}

export const NO_ROWS: Result = { schema: [], batches: [] };

export function schemaOf(columns: Readonly<Record<string, DataType>>): Schema {
  return Object.entries(columns).map(([name, type]) => ({ name, type }));
}

export function resultOf(schema: Schema, rows: readonly (readonly Value[])[]): Result {
  return { schema, batches: [batchOf(schema, rows)] };
}

/** Where relative paths start. A deployment has no such place, whatever the client says. */
export function workingDirectoryOf({ platform, settings }: Session): string | undefined {
  const fallback = platform.config.workingDirectory;
  return fallback && (settings.get('headrace.workingDirectory') ?? fallback);
}

/** Time for a statement to fail with a message of its own, before the platform ends the function. */
const LAST_MILLISECONDS = 2000;

export function lastMoment({ deadline }: Pick<Session, 'deadline'>): number {
  return deadline - LAST_MILLISECONDS;
}

export function checkTime(session: Session): void {
  if (session.platform.clock.now() < lastMoment(session)) return;
  throw new HeadraceError('TIMEOUT', "The statement did not end within a function's time limit. Make it read less.");
}
