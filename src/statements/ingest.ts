/** Commits the rows of a request's body to a table, once per idempotency key. */
import { allColumns } from '../columns/batch.ts';
import type { Schema } from '../columns/types.ts';
import { describeBadRecord } from '../connectors/bad-records.ts';
import type { ManagedTable } from '../connectors/definition.ts';
import { HeadraceError } from '../errors.ts';
import { csvFormat } from '../formats/csv/format.ts';
import { bytesSource, wholeFile } from '../formats/format.ts';
import { jsonFormat } from '../formats/json/format.ts';
import { Options, type Properties } from '../options.ts';
import { digest } from '../platform/digest.ts';
import type { Platform } from '../platform/platform.ts';
import { deletePartition, fitsItem, readItem, type Stored, updateItem } from '../platform/stored.ts';
import { requestsOf } from '../stream/upkeep.ts';
import type { Staged } from '../table/table-writer.ts';
import type { Session } from './session.ts';
import { commitRows, openTarget, stageRows } from './target.ts';

export interface IngestRequest {
  readonly table: string;
  readonly format: 'json' | 'ndjson' | 'csv';
  /** The format's reader options, with keys in lower case. */
  readonly options: Properties;
  readonly body: Uint8Array;
  readonly idempotencyKey?: string;
}

/** Writing this item is the request's commit point, as the checkpoint is a batch's. Whoever finds it finishes the job. */
interface RequestItem extends Stored {
  readonly id: string;
  readonly bodyDigest: string;
  readonly rows: number;
  /** Present until the rows are known to be in the table. */
  readonly staged?: Staged;
}

export async function ingest(session: Session, request: IngestRequest): Promise<{ rows: number; replayed: boolean }> {
  const { platform } = session;
  const { table, delta } = await openTarget(session, { name: request.table });
  const id = platform.uuid();
  const stage = () => stageRows(session, delta, id, decode(request, delta.schema));

  if (request.idempotencyKey === undefined) {
    const { staged, rows } = await stage();
    await commitRows(session, delta, id, staged);
    return { rows, replayed: false };
  }

  const key = { partition: requestsOf(table), sort: await digest(request.idempotencyKey) };
  const bodyDigest = await digest(request.body);
  let first = (await readItem<RequestItem>(platform, key))?.value;
  if (!first) {
    const ours: RequestItem = { format: 1, id, bodyDigest, ...(await stage()) };
    checkFitsItem(ours);
    first =
      (await updateItem<RequestItem>(platform, key, (taken) => (taken ? undefined : ours), 'absent'))?.value ?? ours;
  }
  if (first.bodyDigest !== bodyDigest) {
    throw new HeadraceError('CONFLICT', 'This Idempotency-Key was used before with another body. Send a new key.');
  }
  await commitRows(session, delta, first.id, first.staged);
  await updateItem<RequestItem>(platform, key, (item) => item?.staged && { ...item, staged: undefined });
  return { rows: first.rows, replayed: first.id !== id };
}

export function forgetRequests(platform: Platform, table: ManagedTable): Promise<void> {
  return deletePartition(platform, requestsOf(table));
}

function checkFitsItem(item: RequestItem): void {
  if (fitsItem(item)) return;
  const message = 'The rows fall into too many partitions for one request. Send them in parts.';
  throw new HeadraceError('LIMIT_EXCEEDED', message);
}

function decode({ format, options: given, body }: IngestRequest, schema: Schema) {
  const defaults = {
    ...(format !== 'ndjson' && { multiline: 'true' }),
    ...(format === 'csv' && { header: 'auto' }),
  };
  const options = new Options({ ...defaults, ...given }, 'the request');
  const reader = (format === 'csv' ? csvFormat : jsonFormat)(schema, options);
  options.refuseUnknown();
  const request = wholeFile(allColumns(schema), (record) => {
    throw new HeadraceError('BAD_DATA', `${describeBadRecord('The body', record)} No row was added.`);
  });
  return reader(bytesSource(body), request);
}
