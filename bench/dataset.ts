/** Seeded rows of the nine-column StreamSQL example, written by DuckDB and kept under .cache/bench. */
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Python } from '../test/interop/peers/python.ts';

export const CACHE = fileURLToPath(new URL('../.cache/bench', import.meta.url));

/** The same text is a column list in Headrace and in Spark. */
export const COLUMNS =
  'id INT, name STRING, city STRING, salary FLOAT, tax DECIMAL(8,2), percent DOUBLE, birthday DATE, ' +
  'register TIMESTAMP, updated TIMESTAMP';

export type DatasetFormat = 'csv' | 'json' | 'parquet';

export interface DatasetShape {
  /** CSV has no header, JSON is one object a line, and Parquet is snappy. */
  readonly format: DatasetFormat;
  /** In all. Their ids count from 0, and a row is the same in every format and shape. */
  readonly rows: number;
  readonly files?: number;
}

export interface Dataset {
  /** Holds the files and nothing else. */
  readonly folder: string;
  readonly files: readonly string[];
}

const NAMES = 'Ada Amir Bo Chen Dana Eli Femi Gus Hana Ivan Jun Kofi Lena Mei Noor Omar Pia Raj Sven Tom Uma Yuki Zoe';
const CITIES =
  'Accra Austin Berlin Bogotá Cairo Delhi Dublin Hanoi Kyoto Lagos Lima Lisbon London Madrid Mumbai Nairobi Oslo ' +
  'Paris Perth Prague Quito Rome Seoul Shenzhen Sydney Toronto Warsaw Zürich';

/** A number below `limit` that depends only on the row and on `salt`. */
const draw = (salt: string, limit: number) => `(md5_number_lower(id || '${salt}') % ${limit})::INT`;
const pick = (salt: string, words: string) =>
  `string_split('${words}', ' ')[1 + ${draw(salt, words.split(' ').length)}]`;

const ROWS = `
  SELECT id::INT AS id,
    ${pick('name', NAMES)} || ${draw('suffix', 10_000)} AS name,
    ${pick('city', CITIES)} AS city,
    (20000 + ${draw('salary', 800_000)} * 0.1)::DECIMAL(7,1) AS salary,
    (${draw('tax', 300_000)} * 0.01)::DECIMAL(8,2) AS tax,
    ${draw('percent', 1000)} / 1000 AS percent,
    DATE '1950-01-01' + ${draw('birthday', 20_000)} AS birthday,
    TIMESTAMP '2010-01-01' + to_seconds(${draw('register', 300_000_000)}) AS register,
    TIMESTAMP '2020-01-01' + to_seconds(${draw('updated', 150_000_000)}) AS updated
  FROM range($first, $end) AS ids(id)`;

const TYPED = 'salary::FLOAT AS salary, register::TIMESTAMPTZ AS register, updated::TIMESTAMPTZ AS updated';

const WRITE: Record<DatasetFormat, string> = {
  csv: `COPY (${ROWS}) TO $path (FORMAT csv, HEADER false)`,
  json: `COPY (${ROWS}) TO $path (FORMAT json)`,
  parquet: `COPY (SELECT * REPLACE (${TYPED}) FROM (${ROWS})) TO $path (FORMAT parquet, COMPRESSION snappy)`,
};

export async function dataset(python: Python, { format, rows, files = 1 }: DatasetShape): Promise<Dataset> {
  const recipe = createHash('sha256').update(WRITE[format]).digest('hex').slice(0, 8);
  const folder = join(CACHE, `${format}-${rows}-${files}-${recipe}`);
  const names = Array.from({ length: files }, (_, i) => `part-${String(i).padStart(5, '0')}.${format}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    await rm(partial, { recursive: true, force: true });
    await mkdir(partial, { recursive: true });
    for (const [i, name] of names.entries()) {
      const [first, end] = [i, i + 1].map((file) => Math.floor((file * rows) / files));
      const copy = WRITE[format].replace('$path', () => quoted(join(partial, name)));
      await python.duckdb(copy.replace('$first, $end', `${first}, ${end}`));
    }
    await rename(partial, folder);
  }
  return { folder, files: names.map((name) => join(folder, name)) };
}

const DUCKDB_COLUMNS = `{${COLUMNS.split(', ').map((column) => column.replace(/(\S+) (\S+)/, "'$1': '$2'"))}}`;

/** DuckDB's table function for files of a data set, with the types given so that it spends no time guessing. */
export function duckdbScan(format: DatasetFormat, files: readonly string[]): string {
  const list = `[${files.map(quoted)}]`;
  switch (format) {
    case 'csv':
      return `read_csv(${list}, header = false, auto_detect = false, columns = ${DUCKDB_COLUMNS})`;
    case 'json':
      return `read_json(${list}, format = 'newline_delimited', columns = ${DUCKDB_COLUMNS})`;
    case 'parquet':
      return `read_parquet(${list})`;
  }
}

/** The count and a sum of hashes over every value, in any order. `from` is what follows FROM in DuckDB. */
export async function fingerprint(python: Python, from: string): Promise<string> {
  const row = 'id, name, city, salary, tax, percent, birthday, epoch_us(register), epoch_us(updated)';
  const [[count, sum]] = await python.duckdb(`SELECT count(*), sum(hash(${row})) FROM ${from}`);
  return `${count} rows, hash ${sum}`;
}

/** A string literal for DuckDB. */
export function quoted(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
