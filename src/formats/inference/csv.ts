/** Infers the columns and dialect of CSV files. */
import { type HeadRecord, lineOf } from '../csv/head-records.ts';
import { headOptions } from '../csv/survey.ts';
import { type Grid, inferDialect } from './csv-dialect.ts';
import { cannotInfer, type Inference, textSamples } from './sample.ts';
import { isNumber, Typing } from './scalars.ts';

export const inferCsv: Inference = async (files, options) => {
  const { grids, properties } = inferDialect(await textSamples(files, options), options);
  const typing = new Typing(options);
  const { header, ignoresSurplus } = headOptions(options);
  const nullValue = options.text('nullValue');
  const valuesOf = (records: readonly HeadRecord[], field: number) =>
    records.map(({ fields }) => fields[field]?.trim() ?? '').filter((text) => text !== '' && text !== nullValue);
  const isGiven = header === 'true' || header === 'false';
  const hasHeader = isGiven ? header === 'true' : startsWithHeader(grids, typing, valuesOf);

  const tables = grids.map((grid) => tableOf(grid, hasHeader));
  const [first] = tables;
  const keysOf = ({ names }: Table) => names.map((name) => name.toLowerCase());
  const other = tables.find((table) => keysOf(table).sort().join() !== keysOf(first).sort().join());
  if (other) {
    const [ours, theirs] = [first, other].map(({ file, names }) => `${file} has (${names.slice(0, 20).join(', ')})`);
    throw cannotInfer(`${ours}, and ${theirs}`, "Keep one kind of file in 'path', set 'pathGlobFilter'");
  }
  const places = tables.map((table) => new Map(keysOf(table).map((key, field) => [key, field])));
  const sampled = first.names.map((name) => ({
    name,
    texts: tables.flatMap(({ rows }, i) => valuesOf(rows, places[i].get(name.toLowerCase()) ?? -1)),
  }));
  const delimiter = options.text('delimiter', 'sep') ?? properties.delimiter;
  const spellings = { ...typing.datePatterns(sampled), ...typing.separators(sampled, delimiter === ';') };
  const settled = typing.plus(spellings);
  return {
    columns: sampled.map(({ name, texts }) => ({ name, type: settled.typeOf(texts) })),
    properties: {
      ...(header === undefined && { header: String(hasHeader) }),
      ...properties,
      ...(!hasHeader && ignoresSurplus === undefined && { ignoreSurplusFields: 'false' }),
      ...spellings,
    },
  };
};

/** A header's fields are unlike the numbers or dates below them, and a row's are alike. A year may be in either. */
function startsWithHeader(
  grids: readonly Grid[],
  typing: Typing,
  valuesOf: (records: readonly HeadRecord[], field: number) => string[],
): boolean {
  const signs = grids.flatMap(({ records: [first, ...rest] }) =>
    first.fields.flatMap((_, field) => {
      const [top] = valuesOf([first], field);
      if (top === undefined) return [];
      const below = valuesOf(rest, field).filter((text) => text !== top);
      const isAbove = (test: (text: string) => boolean) => !test(top) && below.length > 0 && below.every(test);
      if (isAbove(isNumber) || isAbove((text) => typing.isValue(text))) return 'header';
      return typing.isValue(top) && !/^(19|20)\d\d$/.test(top) ? 'row' : [];
    }),
  );
  if (signs.includes('header') !== signs.includes('row')) return signs.includes('header');
  const [{ sample, records }] = grids;
  throw cannotInfer(
    `${sample.name} line ${lineOf(sample, records[0])} may be a header or a row`,
    "Set 'header'='true' or 'false'",
  );
}

interface Table {
  readonly file: string;
  readonly names: readonly string[];
  readonly rows: readonly HeadRecord[];
}

/** As in Spark, a field with no name is called by its position, and a name that comes twice has that added. */
function tableOf({ sample, titles, records }: Grid, hasHeader: boolean): Table {
  const [first] = records;
  if (!hasHeader && titles.some(({ fields }) => fields.length < first.fields.length)) {
    const line = lineOf(sample, first);
    const problem = `${sample.name} has fewer fields above line ${line} than from there on`;
    throw cannotInfer(problem, `For a title set 'skipRows'='${line - 1}', for another delimiter 'delimiter'`);
  }
  const isHeader = ({ fields }: HeadRecord) => fields.every((field, i) => field.trim() === first.fields[i].trim());
  const rows = hasHeader ? records.filter((record) => !isHeader(record)) : [...titles, ...records];
  const given = first.fields.map((field) => (hasHeader ? field.trim() : ''));
  // Some programs end every line with a delimiter.
  while (hasHeader && given.length > 1 && records.every(({ fields }) => fields[given.length - 1].trim() === ''))
    given.pop();
  const counts = new Map<string, number>();
  for (const name of given) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  const names = given.map((name, i) =>
    name === '' ? `_c${i}` : counts.get(name.toLowerCase()) === 1 ? name : name + i,
  );
  return { file: sample.name, names, rows };
}
