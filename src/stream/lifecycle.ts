/** START, STOP and DROP. Each takes effect by one conditional write of the checkpoint, and can be run again. */

import { checkPlaces, checkpointLocationKey } from '../catalog/places.ts';
import { findStream, type StreamEntry, streamKey, updateStream } from '../catalog/streams.ts';
import type { SourceTable, TableDefinition } from '../connectors/definition.ts';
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
  readCheckpoint,
  type StreamDefinition,
  streamFolder,
  updateCheckpoint,
} from './checkpoint.ts';
import { checkNoCycle } from './cycles.ts';
import { sourceScope, sourcesOf } from './ends.ts';
import { publishPending } from './publish.ts';
import { claimSink, releaseSink } from './sink-claim.ts';
import { checkStateFits } from './state-fit.ts';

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
      checkStateFits(current, definition);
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
  const dropped = await updateCheckpoint(platform, entry, () => ({ status: 'Dropped' }));
  let warning: string | undefined;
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

async function startedNow(
  platform: Platform,
  current: Checkpoint,
  stream: Pick<Checkpoint, 'id' | 'name' | 'definition'>,
): Promise<CheckpointChange> {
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

/** The query and the options may change. Offsets mean something only for the same input and the same sink. */
function checkResumable({ name, definition: before }: Checkpoint, { sources, sink, settings }: StreamDefinition): void {
  const remedy = `Use another name, or DROP STREAM ${name} to start afresh.`;
  if (before.settings.checkpointLocation !== settings.checkpointLocation) {
    throw new HeadraceError('CONFLICT', `Stream "${name}" exists, with another 'checkpointLocation'. ${remedy}`);
  }
  if (before.sources.length !== sources.length) {
    const names = before.sources.map((table) => `"${table.name}"`).join(', ');
    throw new HeadraceError('CONFLICT', `Stream "${name}" exists, and its sources were ${names}. ${remedy}`);
  }
  // An external table only describes its records, so another may take its place.
  const placeOf = (table: TableDefinition) =>
    (table.kind === 'external' && (table.files?.base ?? table.properties.topic)) || table.id;
  if (placeOf(before.sink) !== placeOf(sink)) {
    throw new HeadraceError(
      'CONFLICT',
      `Stream "${name}" exists, with table "${before.sink.name}" as its sink. ${remedy}`,
    );
  }
  const inputOf = (table: SourceTable) => (table.kind === 'managed' ? table.id : (table.files?.base ?? table.format));
  const moved = before.sources.find((table, i) => inputOf(table) !== inputOf(sources[i]));
  if (!moved) return;
  const difference = moved.kind === 'managed' ? 'was another table' : 'had another path';
  throw new HeadraceError(
    'CONFLICT',
    `Stream "${name}" exists, and its source "${moved.name}" ${difference}. ${remedy}`,
  );
}

/** A START that failed registers nothing, unless another START has made something of the stream meanwhile. */
async function dropIfNeverStarted(platform: Platform, entry: StreamEntry): Promise<void> {
  const after = await updateCheckpoint(platform, entry, ({ starts }) =>
    starts === 0 ? { status: 'Dropped' } : undefined,
  );
  if (after?.status === 'Dropped') await forget(platform, entry, after);
}

/** What a source registered at START, it may have registered after a DROP had cleared up. */
async function forgetIfDropped(platform: Platform, stream: Pick<Checkpoint, 'id' | 'folder' | 'name' | 'definition'>) {
  const status = (await readCheckpoint(platform, stream))?.status ?? 'Dropped';
  for (const source of status === 'Dropped' ? sourcesOf(platform, stream) : []) await source.forget();
}

/** The checkpoint goes last of all, so that a DROP that dies midway can be run again. */
async function forget(platform: Platform, { name, id, folder }: StreamEntry, checkpoint: Checkpoint | undefined) {
  for (const source of checkpoint ? sourcesOf(platform, checkpoint) : []) await source.forget();
  if (checkpoint) await releaseSink(platform, checkpoint);
  await forgetBadRecords(platform, id);
  await deleteItem<StreamEntry>(platform, streamKey(name), (entry) => entry.id === id);
  await deleteHome(platform, { id, folder });
}

async function deleteHome(platform: Platform, { id, folder }: Pick<StreamEntry, 'id' | 'folder'>): Promise<void> {
  await deleteFolder(platform.objects, streamFolder(platform, id));
  if (!folder) return;
  await deleteFolder(platform.objects, folder);
  await deleteItem(platform, checkpointLocationKey(id), () => true);
}

function droppedMeanwhile(name: string): HeadraceError {
  return new HeadraceError('CONFLICT', `Stream "${name}" was dropped while it was being started. START it again.`);
}

export function checkpointGone(name: string): HeadraceError {
  const remedy = `Restore it, or DROP STREAM ${name}: a new stream reads its source from the start.`;
  return new HeadraceError('NOT_FOUND', `The checkpoint of stream "${name}" has been deleted. ${remedy}`);
}
