/** Opens and creates Delta tables. */
import { fieldIndex, type Schema } from '../columns/types.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import type { Metadata } from './actions.ts';
import { withColumnIds } from './column-ids.ts';
import { rememberedHead } from './commit-lock.ts';
import { checkReadable, checkWritable, protocolFor } from './features.ts';
import { type Commit, commitBytes, commitUrl, noTable, readCommit } from './log.ts';
import { fromSchemaString, toSchemaString } from './schema.ts';
import { advance, type LogHead, loadHead } from './snapshot.ts';

/** Other engines do not move the head that we remember. Past this many of their commits, a log checkpoint is nearer. */
const MOST_FOLLOWED = 10;

export interface DeltaTable {
  readonly location: string;
  readonly head: LogHead;
  readonly schema: Schema;
  /** Positions in `schema`, outermost folder first. */
  readonly partitionColumns: readonly number[];
}

export interface TableDesign {
  readonly schema: Schema;
  readonly partitionBy: readonly string[];
  readonly configuration: Readonly<Record<string, string>>;
  readonly description?: string;
}

export function tableAt(location: string, head: LogHead): DeltaTable {
  checkReadable(location, head);
  const schema = fromSchemaString(head.metadata.schemaString);
  const partitionColumns = head.metadata.partitionColumns.map((name) => fieldIndex(schema, name));
  return { location, head, schema, partitionColumns };
}

/** The table at its latest version. */
export async function openTable(platform: Platform, location: string): Promise<DeltaTable> {
  const { objects } = platform;
  let head = await verifiedHead(objects, location, await rememberedHead(platform, location));
  const farthest = head.version + MOST_FOLLOWED;
  for await (const commit of commitsAfter(objects, location, head.version)) {
    if (commit.version > farthest) return tableAt(location, await verifiedHead(objects, location));
    head = advance(head, commit);
  }
  return tableAt(location, head);
}

/** Writes version 0. If a table is there already, or another writer is first, that table stays. */
export async function createTable(platform: Platform, location: string, design: TableDesign): Promise<void> {
  const timestamp = platform.clock.now();
  const declared: Metadata = {
    id: platform.uuid(),
    description: design.description,
    format: { provider: 'parquet', options: {} },
    schemaString: toSchemaString(design.schema),
    partitionColumns: [...design.partitionBy],
    configuration: design.configuration,
    createdTime: timestamp,
  };
  const metadata = withColumnIds(declared, () => platform.uuid());
  const protocol = protocolFor(metadata.schemaString, design.configuration);
  checkWritable(location, { protocol, metadata });
  const commitInfo = { timestamp, operation: 'CREATE TABLE', operationParameters: {}, engineInfo: 'Headrace' };
  const bytes = commitBytes([{ commitInfo }, { protocol }, { metaData: metadata }]);
  await platform.objects.put(commitUrl(location, 0), bytes, { ifAbsent: true });
}

/** `remembered` if its commit is still in the log, which someone may have removed or replaced; else the log's head. */
export async function verifiedHead(objects: ObjectStore, location: string, remembered?: LogHead): Promise<LogHead> {
  const commit = remembered && (await objects.head(commitUrl(location, remembered.version)));
  const head = commit && commit.etag === remembered.etag ? remembered : await loadHead(objects, location);
  if (!head) throw noTable(location);
  return head;
}

export async function* commitsAfter(objects: ObjectStore, location: string, version: number): AsyncGenerator<Commit> {
  for (let next = version + 1; ; next++) {
    const commit = await readCommit(objects, location, next);
    if (!commit) return;
    yield commit;
  }
}
