/** Column mapping: a table's files, statistics and partition values know its columns by physical names and ids. */
import { arrayOf, type DataType, type Field, mapOf, type Schema, structOf } from '../columns/types.ts';
import { childTypes, type Vector } from '../columns/vector.ts';
import { damagedLog } from './actions.ts';
import { ID, MAPPING_MODE, PHYSICAL_NAME } from './column-ids.ts';
import type { DeltaTable } from './delta-table.ts';
import type { DeltaStruct, DeltaType } from './schema.ts';
import type { LogHead } from './snapshot.ts';

/** The property counts only where the protocol supports the feature. */
export function mappingModeOf({ protocol, metadata }: Pick<LogHead, 'protocol' | 'metadata'>): string {
  const supported = protocol.minReaderVersion === 2 || protocol.readerFeatures?.includes('columnMapping');
  return (supported && metadata.configuration?.[MAPPING_MODE]?.toLowerCase()) || 'none';
}

/** The table's schema as its files have it. A column that the metadata lacks, such as `_change_type`, stays as it is. */
export function physicalSchema({ location, head, schema }: DeltaTable, purpose: 'read' | 'write'): Schema {
  const mode = mappingModeOf(head);
  if (mode === 'none') return schema;
  // Ids are always written, but a reader goes by them only in `id` mode.
  const withIds = mode === 'id' || purpose === 'write';

  function mapFields(fields: Schema, struct: DeltaStruct): Field[] {
    const declared = new Map(struct.fields.map((field) => [field.name, field]));
    return fields.map((field) => {
      const own = declared.get(field.name);
      if (!own) return field;
      const [name, id] = [own.metadata?.[PHYSICAL_NAME], own.metadata?.[ID]];
      if (typeof name !== 'string' || typeof id !== 'number') {
        throw damagedLog(location, `column "${field.name}" has no physical name or no id`);
      }
      return { name, type: mapType(field.type, own.type), ...(withIds && { fieldId: id }) };
    });
  }

  function mapType(type: DataType, own: DeltaType): DataType {
    if (typeof own === 'string') return type;
    if (type.kind === 'struct' && own.type === 'struct') return structOf(mapFields(type.fields, own));
    if (type.kind === 'array' && own.type === 'array') return arrayOf(mapType(type.element, own.elementType));
    if (type.kind !== 'map' || own.type !== 'map') return type;
    return mapOf(mapType(type.key, own.keyType), mapType(type.value, own.valueType));
  }

  return mapFields(schema, JSON.parse(head.metadata.schemaString) as DeltaStruct);
}

/** The same values under a type whose fields have other names. */
export function renamed(vector: Vector, type: DataType): Vector {
  const children = childTypes(type);
  if (vector.layout === 'list') return { ...vector, type, items: renamed(vector.items, children[0]) };
  if (vector.layout !== 'struct') return vector;
  return { ...vector, type, fields: vector.fields.map((field, i) => renamed(field, children[i])) };
}
