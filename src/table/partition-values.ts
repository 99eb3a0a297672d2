/** Partition values as the log spells them, and the folders that they are kept in. */
import { formatDecimal, valueToText } from '../columns/render.ts';
import type { DataType } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';

export const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** File systems allow 255 bytes. Readers take the values from the log, so a folder's name may be cut short. */
const LONGEST_FOLDER_NAME = 200;

/** The protocol reads an empty string as NULL. */
export function partitionText(type: DataType, value: Value): string | null {
  if (value === null || value === '') return null;
  if (type.kind === 'decimal') return formatDecimal(value as bigint, type.scale);
  if (type.kind !== 'timestamp') return valueToText(type, value);
  const [seconds, fraction = ''] = valueToText(type, value).split('.');
  return `${seconds.replace(' ', 'T')}.${fraction.padEnd(6, '0')}Z`;
}

export function partitionFolder(column: string, text: string | null): string {
  const name = `${escaped(column)}=${text === null ? NULL_FOLDER : escaped(text)}`;
  return `${name.slice(0, LONGEST_FOLDER_NAME).replace(/%.?$/, '')}/`;
}

function escaped(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*~]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
