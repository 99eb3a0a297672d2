/** How our types are laid out as a Parquet schema: the mapping of the Delta protocol, with three-level lists. */

import type { SchemaElement } from 'hyparquet';
import {
  BIGINT,
  countsMonths,
  type DataType,
  type Field,
  INT,
  MAX_INT64_PRECISION,
  type Schema,
} from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';

/** The most digits that always fit 32 bits. */
export const MAX_INT32_PRECISION = 9;
/** Of schema elements. It keeps every level within a byte. */
export const MAX_DEPTH = 250;

export interface LeafLayout {
  readonly element: SchemaElement;
  readonly path: readonly string[];
  readonly maxDefinition: number;
  readonly maxRepetition: number;
}

export interface FileLayout {
  /** Depth first, as the footer lists them. */
  readonly elements: readonly SchemaElement[];
  readonly leaves: readonly LeafLayout[];
}

type Place = Omit<LeafLayout, 'element'>;
type Annotations = Omit<SchemaElement, 'name'>;

/** Every field is optional but a map's key. */
export function layOut(schema: Schema): FileLayout {
  const elements: SchemaElement[] = [{ name: 'schema', num_children: schema.length }];
  const leaves: LeafLayout[] = [];

  function open(parent: Place, element: SchemaElement): Place {
    const path = [...parent.path, element.name];
    if (path.length > MAX_DEPTH) {
      throw new HeadraceError('LIMIT_EXCEEDED', `Column "${path[0]}" is nested too deeply for Parquet. Flatten it.`);
    }
    if (element.num_children === 0) {
      throw new HeadraceError('UNSUPPORTED', `Parquet cannot hold the empty STRUCT "${path.join('.')}". Add a field.`);
    }
    elements.push(element);
    return {
      path,
      maxDefinition: parent.maxDefinition + Number(element.repetition_type !== 'REQUIRED'),
      maxRepetition: parent.maxRepetition + Number(element.repetition_type === 'REPEATED'),
    };
  }

  function add(parent: Place, { name, type, fieldId }: Field, required = false): void {
    const element: SchemaElement = {
      name,
      field_id: fieldId,
      repetition_type: required ? 'REQUIRED' : 'OPTIONAL',
      ...annotate(type),
    };
    const place = open(parent, element);
    if (type.kind === 'struct') {
      for (const field of type.fields) add(place, field);
    } else if (type.kind === 'array') {
      add(open(place, { name: 'list', repetition_type: 'REPEATED', num_children: 1 }), {
        name: 'element',
        type: type.element,
      });
    } else if (type.kind === 'map') {
      const entry = open(place, { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 });
      add(entry, { name: 'key', type: type.key }, true);
      add(entry, { name: 'value', type: type.value });
    } else {
      leaves.push({ ...place, element });
    }
  }

  if (schema.length === 0) throw new HeadraceError('UNSUPPORTED', 'A Parquet file needs a column. Add one.');
  for (const field of schema) add({ path: [], maxDefinition: 0, maxRepetition: 0 }, field);
  return { elements, leaves };
}

function annotate(type: DataType): Annotations {
  switch (type.kind) {
    case 'void':
      return { type: 'INT32', logical_type: { type: 'NULL' } };
    case 'interval':
      return annotate(countsMonths(type.first) ? INT : BIGINT);
    case 'boolean':
      return { type: 'BOOLEAN' };
    case 'tinyint':
      return { type: 'INT32', converted_type: 'INT_8' };
    case 'smallint':
      return { type: 'INT32', converted_type: 'INT_16' };
    case 'int':
      return { type: 'INT32' };
    case 'bigint':
      return { type: 'INT64' };
    case 'float':
      return { type: 'FLOAT' };
    case 'double':
      return { type: 'DOUBLE' };
    case 'string':
      return { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };
    case 'binary':
      return { type: 'BYTE_ARRAY' };
    case 'date':
      return { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } };
    case 'timestamp':
    case 'timestamp_ntz': {
      const isAdjustedToUTC = type.kind === 'timestamp';
      const logical_type = { type: 'TIMESTAMP', unit: 'MICROS', isAdjustedToUTC } as const;
      return { type: 'INT64', converted_type: 'TIMESTAMP_MICROS', logical_type };
    }
    case 'decimal': {
      const { precision, scale } = type;
      const storage: Annotations =
        precision > MAX_INT64_PRECISION
          ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16 }
          : { type: precision > MAX_INT32_PRECISION ? 'INT64' : 'INT32' };
      return {
        ...storage,
        converted_type: 'DECIMAL',
        precision,
        scale,
        logical_type: { type: 'DECIMAL', precision, scale },
      };
    }
    case 'array':
      return { num_children: 1, converted_type: 'LIST', logical_type: { type: 'LIST' } };
    case 'map':
      return { num_children: 1, converted_type: 'MAP', logical_type: { type: 'MAP' } };
    case 'struct':
      return { num_children: type.fields.length };
  }
}
