/** Reads one of the Parquet files that we keep under `_headrace/`, and that no Delta action names. */
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import type { Schema } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import { wholeFile } from '../../formats/format.ts';
import { parquetFormat } from '../../formats/parquet/format.ts';
import { Options } from '../../options.ts';
import type { ObjectStore } from '../../platform/object-store.ts';
import { openObject } from '../../platform/open-object.ts';
import { displayUrl } from '../../platform/urls.ts';

export async function* readSideFile(
  objects: ObjectStore,
  url: string,
  schema: Schema,
  request: ScanRequest,
): AsyncGenerator<Batch> {
  const file = await openObject(objects, url);
  if (!file) throw missingSideFile(url);
  const whole = wholeFile(request, ({ cause }) => {
    throw new HeadraceError('BAD_DATA', `${displayUrl(url)} cannot be read: ${cause}. Restore it from a copy.`);
  });
  yield* parquetFormat(schema, new Options({}, 'a table'))(file, whole);
}

export function missingSideFile(url: string): HeadraceError {
  return new HeadraceError('NOT_FOUND', `The table's file ${displayUrl(url)} has been deleted. Restore it to go on.`);
}
