/** STOP STREAM, DROP STREAM and AWAIT STREAM, and resuming a stream as it was defined. */
import { findStream, noSuchStream } from '../catalog/streams.ts';
import { findTable } from '../catalog/tables.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { StatementOf } from '../sql/ast.ts';
import { parseDuration } from '../sql/duration.ts';
import { awaitStream as waitFor } from '../stream/await.ts';
import { dropStream as drop, startStream, stopStream as stop } from '../stream/lifecycle.ts';
import { getStream } from '../stream/lookup.ts';
import { lastMoment, NO_ROWS, type Result, type Session } from './session.ts';

async function entryOf(platform: Platform, { stream, ifExists }: StatementOf<'stopStream' | 'dropStream'>) {
  const entry = await findStream(platform, stream.name);
  if (!entry && !ifExists) throw await noSuchStream(platform, stream);
  return entry;
}

export async function stopStream({ platform }: Session, statement: StatementOf<'stopStream'>): Promise<Result> {
  const entry = await entryOf(platform, statement);
  if (entry) await stop(platform, entry);
  return NO_ROWS;
}

export async function dropStream({ platform, warn }: Session, statement: StatementOf<'dropStream'>): Promise<Result> {
  const entry = await entryOf(platform, statement);
  const warning = entry && (await drop(platform, entry));
  if (warning) warn(warning);
  return NO_ROWS;
}

export async function awaitStream(session: Session, { stream, timeout }: StatementOf<'awaitStream'>): Promise<Result> {
  const { platform } = session;
  const milliseconds = timeout ? parseDuration(timeout.text) : Number.POSITIVE_INFINITY;
  if (milliseconds === undefined) {
    const message = `TIMEOUT '${timeout?.text}' is not a length of time, such as '60 seconds'.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, timeout?.at);
  }
  const until = platform.clock.now() + milliseconds;
  const limit = timeout && until <= lastMoment(session) ? timeout.text : "a function's time limit";
  await waitFor(platform, (await getStream(platform, stream)).checkpoint, Math.min(until, lastMoment(session)), limit);
  return NO_ROWS;
}

export async function resumeStream(platform: Platform, name: string): Promise<void> {
  const { definition } = (await getStream(platform, { name })).checkpoint;
  for (const source of [...definition.sources, ...(definition.joined ?? [])]) {
    if ((await findTable(platform, source.name))?.table.id === source.id) continue;
    const message = `Table "${source.name}" has been dropped since stream "${name}" was defined. Run START STREAM again.`;
    throw new HeadraceError('CONFLICT', message);
  }
  await startStream(platform, name, definition);
}
