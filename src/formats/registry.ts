/** Every file format, by the name that the `format` option gives it. */
import { csvFormat } from './csv/format.ts';
import { debeziumFormat } from './debezium/format.ts';
import type { Format } from './format.ts';
import { jsonFormat } from './json/format.ts';
import type { FormatName } from './names.ts';
import { parquetFormat } from './parquet/format.ts';
import { textFormat } from './text/format.ts';

const BY_NAME: Record<FormatName, Format> = {
  csv: csvFormat,
  json: jsonFormat,
  'debezium-json': debeziumFormat,
  text: textFormat,
  parquet: parquetFormat,
};

export const FORMATS: ReadonlyMap<string, Format> = new Map(Object.entries(BY_NAME));
