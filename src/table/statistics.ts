/** The `stats` of an added file. A wrong bound would hide rows from readers, so a doubtful one is left out. */
import { formatDecimal, valueToJson } from '../columns/render.ts';
import { type DataType, isNested, type Schema } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import type { ParquetFile } from '../formats/parquet/writer.ts';
import { DAY } from '../platform/clock.ts';

/** Both as in Spark. */
const INDEXED_COLUMNS = 32;
const STRING_PREFIX = 32;

const HIGHEST_CHARACTER = '\u{10FFFF}';

type Side = 'min' | 'max';

/** Built as text, since a BIGINT or DECIMAL must not pass through a JavaScript number. */
export function fileStatistics(schema: Schema, { rows, statistics }: ParquetFile): string {
  const object = (jsonOf: (type: DataType, column: number) => string | undefined) => {
    const members = schema.slice(0, INDEXED_COLUMNS).flatMap(({ name, type }, column) => {
      const json = isNested(type) ? undefined : jsonOf(type, column);
      return json === undefined ? [] : [`${JSON.stringify(name)}:${json}`];
    });
    return `{${members.join(',')}}`;
  };
  const bounds = (side: Side) => object((type, column) => boundJson(type, statistics[column][side], side));
  const nullCounts = object((_, column) => String(statistics[column].nullCount));
  return `{"numRecords":${rows},"minValues":${bounds('min')},"maxValues":${bounds('max')},"nullCount":${nullCounts}}`;
}

/** A log checkpoint's `stats_parsed`, as the text of `stats`. */
export function parsedStatistics(type: DataType, value: Value, side?: Side): string | undefined {
  if (!isNested(type)) return type.kind === 'binary' ? undefined : boundJson(type, value, side ?? 'min');
  if (type.kind !== 'struct' || !Array.isArray(value)) return undefined;
  const members = type.fields.flatMap((field, i) => {
    const json = parsedStatistics(field.type, value[i], side ?? (field.name === 'maxValues' ? 'max' : 'min'));
    return json === undefined ? [] : [`${JSON.stringify(field.name)}:${json}`];
  });
  return `{${members.join(',')}}`;
}

/** How many rows a file holds, deleted ones too, if its statistics tell. */
export function recordCount(stats: string | null | undefined): number | undefined {
  try {
    const count: unknown = JSON.parse(stats ?? '{}').numRecords;
    return typeof count === 'number' ? count : undefined;
  } catch {
    return undefined;
  }
}

/** The statistics of a file of `records` rows once some are deleted: its bounds hold, but may no longer be met. */
export function widenedStatistics(stats: string | null | undefined, records: number): string {
  if (!stats || recordCount(stats) === undefined) return `{"numRecords":${records},"tightBounds":false}`;
  if (!('tightBounds' in JSON.parse(stats))) return stats.replace(/}\s*$/, ',"tightBounds":false}');
  // Edited as text to keep every digit. Only the depth tells the flag from a column of that name.
  let depth = 0;
  return stats.replace(/("tightBounds"\s*:\s*)(?:true|null)|"(?:[^"\\]|\\.)*"|[{}]/g, (token, flag?: string) => {
    depth += Number(token === '{') - Number(token === '}');
    return flag && depth === 1 ? `${flag}false` : token;
  });
}

function boundJson(type: DataType, value: Value | undefined, side: Side): string | undefined {
  if (value === undefined || value === null) return undefined;
  switch (type.kind) {
    case 'float':
    case 'double':
      return Number.isFinite(value) ? valueToJson(type, value) : undefined;
    case 'decimal':
      return formatDecimal(value as bigint, type.scale);
    case 'string':
      return JSON.stringify(stringBound(value as string, side));
    case 'date':
      return JSON.stringify(isoTime((value as number) * DAY)?.slice(0, 10));
    case 'timestamp':
      return JSON.stringify(isoTime(roundedOutward(value as bigint, side)));
    case 'timestamp_ntz':
      return JSON.stringify(isoTime(roundedOutward(value as bigint, side))?.slice(0, -1));
    default:
      return valueToJson(type, value);
  }
}

function stringBound(text: string, side: Side): string | undefined {
  const characters = [...text.slice(0, 2 * STRING_PREFIX + 2)];
  if (characters.length <= STRING_PREFIX) return text;
  const prefix = characters.slice(0, STRING_PREFIX).join('');
  if (side === 'min') return prefix;
  return characters[STRING_PREFIX] === HIGHEST_CHARACTER ? undefined : prefix + HIGHEST_CHARACTER;
}

/** To milliseconds. Rounding the maximum up keeps it a bound for readers that do not add a millisecond themselves. */
function roundedOutward(micros: bigint, side: Side): number {
  const below = ((micros % 1000n) + 1000n) % 1000n;
  return Number((micros - below) / 1000n) + (side === 'max' && below > 0n ? 1 : 0);
}

/** Readers disagree on years outside 0001 to 9999. */
function isoTime(milliseconds: number): string | undefined {
  const time = new Date(milliseconds);
  return time.getUTCFullYear() >= 1 && time.getUTCFullYear() <= 9999 ? time.toISOString() : undefined;
}
