/** START, STOP and DROP. Each takes effect by one conditional write of the checkpoint, and can be run again. */

import { checkPlaces, checkpointLocationKey } from '../catalog/places.ts';
import { findStream, type StreamEntry, type StreamHome, streamKey, updateStream } from '../catalog/streams.ts';
import { HeadraceError } from '../errors.ts';
import { checkGranted } from '../platform/grants.ts';
import { Unreachable } from '../platform/kafka/kafka.ts';
import { deleteFolder } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { deleteItem, updateItem } from '../platform/stored.ts';
import { forgetBadRecords } from './bad-records.ts';
import {
  type Checkpoint,
  type CheckpointChange,
  createCheckpoint,
  type DefinedStream,
  readCheckpoint,
  type StreamDefinition,
  streamFolder,
  UnreadableCheckpoint,
  updateCheckpoint,
} from './checkpoint.ts';
import { checkNoCycle } from './cycles.ts';
import { sourceScope, sourcesOf } from './ends.ts';
import { checkpointGone } from './lookup.ts';
import { publishPending } from './publish.ts';
import { checkResumable } from './resume.ts';
import { claimSink, releaseSink } from './sink-claim.ts';
import { releaseAllTables } from './table-readers.ts';

/** Starts a new stream, or resumes the one of this name under the definition given. */
export async function startStream(platform: Platform, name: string, definition: StreamDefinition) {
  checkGrants(platform, definition);
  const { entry, isNew } = await entryFor(platform, name, definition);
  const stream = { id: entry.id, folder: entry.folder, name, definition };
  let alreadyStarted = false;
  let tried: CheckpointChange | undefined;
  try {
    const started = await updateCheckpoint(platform, entry, async (current) => {
      if (current.status === 'Dropped') throw droppedMeanwhile(name);
      // Our own write may have landed, and a batch followed it, before we could read it back.
      if (current.starts === tried?.starts && current.startedAt === tried.startedAt) return undefined;
      alreadyStarted = current.status === 'Started';
      if (alreadyStarted) return undefined;
      checkResumable(current, definition);
      await checkNoCycle(platform, stream);
      await claimSink(platform, stream);
      await publishPending(platform, withConnection(current, definition), entry.published);
      await updateStream(platform, stream, () => ({ ...routesOf(entry.id, definition), parked: false }));
      tried = await startedNow(platform, current, stream);
      return tried;
    });
    if (!started) throw droppedMeanwhile(name);
  } catch (error) {
    if (isNew && error instanceof HeadraceError) await dropIfNeverStarted(platform, entry);
    if (tried) await forgetIfDropped(platform, stream);
    throw error;
  }
  await wake(platform, stream);
  return { id: entry.id, alreadyStarted };
}

/** Once this returns, what was committed is in the sink and nothing more will be. */
export async function stopStream(platform: Platform, entry: StreamEntry): Promise<void> {
  const stopped = await updateCheckpoint(platform, entry, ({ status }) =>
    status === 'Started' ? { status: 'Stopped', endedAt: platform.clock.now() } : undefined,
  );
  if (stopped && stopped.status !== 'Dropped') await publishPending(platform, stopped, entry.published);
}

/** Returns a warning if the last batch could not be published: that must not make a stream impossible to drop. */
export async function dropStream(platform: Platform, entry: StreamEntry): Promise<string | undefined> {
  let warning: string | undefined;
  const dropped = await updateCheckpoint(platform, entry, () => ({ status: 'Dropped' })).catch((error) => {
    // That of a later release may belong to a stream that is running.
    if (!(error instanceof UnreadableCheckpoint) || error.code === 'UNSUPPORTED') throw error;
    warning = `The checkpoint of stream "${entry.name}" was damaged, so its last batch may not have reached its sink.`;
    return undefined;
  });
  try {
    if (dropped) await publishPending(platform, dropped, entry.published);
  } catch (error) {
    // A Kafka cluster may be gone for good.
    if (!(error instanceof HeadraceError || error instanceof Unreachable)) throw error;
    warning = `The last batch of stream "${entry.name}" did not reach its sink. ${error.message}`;
  }
  await forget(platform, entry, dropped);
  return warning;
}

/** Triggers the stream now. Its entry says so first, so the sweep makes up for a lost message. */
export async function wake(platform: Platform, stream: Pick<StreamEntry, 'name' | 'id'>): Promise<void> {
  await updateStream(platform, stream, () => ({
    dueAt: platform.clock.now(),
    parked: false,
    failed: undefined,
    woken: true,
  }));
  await platform.queue.send({ kind: 'run', stream: stream.name });
}

/** A table may be older than the deployment's present grants. */
function checkGrants({ config }: Platform, { sources, sink, settings }: StreamDefinition): void {
  for (const table of [...sources, sink]) checkPlaces(config, table);
  const written = [
    sink.kind === 'managed' ? sink.location : sink.files?.base,
    settings.badRecordPath,
    settings.checkpointLocation,
  ];
  for (const url of written) if (url) checkGranted(config, url, 'write');
}

/** The checkpoint is written before the entry, so a name never leads to nothing. */
async function entryFor(platform: Platform, name: string, definition: StreamDefinition) {
  const existing = await findStream(platform, name);
  if (existing) {
    const status = (await readCheckpoint(platform, existing))?.status;
    if (status === undefined && (await findStream(platform, name))?.id === existing.id) throw checkpointGone(name);
    if (status !== undefined && status !== 'Dropped') return { entry: existing, isNew: false };
    await dropStream(platform, existing);
  }
  const home = await createCheckpoint(platform, name, definition);
  const { id } = home;
  const schedule = { published: 0, parked: false, dueAt: platform.clock.now(), strikes: 0 };
  const fresh: StreamEntry = { format: 1, name, ...home, ...routesOf(id, definition), ...schedule };
  const winner = await updateItem<StreamEntry>(
    platform,
    streamKey(name),
    (taken) => (taken ? undefined : fresh),
    'absent',
  );
  const entry = winner?.value ?? fresh;
  if (entry.id !== id) await deleteHome(platform, home);
  return { entry, isNew: entry.id === id };
}

function routesOf(id: string, { sources, settings }: StreamDefinition): Pick<StreamEntry, 'watches' | 'badRecordPath'> {
  const watched = settings.trigger.kind === 'ProcessingTime' ? sources : [];
  const watches = watched.flatMap((table, i) =>
    table.kind === 'external' && table.files ? [{ scope: sourceScope(id, i), files: table.files }] : [],
  );
  return { watches, badRecordPath: settings.badRecordPath };
}

async function startedNow(platform: Platform, current: Checkpoint, stream: DefinedStream): Promise<CheckpointChange> {
  const { definition } = stream;
  const bounded = definition.settings.trigger.kind !== 'ProcessingTime';
  const sources = sourcesOf(platform, stream);
  const offsets = current.starts > 0 ? current.offsets : await Promise.all(sources.map((source) => source.begin?.()));
  const goals = bounded ? await Promise.all(sources.map((source) => source.mark())) : undefined;
  const life = { starts: current.starts + 1, startedAt: platform.clock.now(), endedAt: undefined, error: undefined };
  return { status: 'Started', definition, offsets, goals, ...life };
}

/** A batch that waits for Kafka is sent with the table's options as they are now: the old password may be what failed. */
function withConnection(checkpoint: Checkpoint, { sink }: StreamDefinition): Checkpoint {
  const isKafka = sink.kind === 'external' && sink.format === 'kafka';
  return isKafka ? { ...checkpoint, definition: { ...checkpoint.definition, sink } } : checkpoint;
}

/** A START that failed registers nothing, unless another START has made something of the stream meanwhile. */
async function dropIfNeverStarted(platform: Platform, entry: StreamEntry): Promise<void> {
  const after = await updateCheckpoint(platform, entry, ({ starts }) =>
    starts === 0 ? { status: 'Dropped' } : undefined,
  );
  if (after?.status === 'Dropped') await forget(platform, entry, after);
}

/** What a source registered at START, it may have registered after a DROP had cleared up. */
async function forgetIfDropped(platform: Platform, stream: DefinedStream) {
  const status = (await readCheckpoint(platform, stream))?.status ?? 'Dropped';
  for (const source of status === 'Dropped' ? sourcesOf(platform, stream) : []) await source.forget();
}

/** The checkpoint goes last of all, so that a DROP that dies midway can be run again. */
async function forget(platform: Platform, { name, id, folder }: StreamEntry, checkpoint: Checkpoint | undefined) {
  for (const source of checkpoint ? sourcesOf(platform, checkpoint) : []) await source.forget();
  await (checkpoint ? releaseSink(platform, checkpoint) : releaseAllTables(platform, id));
  await forgetBadRecords(platform, id);
  await deleteItem<StreamEntry>(platform, streamKey(name), (entry) => entry.id === id);
  await deleteHome(platform, { id, folder });
}

async function deleteHome(platform: Platform, { id, folder }: StreamHome): Promise<void> {
  await deleteFolder(platform.objects, streamFolder(platform, id));
  if (!folder) return;
  await deleteFolder(platform.objects, folder);
  await deleteItem(platform, checkpointLocationKey(id));
}

function droppedMeanwhile(name: string): HeadraceError {
  return new HeadraceError('CONFLICT', `Stream "${name}" was dropped while it was being started. START it again.`);
}
