/** Writes Delta logs by hand, as another engine might, and reads their changes. */
import { allColumns, batchOf, rowsOf } from '../../src/columns/batch.ts';
import { ROW_KIND_NAMES } from '../../src/columns/row-kinds.ts';
import { INT } from '../../src/columns/types.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { changePartsOf, readChangePart } from '../../src/table/changes.ts';
import { readCommit } from '../../src/table/log.ts';
import { openScan } from '../../src/table/scan.ts';
import { World } from '../simulation/world.ts';

export const TABLE = 'file:///data/t/';
export const NUMBERS = [{ name: 'n', type: INT }];
export const logUrl = (version: number, end = 'json') =>
  `${TABLE}_delta_log/${String(version).padStart(20, '0')}.${end}`;

export const column = (name, type, metadata = {}) => ({ name, type, nullable: true, metadata });

export function definition({
  features = [],
  fields = [column('n', 'integer')],
  partitionColumns = [],
  configuration = {},
} = {}) {
  const schemaString = JSON.stringify({ type: 'struct', fields });
  return [
    { protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: features, writerFeatures: features } },
    { metaData: { id: 't', format: { provider: 'parquet' }, schemaString, partitionColumns, configuration } },
  ];
}

export class ForeignWorld extends World {
  log(url: string, ...actions) {
    return this.write(url, actions.map((action) => JSON.stringify(action)).join('\n'), { event: false });
  }

  commit(version: number, ...actions) {
    return this.log(logUrl(version), ...actions);
  }

  /** Gives the `add` of the file. */
  async parquet(path: string, schema, rows) {
    const writer = new ParquetWriter(schema);
    writer.write(batchOf(schema, rows));
    const { bytes } = writer.finish();
    await this.objects.put(TABLE + path, bytes);
    return { path, partitionValues: {}, size: bytes.length, modificationTime: 0, dataChange: true };
  }

  numbers(path: string, values: number[]) {
    return this.parquet(
      path,
      NUMBERS,
      values.map((n) => [n]),
    );
  }

  async rows(version?: number) {
    const table = await openScan(this.objects, TABLE, version);
    return collect(table.scan(allColumns(table.schema)));
  }

  changes(version: number) {
    return changesOf(this.objects, TABLE, version);
  }
}

export async function collect(batches) {
  const rows = [];
  for await (const batch of batches) {
    for (const [i, row] of rowsOf(batch).entries())
      rows.push(batch.kinds ? [ROW_KIND_NAMES[batch.kinds[i]], ...row] : row);
  }
  return rows;
}

/** Each row starts with its kind, and has the table's latest columns. */
export async function changesOf(objects, location: string, version: number) {
  const table = await openScan(objects, location);
  const parts = [];
  for (const part of changePartsOf(await readCommit(objects, location, version))) {
    parts.push(await collect(readChangePart(objects, table, part, allColumns(table.schema))));
  }
  return parts.flat();
}
