/**
 * The keys that were deleted from a table with `sequence.field`, each with its sequence value, so that an older insert
 * cannot bring the row back. They lie in Parquet files that a manifest lists. A `txn` action points at the manifest:
 * that is atomic with the commit, outlives log expiry and every engine's checkpoints, and needs no table feature.
 */
import { allColumns, type Batch, concatBatches, takeRows } from '../../columns/batch.ts';
import type { Schema } from '../../columns/types.ts';
import { byteSize } from '../../columns/vector.ts';
import { KeyTable } from '../../engine/kernels/key-table.ts';
import { nullableComparator } from '../../engine/kernels/order.ts';
import { ParquetWriter } from '../../formats/parquet/writer.ts';
import type { ObjectStore } from '../../platform/object-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { jsonBytes, parseStored, type Stored } from '../../platform/stored.ts';
import type { Action } from '../actions.ts';
import type { DeltaTable } from '../delta-table.ts';
import type { LogHead } from '../snapshot.ts';
import { columnsOf, type KeyIndex } from './key-index.ts';
import { comparableSequence } from './sequence.ts';
import { missingSideFile, readSideFile } from './side-file.ts';

const FOLDER = '_headrace/deletes/';
const APP_ID = 'headrace.deletes';
const NO_MANIFEST = 0;
/** The end of 9999, as `lastUpdated`: `delta.setTransactionRetentionDuration` expires a `txn` by it. */
const NEVER = 253_402_300_799_000;

/** Once there are this many files below this size, the next one takes them in. */
const MOST_SMALL_FILES = 4;
const SMALL_BYTES = 1 << 20;

interface DeleteFile {
  readonly name: string;
  /** Of its rows in memory. */
  readonly bytes: number;
}

interface Manifest extends Stored {
  readonly files: readonly DeleteFile[];
}

const manifestId = ({ transactions }: LogHead) =>
  transactions.find(({ appId }) => appId === APP_ID)?.version ?? NO_MANIFEST;
const manifestPrefix = (location: string, id: number) => `${location}${FOLDER}manifest-${id}-`;
const pointerTo = (version: number): Action => ({ txn: { appId: APP_ID, version, lastUpdated: NEVER } });

/** Found by listing, since its name ends in its writer's label, which the `txn` has no room for. */
async function readManifest(objects: ObjectStore, location: string, head: LogHead) {
  if (manifestId(head) === NO_MANIFEST) return undefined;
  const prefix = manifestPrefix(location, manifestId(head));
  const [listed] = (await objects.list(prefix)).objects;
  const stored = listed && (await objects.get(listed.url));
  if (!stored) throw missingSideFile(`${prefix}*.json`);
  return { url: stored.url, files: parseStored<Manifest>(stored.bytes, 'The list of deleted keys').files };
}

/** The URLs of the side files that this version needs. */
export async function rememberedFiles(objects: ObjectStore, location: string, head: LogHead): Promise<string[]> {
  const manifest = await readManifest(objects, location, head);
  return manifest ? [manifest.url, ...manifest.files.map(({ name }) => location + FOLDER + name)] : [];
}

/** The actions with which a commit forgets every delete. */
export function forgetDeletes(head: LogHead): Action[] {
  return manifestId(head) === NO_MANIFEST ? [] : [pointerTo(NO_MANIFEST)];
}

/** One try's view of the memory, and its additions. */
export class DeleteMemory {
  /** The table's columns that a file has: the key, and last the sequence. */
  private readonly columns: readonly number[];
  private readonly schema: Schema;
  private files?: readonly DeleteFile[];
  private readonly written: string[] = [];

  /** `label` goes into each file's name, and no other try has it. */
  constructor(
    private readonly platform: Platform,
    private readonly table: DeltaTable,
    private readonly label: string,
    private readonly primaryKey: readonly number[],
    sequenceField: number,
  ) {
    this.columns = [...primaryKey, sequenceField];
    const nameOf = (i: number) => (i < primaryKey.length ? `key${i}` : 'sequence');
    this.schema = this.columns.map((column, i) => ({ name: nameOf(i), type: table.schema[column].type }));
  }

  /** What is remembered of these keys, as the key's columns and the sequence. A key may come more than once. */
  async *recall(index: KeyIndex): AsyncGenerator<Batch> {
    const filter = index.filter([...this.primaryKey.keys()]);
    for (const file of await this.currentFiles()) yield* this.read(file, { ...allColumns(this.schema), filter });
  }

  /** `rows` have all the table's columns. Each call writes a file. */
  async remember(rows: Batch): Promise<void> {
    if (rows.length === 0) return;
    const files = await this.currentFiles();
    const small = files.filter(({ bytes }) => bytes < SMALL_BYTES);
    const absorbed = small.length >= MOST_SMALL_FILES ? small : [];
    const batches = [columnsOf(rows, this.columns)];
    for (const file of absorbed) for await (const batch of this.read(file)) batches.push(batch);
    const deletes = greatestOfEachKey(concatBatches(batches));
    const writer = new ParquetWriter(this.schema);
    writer.write(deletes);
    const name = `deletes-${this.written.length}-${this.label}.parquet`;
    await this.put(this.table.location + FOLDER + name, writer.finish().bytes);
    const bytes = deletes.columns.reduce((sum, column) => sum + byteSize(column), 0);
    this.files = [...files.filter((file) => !absorbed.includes(file)), { name, bytes }];
  }

  /** The actions that make the additions count. */
  async finish(): Promise<Action[]> {
    if (this.written.length === 0) return [];
    const id = Number.parseInt(this.platform.uuid().slice(-12), 16) || 1;
    const manifest: Manifest = { format: 1, files: await this.currentFiles() };
    await this.put(`${manifestPrefix(this.table.location, id)}${this.label}.json`, jsonBytes(manifest));
    return [pointerTo(id)];
  }

  /** Removes what was written, for a try that surely did not land. */
  async abort(): Promise<void> {
    if (this.written.length > 0) await this.platform.objects.delete(this.written);
  }

  private async currentFiles(): Promise<readonly DeleteFile[]> {
    this.files ??= (await readManifest(this.platform.objects, this.table.location, this.table.head))?.files ?? [];
    return this.files;
  }

  private read({ name }: DeleteFile, request = allColumns(this.schema)): AsyncIterable<Batch> {
    return readSideFile(this.platform.objects, this.table.location + FOLDER + name, this.schema, request);
  }

  private async put(url: string, bytes: Uint8Array): Promise<void> {
    this.written.push(url);
    await this.platform.objects.put(url, bytes);
  }
}

function greatestOfEachKey(deletes: Batch): Batch {
  const { ids, newRows: best } = new KeyTable().add(deletes.columns.slice(0, -1), deletes.length);
  const sequence = comparableSequence(deletes.columns[deletes.columns.length - 1]);
  const compare = nullableComparator(sequence, sequence);
  for (let row = 0; row < deletes.length; row++) if (compare(row, best[ids[row]]) > 0) best[ids[row]] = row;
  return takeRows(deletes, best);
}
