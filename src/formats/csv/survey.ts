/**
 * What the head of a CSV file tells of its layout. Only the names of the table's columns, or a `sep=` line, are proof
 * enough to read a file otherwise than its options say. Lesser signs that it would be misread make it a fault.
 */
import type { Schema } from '../../columns/types.ts';
import { fromUtf8, utf8 } from '../../columns/values.ts';
import type { Options } from '../../options.ts';
import { type Head, MAX_HEAD_BYTES } from '../records/cursor.ts';
import type { Fields } from './decoder.ts';
import { type Dialect, delimiterOption, USUAL_DELIMITERS } from './dialect.ts';
import { firstOf, type HeadRecord, headRecords, lineOf, openingOf } from './head-records.ts';
import { ColumnNames } from './header.ts';

/** How many records are searched for a header. */
export const MOST_TITLES = 20;

/** Each is absent unless its option is given. */
export interface HeadOptions {
  readonly header?: 'true' | 'false' | 'auto';
  readonly skipRows?: number;
  readonly ignoresSurplus?: boolean;
  readonly hasDelimiter: boolean;
}

export interface CsvLayout extends Fields {
  readonly dialect: Dialect;
  readonly preamble: number;
  /** The header's line, if it is unlike any row. */
  readonly header?: Uint8Array;
}

export function headOptions(options: Options): HeadOptions {
  const skipRows = options.text('skipRows')?.trim();
  if (skipRows !== undefined && !/^\d{1,6}$/.test(skipRows))
    throw options.invalid('skipRows', 'must be a number of lines');
  return {
    header: options.choice('header', ['true', 'false', 'auto']),
    skipRows: skipRows === undefined ? undefined : Number(skipRows),
    ignoresSurplus: options.flag('ignoreSurplusFields'),
    hasDelimiter: options.text('delimiter', 'sep') !== undefined,
  };
}

export function withDelimiter(dialect: Dialect, delimiter: string): Dialect {
  return { ...dialect, delimiter: utf8(delimiter) };
}

/** The first records in one dialect. If `named`, the last of them names the table's columns. */
interface Reading {
  readonly dialect: Dialect;
  readonly records: readonly HeadRecord[];
  readonly named: boolean;
}

export class CsvSurvey {
  private readonly names: ColumnNames;
  private readonly width: number;

  constructor(
    schema: Schema,
    private readonly dialect: Dialect,
    private readonly options: HeadOptions,
  ) {
    this.names = new ColumnNames(schema);
    this.width = schema.length;
  }

  layoutOf(head: Head): CsvLayout | string | undefined {
    const { header, skipRows = 0, hasDelimiter, ignoresSurplus } = this.options;
    const opening = openingOf(head, skipRows);
    if (!opening) return this.unfinished(head, { dialect: this.dialect, preamble: head.bytes.length });
    const { start, delimiter } = opening;
    const dialect = delimiter && !hasDelimiter ? withDelimiter(this.dialect, delimiter) : this.dialect;
    const plain = { dialect, preamble: start, most: ignoresSurplus === false ? this.width : undefined };
    const usual = this.read(head, start, dialect);
    const [first] = usual.records;
    if (!first) return this.unfinished(head, plain);
    if (usual.named) return this.belowNames(head, usual, plain);

    const lines = head.bytes.subarray(start, usual.records.at(-1)?.end);
    const others = (hasDelimiter || delimiter ? [] : USUAL_DELIMITERS.slice(1))
      .filter((each) => each.charCodeAt(0) !== dialect.quote && lines.includes(each.charCodeAt(0)))
      .map((each) => this.read(head, start, withDelimiter(dialect, each)));
    const named = others.find((reading) => reading.named);
    if (named) return this.belowNames(head, named, plain);
    const rival = others.find((reading) => this.fitsBetter(head, start, reading.dialect));
    if (rival) {
      const [other, comma] = [fromUtf8(rival.dialect.delimiter), ','].map(delimiterOption);
      return `the first lines have the table's ${this.width} fields with ${other} (set that, or else ${comma})`;
    }
    if (header !== 'true') return plain;
    const isCaption = first.filled === 1 && first.fields[0] !== '' && !this.names.include(first.fields.slice(0, 1));
    if (this.width > 1 && isCaption && this.options.skipRows === undefined) {
      const next = usual.records.find(({ filled }) => filled >= this.width);
      if (!next && head.rest === 'unwritten' && usual.records.length < MOST_TITLES) return undefined;
      if (next && isWordy(next)) return titleFault(head, next);
    }
    return this.belowHeader(head, dialect, first);
  }

  private read(head: Head, start: number, dialect: Dialect): Reading {
    const { header, skipRows } = this.options;
    const most = skipRows !== undefined || header === 'false' ? 1 : MOST_TITLES;
    const records: HeadRecord[] = [];
    for (const record of headRecords(head, start, dialect)) {
      const isFirst = records.push(record) === 1;
      if (this.namesColumns(record, isFirst)) return { dialect, records, named: true };
      if (records.length === most || (header !== 'true' && record.filled >= this.width)) break;
    }
    return { dialect, records, named: false };
  }

  /** It takes more to show a header where none was promised, and more still below the first line. */
  private namesColumns({ fields }: HeadRecord, isFirst: boolean): boolean {
    const { names, options } = this;
    if (options.header === 'false') return false;
    if (options.header === 'true') return names.areIn(fields);
    const others = fields.filter((field) => field.trim() !== '' && !names.include([field]));
    if (!names.areIn(fields)) return options.header === 'auto' && isFirst && names.include(fields);
    return isFirst ? others.every((field) => !/^\W*\d/.test(field)) : others.length === 0;
  }

  /** The head holds no whole record. */
  private unfinished({ bytes, rest }: Head, layout: CsvLayout): CsvLayout | string | undefined {
    if (rest === 'unread' || rest === 'unwritten') return undefined;
    const isOverLimit = rest === 'unreachable' && bytes.length === MAX_HEAD_BYTES;
    if (!isOverLimit || (this.options.header !== 'true' && layout.preamble < bytes.length)) return layout;
    return `the header, or what 'skipRows' skips, does not end within the limit of ${MAX_HEAD_BYTES >> 20} MB`;
  }

  private belowNames(head: Head, { dialect, records }: Reading, plain: CsvLayout): CsvLayout | string {
    const header = records[records.length - 1];
    const titles = records.slice(0, -1);
    if (this.options.header !== undefined) {
      const areTitles = titles.every(({ filled }) => filled < header.filled);
      return areTitles ? this.belowHeader(head, dialect, header) : titleFault(head, header);
    }
    const advice = "set 'header'='true', or 'false' if it is a row";
    const cause = `line ${lineOf(head, header)} names the table's columns (${advice})`;
    const positions = this.names.match(header.fields);
    const isInOrder = typeof positions !== 'string' && positions.every((field, column) => field === column);
    if (!isInOrder || dialect !== plain.dialect) return cause;
    return { ...plain, strays: records.map(({ start, end }) => ({ line: head.bytes.slice(start, end), cause })) };
  }

  private belowHeader({ bytes }: Head, dialect: Dialect, record: HeadRecord): CsvLayout | string {
    const { start, end, fields, filled, fault } = record;
    if (fault !== undefined) return `in the header, ${fault}`;
    const positions = this.names.match(fields);
    if (typeof positions === 'string') return positions;
    const isUnlikeRows = filled > 1 && (this.names.areIn(fields) || isWordy(record));
    const header = isUnlikeRows ? bytes.slice(start, end) : undefined;
    // A line that is no more than skipped says nothing of how many fields there are.
    const isCounted = !(this.options.ignoresSurplus ?? fields.length < this.width);
    return { dialect, preamble: end, positions, header, most: isCounted ? fields.length : undefined };
  }

  /** Whether every line has the table's fields in `other`, while commas would shift some rather than leave too few. */
  private fitsBetter(head: Head, start: number, other: Dialect): boolean {
    const [theirs, ours] = [other, this.dialect].map((each) => firstOf(headRecords(head, start, each), MOST_TITLES));
    const fits = ({ fields, fault }: HeadRecord) => fields.length === this.width && fault === undefined;
    if (this.width < 2 || !theirs.every(fits) || ours.every(({ fields }) => fields.length < this.width)) return false;
    const hasOnlyDecimalCommas = ({ fields }: HeadRecord) =>
      fields.every((field) => /^[^,]*$|^[-\d. ]+,\d+$/.test(field));
    return !ours.every(({ fields }) => fields.length >= this.width) || theirs.every(hasOnlyDecimalCommas);
  }
}

function isWordy({ fields }: HeadRecord): boolean {
  return fields.every((field) => /^\s*\p{L}/u.test(field));
}

function titleFault(head: Head, header: HeadRecord): string {
  const line = lineOf(head, header);
  return `line ${line} looks like the header, below a title (set 'skipRows'='${line - 1}', or '0' if it is a row)`;
}
