/** The values of parameters and partitions: checking one, rounding it to a granularity, and listing a range. */
import { parseValue } from '../columns/text/parse.ts';
import { type DataType, isIntegral, TIMESTAMP, typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';

export interface Range {
  readonly start: string;
  /** Not a part of it. */
  readonly end: string;
  readonly step?: string;
}

const MOST_VALUES = 10_000;
const DAY = 86_400n;
const MICROSECONDS = 1_000_000n;
const DURATION = /^P(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/i;
const SECONDS = [7n * DAY, DAY, 3600n, 60n, 1n];

const invalid = (message: string) => new HeadraceError('INVALID_ARGUMENT', message);

export function checkValue(type: DataType, text: string): void {
  if (parseValue(type, text) === undefined) throw invalid(`"${text}" is no ${typeName(type)}.`);
}

export function rounded(type: DataType, text: string, granularity: string | undefined): string {
  checkValue(type, text);
  if (granularity === undefined) return text;
  return textOf(type, floored(positionOf(type, text), lengthOf(type, granularity)));
}

export function valuesOf(type: DataType, { start, end, step }: Range, granularity: string | undefined): string[] {
  const grain = lengthOf(type, granularity);
  const stride = step === undefined ? grain : lengthOf(type, step);
  const [first, last] = [start, end].map((text) => floored(positionOf(type, text), grain));
  const count = last > first ? (last - first + stride - 1n) / stride : 0n;
  if (count > MOST_VALUES)
    throw invalid(`The range has over ${MOST_VALUES} values. Shorten it, or give a longer step.`);
  const positions = Array.from({ length: Number(count) }, (_, i) => floored(first + BigInt(i) * stride, grain));
  return [...new Set(positions)].map((position) => textOf(type, position));
}

const floored = (value: bigint, grain: bigint) => value - (((value % grain) + grain) % grain);

/** A time counts in seconds. */
function positionOf(type: DataType, text: string): bigint {
  checkValue(type, text);
  return isIntegral(type) ? BigInt(text.trim()) : BigInt(String(parseValue(TIMESTAMP, text))) / MICROSECONDS;
}

function textOf(type: DataType, position: bigint): string {
  if (isIntegral(type)) return String(position);
  return new Date(Number(position) * 1000).toISOString().slice(0, type.kind === 'date' ? 10 : 19);
}

function lengthOf(type: DataType, text: string | undefined): bigint {
  const isTime = type.kind === 'date' || type.kind === 'timestamp';
  if (!isTime && !isIntegral(type))
    throw invalid(`A ${typeName(type)} has no ranges and no granularity. List its values.`);
  const unit = type.kind === 'date' ? DAY : 1n;
  if (text === undefined) return unit;
  const parts = (isTime && DURATION.exec(text)?.slice(1)) || [];
  const length = /^\d+$/.test(text)
    ? BigInt(text) * unit
    : parts.reduce((sum, amount, i) => sum + BigInt(amount ?? 0) * SECONDS[i], 0n);
  if (length > 0n && length % unit === 0n) return length;
  throw invalid(`"${text}" is no step for a ${typeName(type)}. Write one such as ${isTime ? 'P1D' : '1'}.`);
}
