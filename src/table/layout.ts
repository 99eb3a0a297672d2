/** What files that wait to be committed depend on: their table's columns, as files name them, and its partitioning. */

import { physicalNameOf } from './column-ids.ts';
import { mappingModeOf } from './column-mapping.ts';
import type { DeltaStruct, DeltaType } from './schema.ts';
import type { LogHead } from './snapshot.ts';

type Layout = [columns: DeltaStruct, partitionColumns: string[]];
type DeltaField = DeltaStruct['fields'][number];

export function layoutOf({ metadata }: LogHead): string {
  const columns: DeltaStruct = JSON.parse(metadata.schemaString);
  const partitions = metadata.partitionColumns.map((name) => columns.fields.find((field) => field.name === name));
  const asInFiles = (key: string, value: unknown) =>
    key === 'fields' && Array.isArray(value)
      ? value.map((field: DeltaField) => ({ name: physicalNameOf(field), type: field.type, nullable: field.nullable }))
      : value;
  return JSON.stringify([columns, partitions.map((field) => field && physicalNameOf(field))], asInFiles);
}

/** Files still fit after a column is added, and with column mapping also after one is renamed or dropped. */
export function fitsLayout(layout: string, head: LogHead): boolean {
  const [[then, partitionsThen], [now, partitionsNow]]: Layout[] = [JSON.parse(layout), JSON.parse(layoutOf(head))];
  const mayDrop = mappingModeOf(head) !== 'none';

  function fits(written: DeltaType, wanted: DeltaType): boolean {
    if (typeof written === 'string' || typeof wanted === 'string') return written === wanted;
    if (written.type === 'array' && wanted.type === 'array') return fits(written.elementType, wanted.elementType);
    if (written.type === 'map' && wanted.type === 'map') {
      return fits(written.keyType, wanted.keyType) && fits(written.valueType, wanted.valueType);
    }
    if (written.type !== 'struct' || wanted.type !== 'struct') return false;
    const fields = new Map(written.fields.map((field) => [field.name, field]));
    const filled = wanted.fields.every(({ name, type, nullable }) => {
      const field = fields.get(name);
      fields.delete(name);
      return field ? fits(field.type, type) && (nullable || !field.nullable) : nullable;
    });
    return filled && (mayDrop || fields.size === 0);
  }

  return fits(then, now) && JSON.stringify(partitionsThen) === JSON.stringify(partitionsNow);
}
