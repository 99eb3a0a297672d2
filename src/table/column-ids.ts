/** Gives a table's fields the ids and physical names that column mapping needs. */
import type { Metadata } from './actions.ts';
import { type DeltaStruct, typesWithin } from './schema.ts';

export const MAPPING_MODE = 'delta.columnMapping.mode';
const GREATEST_ID = 'delta.columnMapping.maxColumnId';
export const PHYSICAL_NAME = 'delta.columnMapping.physicalName';
export const ID = 'delta.columnMapping.id';

/** What files call a field. */
export function physicalNameOf({ name, metadata }: DeltaStruct['fields'][number]): string {
  return String(metadata?.[PHYSICAL_NAME] ?? name);
}

/**
 * Fields that have them keep them. A field that may be in files already must keep its name there; with `uuid`, each
 * gets a name that no dropped column had.
 */
export function withColumnIds(metadata: Metadata, uuid?: () => string): Metadata {
  if ((metadata.configuration?.[MAPPING_MODE] ?? 'none').toLowerCase() === 'none') return metadata;
  const root = JSON.parse(metadata.schemaString) as DeltaStruct;
  const fields = typesWithin(root).flatMap((type) => (typeof type !== 'string' && 'fields' in type ? type.fields : []));
  const recorded = Number(metadata.configuration?.[GREATEST_ID] ?? 0);
  let id = fields.reduce((most, field) => Math.max(most, Number(field.metadata?.[ID] ?? 0)), recorded);
  for (const field of fields.filter((each) => each.metadata?.[ID] === undefined)) {
    field.metadata = { ...field.metadata, [ID]: ++id, [PHYSICAL_NAME]: uuid ? `col-${uuid()}` : field.name };
  }
  const configuration = { ...metadata.configuration, [GREATEST_ID]: String(id) };
  return { ...metadata, schemaString: JSON.stringify(root), configuration };
}
