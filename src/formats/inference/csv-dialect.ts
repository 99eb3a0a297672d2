/** Works out how sampled CSV files are split into fields, and which of their records make the table. */
import { BACKSLASH, QUOTE } from '../../columns/text/ascii.ts';
import { fromUtf8 } from '../../columns/values.ts';
import type { Options, Properties } from '../../options.ts';
import { type Dialect, delimiterOption, dialectOptions, USUAL_DELIMITERS } from '../csv/dialect.ts';
import { firstOf, type HeadRecord, headRecords, lineOf, openingOf } from '../csv/head-records.ts';
import { headOptions, MOST_TITLES, withDelimiter } from '../csv/survey.ts';
import { cannotInfer, SAMPLED_RECORDS, type TextSample } from './sample.ts';

/** A file's records in one dialect. */
export interface Grid {
  readonly sample: TextSample;
  readonly titles: readonly HeadRecord[];
  /** Those below the titles that have the usual number of fields. There is at least one. */
  readonly records: readonly HeadRecord[];
  /** Those that have not. */
  readonly odd: readonly HeadRecord[];
}

interface Candidate {
  readonly dialect: Dialect;
  readonly grids: readonly Grid[];
}

/** A few bad records do not hide a dialect. */
const RECORDS_PER_ODD_ONE = 10;
/** The first quote of a line, with spaces between it and a delimiter. */
const PADDED_QUOTE = /^[^"\r\n]*[,;\t|] +"/m;

const total = ({ grids }: Candidate, part: 'titles' | 'odd') => grids.reduce((sum, grid) => sum + grid[part].length, 0);
const isRegular = ({ records, odd }: Grid) => odd.length * RECORDS_PER_ODD_ONE <= records.length;
const isSplit = ({ records }: Grid) => records[0].fields.length > 1;

export function inferDialect(
  samples: readonly TextSample[],
  options: Options,
): { grids: readonly Grid[]; properties: Properties } {
  const { skipRows, hasDelimiter } = headOptions(options);
  const padsQuotes = samples.some(({ bytes }) => PADDED_QUOTE.test(fromUtf8(bytes)));
  const given = {
    ...dialectOptions(options),
    multiLine: options.flag('multiLine') ?? true,
    trimsStart: options.flag('ignoreLeadingWhiteSpace') ?? padsQuotes,
  };
  const starts = samples.map((sample) => openingOf(sample, skipRows ?? 0) ?? { start: sample.bytes.length });
  const attempt = (dialect: Dialect): Candidate => {
    const grids = samples.flatMap(
      (sample, i) => gridOf(sample, starts[i].start, dialect, skipRows === undefined) ?? [],
    );
    return { dialect, grids };
  };
  const withEscape = (dialect: Dialect): Candidate => {
    const usual = attempt(dialect);
    const texts = samples.flatMap(({ bytes }) => (bytes.includes(BACKSLASH) ? fromUtf8(bytes) : []));
    if (options.text('escape') !== undefined || dialect.quote !== QUOTE || texts.length === 0) return usual;
    const strict = attempt({ ...dialect, escape: QUOTE });
    const escapesQuotes = texts.some((text) => /\\"[^,;\t|\r\n]/.test(text));
    return total(strict, 'odd') < total(usual, 'odd') + (escapesQuotes ? 0 : 1) ? strict : usual;
  };
  const stated = starts.find(({ delimiter }) => delimiter)?.delimiter;
  const occurs = (mark: string) => mark === ',' || samples.some(({ bytes }) => bytes.includes(mark.charCodeAt(0)));
  const delimiters = stated ? [stated] : USUAL_DELIMITERS.filter(occurs);
  const dialects = hasDelimiter ? [given] : delimiters.map((each) => withDelimiter(given, each));
  const { dialect, grids } = choose(dialects.map(withEscape));

  const records = grids.flatMap((grid) => grid.records);
  const filled = records.filter((record) => record.filled > 0);
  const isPadded = padsQuotes || filled.every(({ fields }) => fields.some((field) => field !== field.trim()));
  const spansLines = records.some(({ fields }) => fields.some((field) => /[\r\n]/.test(field)));
  const properties = {
    delimiter: hasDelimiter ? undefined : fromUtf8(dialect.delimiter).replace('\t', '\\t'),
    escape: dialect.escape === given.escape ? undefined : '"',
    multiLine: spansLines ? 'true' : undefined,
    ignoreLeadingWhiteSpace: isPadded ? 'true' : undefined,
    ignoreTrailingWhiteSpace: isPadded ? 'true' : undefined,
    skipEmptyRows: filled.length < records.length ? 'true' : undefined,
  };
  const needed = Object.entries(properties).flatMap(([name, value]) =>
    value === undefined || options.text(name) !== undefined ? [] : [[name, value]],
  );
  return { grids, properties: Object.fromEntries(needed) };
}

/** The dialect that splits every file evenly, and passes over the fewest lines to do so. */
function choose(candidates: readonly Candidate[]): Candidate {
  if (candidates[0].grids.length === 0) throw cannotInfer('the files hold no whole record yet', 'Add one');
  const splitting = candidates.filter(({ grids }) => grids.some(isSplit));
  const regular = (splitting.length > 0 ? splitting : candidates.slice(0, 1)).filter(({ grids }) =>
    grids.every(isRegular),
  );
  const cost = (candidate: Candidate) => total(candidate, 'titles') + total(candidate, 'odd');
  const best = regular.filter((candidate) => cost(candidate) === Math.min(...regular.map(cost)));
  const named = ({ dialect }: Candidate) => delimiterOption(fromUtf8(dialect.delimiter));
  if (best.length === 1) return best[0];
  if (best.length > 1) {
    throw cannotInfer(
      `${best[0].grids[0].sample.name} splits evenly in ${best.length} ways`,
      `Set ${best.map(named).join(' or ')}`,
    );
  }
  const [nearest] = (splitting.length > 0 ? splitting : candidates).toSorted((a, b) => cost(a) - cost(b));
  const { sample, records, odd } = nearest.grids.find((grid) => !isRegular(grid)) ?? nearest.grids[0];
  const problem = odd[0].fault ?? `the number of fields is ${odd[0].fields.length}, not ${records[0].fields.length}`;
  throw cannotInfer(
    `in ${sample.name} line ${lineOf(sample, odd[0])}, with ${named(nearest)}, ${problem}`,
    "Fix the file, set 'delimiter', 'quote', 'comment' or 'skipRows'",
  );
}

function gridOf(sample: TextSample, start: number, dialect: Dialect, hasTitles: boolean): Grid | undefined {
  const all = firstOf(headRecords(sample, start, dialect), SAMPLED_RECORDS);
  const counts = new Map<number, number>();
  for (const { fields, filled } of all) if (filled > 0) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const [width] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  if (width === undefined) return undefined;
  const fits = ({ fields, fault }: HeadRecord) => fields.length === width && fault === undefined;
  // A spreadsheet pads a title with delimiters.
  const isTitle = ({ fields, filled }: HeadRecord) =>
    fields.length < width || filled === 0 || (filled <= Math.min(2, width / 2) && fields[width - 1].trim() === '');
  const first = hasTitles
    ? Math.max(
        all.slice(0, MOST_TITLES).findIndex((record) => !isTitle(record)),
        0,
      )
    : 0;
  const body = all.slice(first);
  const [records, odd] = [body.filter(fits), body.filter((record) => !fits(record))];
  // The first record may be the header, so it cannot be passed over as a bad one.
  if (!fits(body[0])) return { sample, titles: [], records: [records[0] ?? body[0]], odd };
  return { sample, titles: all.slice(0, first), records, odd };
}
