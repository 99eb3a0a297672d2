/** Dates as people write them. A spelling with one meaning is read; for any other, the patterns that fit are named. */
import type { ScalarParser } from '../../columns/text/parse.ts';
import { type PatternParser, patternParser } from '../../columns/text/pattern-parser.ts';
import type { Zone } from '../../columns/text/zone.ts';
import { utf8 } from '../../columns/values.ts';

export type DatedKind = 'date' | 'timestamp' | 'timestamp_ntz';

const SECONDS = '[:ss[.SSSSSSSSS]]';
const CLOCK_24 = `[,][ ]['T']H:mm${SECONDS}[ ][XXX]`;
const CLOCK_12 = `[,] h:mm${SECONDS}[ ]a[ XXX]`;

/** The year has four digits, and comes first or beside the month's name. */
const PLAIN_DAYS = [
  'yyyy/M/d',
  'yyyy.M.d',
  'd-MMM-yyyy',
  'd MMM yyyy',
  'd MMMM yyyy',
  'MMM d[,] yyyy',
  'MMMM d[,] yyyy',
];
const PLAIN = [...PLAIN_DAYS.flatMap((day) => [day, day + CLOCK_24, day + CLOCK_12]), `yyyy-M-d${CLOCK_12}`];

/** One value may fit just one of these, but its neighbours need not, so none is ever assumed for a value. */
const DOUBTFUL_DAYS = [
  ...['/', '.', '-'].flatMap((mark) => ['d/M/yyyy', 'M/d/yyyy'].map((day) => day.replaceAll('/', mark))),
  ...[
    'd/M/yy',
    'M/d/yy',
    'yy/MM/dd',
    'dd.MM.yy',
    'dd-MM-yy',
    'MM-dd-yy',
    'yy-MM-dd',
    'd-MMM-yy',
    'd MMM yy',
    'yyyyMMdd',
  ],
];
const CLOCKS = ['', ' H:mm[:ss]', ' h:mm[:ss] a', '[ H:mm[:ss]]', CLOCK_24];
const SHAPE = /^\d{1,2}[-/. ](\d{1,2}|[a-z]{3})[-/. ]\d\d|^\d{8}\b/i;

/** Tries the spellings that have one meaning on what `parse` refuses. */
export function orPlainSpelling(parse: ScalarParser, kind: DatedKind, zone: Zone): ScalarParser {
  let parsers: PatternParser[] | undefined;
  // A file keeps to one spelling, so the one that fitted last is tried first.
  let latest = 0;
  return (bytes, start, end, values, row) => {
    if (parse(bytes, start, end, values, row)) return true;
    if (end - start < 'yyyy/M/d'.length) return false;
    parsers ??= PLAIN.map((pattern) => patternParser(pattern, kind, zone));
    for (let tried = 0; tried < parsers.length; tried++, latest = (latest + 1) % parsers.length) {
      if (parsers[latest](bytes, start, end, values as Int32Array, row)) return true;
    }
    return false;
  };
}

const compiled = new Map<string, PatternParser>();
const scratch = new Int32Array(2);

/** A pattern for each order of day, month and year in which all the texts can be read. */
export function fittingPatterns(texts: readonly string[], kind: DatedKind): string[] {
  if (!texts.every((text) => SHAPE.test(text))) return [];
  const values = texts.map((text) => utf8(text));
  const fits = (pattern: string) => {
    const parse = compiled.get(kind + pattern) ?? patternParser(pattern, kind);
    compiled.set(kind + pattern, parse);
    return values.every((bytes) => parse(bytes, 0, bytes.length, scratch, 0));
  };
  return DOUBTFUL_DAYS.flatMap((day) => CLOCKS.map((clock) => day + clock).find(fits) ?? []);
}

export function patternChoice(option: string, patterns: readonly string[]): string {
  return `'${option}'=${patterns.map((pattern) => `'${pattern.replaceAll("'", "\\'")}'`).join(' or ')}`;
}

export function adviceOnDate(text: string, kind: DatedKind, option: string): string | undefined {
  if (/^[2-5]\d{4}(\.\d+)?$/.test(text)) return " (if it is a spreadsheet's day number, format its cells as dates)";
  const patterns = fittingPatterns([text], kind);
  return patterns.length > 0 ? ` (for this spelling, set ${patternChoice(option, patterns)})` : undefined;
}
