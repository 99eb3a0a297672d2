/** The cursor of a streaming query holds all its state. It is a signed token, so it cannot be made into another read. */
import { sign, verify } from 'hono/jwt';
import type { StreamedTable } from '../connectors/definition.ts';
import type { ChangePosition } from '../connectors/table/change-start.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { checkFormat, type Stored, updateItem } from '../platform/stored.ts';

export interface StreamingCursor extends Stored {
  readonly sql: string;
  readonly table: StreamedTable;
  readonly position: ChangePosition;
  /** The table's latest version when the cursor was made. */
  readonly seen: number;
  /** What is left of LIMIT. */
  readonly limit?: number;
  /** The time zone of the session that began the query. Without it, UTC. */
  readonly zone?: string;
}

interface SigningKey extends Stored {
  readonly secret: string;
}

/** Made at its first use and kept in the catalog, so that a cursor outlasts a restart and a change of token. */
async function keyOf(platform: Platform): Promise<string> {
  const made: SigningKey = { format: 1, secret: platform.uuid() + platform.uuid() };
  const key = { partition: 'secrets', sort: 'cursors' };
  return ((await updateItem<SigningKey>(platform, key, (kept) => (kept ? undefined : made)))?.value ?? made).secret;
}

/** The name of a stored page has no dot. */
export function isStreamingCursor(text: string): boolean {
  return text.split('.').length === 3;
}

export async function signCursor(platform: Platform, cursor: StreamingCursor): Promise<string> {
  return sign({ cursor }, await keyOf(platform), 'HS256');
}

export async function verifyCursor(platform: Platform, text: string): Promise<StreamingCursor> {
  const { cursor } = await verify(text, await keyOf(platform), 'HS256').catch(() => {
    const message = 'The cursor is unknown: it was altered, or made by another system. Run the query again.';
    throw new HeadraceError('NOT_FOUND', message);
  });
  return checkFormat(cursor as StreamingCursor, 'The cursor');
}
