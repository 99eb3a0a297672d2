/** Rows go through a stream of the real system. Spark, delta-rs, DuckDB and our own SELECT must each find them again. */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Dev, startDev } from '../cli/command.ts';
import { type Spark, startSpark } from './peers/spark.ts';

const READERS = ['Headrace', 'Spark', 'delta-rs', 'DuckDB'];

/** A column's type, then its values from the first row on. Rows past the end of a list hold NULL. */
const SCALARS = {
  flag: ['BOOLEAN', true, false, null, true],
  i8: ['TINYINT', -128, 127, 0],
  i16: ['SMALLINT', -32768, 32767, 0],
  i32: ['INT', -2147483648, 2147483647, 0],
  i64: ['BIGINT', -(2n ** 63n), 2n ** 63n - 1n, 2n ** 53n + 1n, -1],
  f32: ['FLOAT', 0.1, -3.4028235e38, 1.4e-45, 'NaN', 'Infinity', '-Infinity'],
  f64: ['DOUBLE', 0.1, 1.7976931348623157e308, 5e-324, 'NaN', 'Infinity', '-Infinity'],
  d8: ['DECIMAL(8,2)', '-999999.99', '0.01', '12.50'],
  d18: ['DECIMAL(18,0)', '999999999999999999', '-9007199254740993'],
  d38: [
    'DECIMAL(38,10)',
    `${'9'.repeat(28)}.${'9'.repeat(10)}`,
    '-1234567890123456789012345678.0000000001',
    '1.0000000001',
  ],
  s: ['STRING', '', 'é東😀', `${'z'.repeat(40)}😀`, `${'a'.repeat(31)}😀😀`, '"quoted"\n\t', '\uffff', '😀'],
  born: ['DATE', '0001-01-01', '9999-12-31', '1969-12-31', '1582-10-04', '2024-02-29'],
  ts: [
    'TIMESTAMP',
    '0001-01-01 00:00:00',
    '9999-12-31 23:59:59.999999',
    '1969-12-31 23:59:59.999999',
    '2018-02-03 14:32:42.000501',
  ],
  ntz: ['TIMESTAMP_NTZ', '1900-01-01 00:00:00', '2024-03-10 02:30:00.123456', '1969-12-31 23:59:59.5'],
};

const EVERY_TYPE = {
  ...SCALARS,
  // Spark's Parquet filter misses the days that the Gregorian reform skipped, in its own tables too.
  skipped: ['DATE', '1582-10-10'],
  zero: ['DOUBLE', -0, 0],
  bytes: ['BINARY', 'AP+AfwA=', ''],
  list: ['ARRAY<BIGINT>', [1, null, 2n ** 63n - 1n], [], [null]],
  grid: ['ARRAY<ARRAY<STRING>>', [['a', null], [], null], [[]]],
  lookup: ['MAP<STRING, DECIMAL(5,1)>', { a: '1.5', '': null }, {}],
  pair: ['STRUCT<n: INT, seen: TIMESTAMP>', { n: 1, seen: '2020-01-01 00:00:00.25' }, { n: null, seen: null }],
  deep: [
    'ARRAY<STRUCT<tags: MAP<STRING, ARRAY<DATE>>>>',
    [{ tags: { k: ['2020-01-01', null], l: null } }, null, { tags: null }],
  ],
};

const AWKWARD = [
  'a b',
  'a/b',
  'a=b',
  '100%',
  '%20',
  'a+b',
  'é東😀',
  'a:b',
  '#?&*[',
  '..',
  ' x ',
  'a\nb',
  'null',
  'é'.repeat(200),
];

const PARTITIONS = {
  s: ['STRING', ...AWKWARD],
  born: ['DATE', '2024-02-29', '0001-01-01', '9999-12-31'],
  ts: ['TIMESTAMP', '2018-02-03 14:32:42.000501', '1969-12-31 23:59:59'],
  ntz: ['TIMESTAMP_NTZ', '2024-03-10 02:30:00.123456', '1969-12-31 23:59:59'],
  d8: ['DECIMAL(8,2)', '12.50', '0.01', '-3.25'],
  flag: ['BOOLEAN', true, false],
  i64: ['BIGINT', -(2n ** 63n), 2n ** 53n + 1n],
};

const SINKS = [
  { name: 'one_file', columns: EVERY_TYPE, filtered: SCALARS },
  { name: 'file_per_row', columns: EVERY_TYPE, filtered: SCALARS, batchPerRow: true },
  { name: 'by_values', columns: PARTITIONS, filtered: PARTITIONS, partitioned: true },
  {
    name: 'checkpointed',
    columns: PARTITIONS,
    filtered: { ts: PARTITIONS.ts },
    partitioned: true,
    batchPerRow: true,
    interval: 4,
  },
];

/** The last row is all NULL. */
function rowsOf(columns) {
  const length = Math.max(...Object.values(columns).map((column) => column.length));
  const row = (id) => Object.entries(columns).map(([name, [, ...values]]) => [name, values[id] ?? null]);
  return Array.from({ length }, (_, id) => ({ id, ...Object.fromEntries(row(id)) }));
}

function jsonLine(row) {
  const marked = (_, value) => (typeof value === 'bigint' ? `<${value}>` : Object.is(value, -0) ? '<-0.0>' : value);
  return `${JSON.stringify(row, marked).replace(/"<([-\d.]+)>"/g, '$1')}\n`;
}

/** As the peers' results are: integers past 2^53 as strings. */
function parseExactly(json) {
  const token = /"(?:[^"\\]|\\.)*"|[-+\d.eE]+/g;
  return JSON.parse(json.replace(token, (text) => (/^-?\d{16,}$/.test(text) ? `"${text}"` : text)));
}

/** A FLOAT has several right spellings, which are one value in 32 bits. */
const comparable = (row) => (typeof row.f32 === 'number' ? { ...row, f32: Math.fround(row.f32) } : row);

/** Each value's own filter, which skips its file if a bound is wrong, with the ids that it must find. */
function filtersOf(columns, rows, reader) {
  return Object.entries(columns).flatMap(([name, [type, ...values]]) => {
    const literal = (value) => {
      if (/FLOAT|DOUBLE|DECIMAL|BIGINT/.test(type)) return `CAST('${value}' AS ${type})`;
      // Its own literals are in nanoseconds, which reach neither year 1 nor year 9999.
      if (reader === 'delta-rs' && type === 'TIMESTAMP') return `arrow_cast('${value}', 'Timestamp(µs, "UTC")')`;
      return typeof value === 'string' ? `'${value}'` : value;
    };
    return [...new Set([...values, null])].map((value) => [
      `${name} ${value === null ? 'IS NULL' : `= ${literal(value)}`}`,
      rows.filter((row) => row[name] === value).map(({ id }) => id),
    ]);
  });
}

const READ = `
  reader, path, sql = args
  if reader == "Spark":
    spark.read.format("delta").load(path).createOrReplaceTempView("t")
    table = spark.sql(sql).toArrow()
  elif reader == "DuckDB":
    table = duck().execute(f"WITH t AS (FROM delta_scan('{path}')) {sql}").to_arrow_table()
  else:
    table = delta_rs(path, sql)
  result = table.to_pylist(maps_as_pydicts="strict")
`;

const cwd = mkdtempSync(join(tmpdir(), 'headrace-sink-'));
let dev: Dev;
let peers: Spark;

beforeAll(async () => {
  dev = await startDev(cwd, ['--workers', '1']);
  peers = await startSpark();
});

afterAll(async () => {
  await Promise.all([dev?.stop(), peers?.stop()]);
  rmSync(cwd, { recursive: true });
});

describe.each(SINKS)('the sink $name', ({ name, columns, filtered, partitioned, batchPerRow, interval }) => {
  const rows = rowsOf(columns);
  const path = join(cwd, '.headrace/warehouse', name);

  async function select(reader, names, clauses) {
    const sql = (table) => `SELECT ${names.join(', ')} FROM ${table} ${clauses}`;
    if (reader !== 'Headrace') return peers.run(READ, [reader, path, sql('t')]);
    const found = await dev.sql(sql(name));
    return found.map((row) => Object.fromEntries(row.map((json, i) => [names[i], parseExactly(json)])));
  }

  beforeAll(async () => {
    mkdirSync(join(cwd, name));
    const files = batchPerRow ? rows.map(jsonLine) : [rows.map(jsonLine).join('')];
    for (const [i, text] of files.entries()) writeFileSync(join(cwd, name, `${i}.json`), text);
    const list = Object.entries(columns).map(([column, [type]]) => `${column} ${type}`);
    const layout = partitioned ? `(id INT) PARTITIONED BY (${list})` : `(id INT, ${list})`;
    const checkpoints = interval ? `, 'delta.checkpointInterval'='${interval}'` : '';
    await dev.sql(`CREATE TABLE ${name}_in (id INT, ${list})
      TBLPROPERTIES ('format'='json', 'path'='${name}', 'maxFilesPerTrigger'='1')`);
    await dev.sql(`CREATE TABLE ${name} ${layout} TBLPROPERTIES ('streaming'='true'${checkpoints})`);
    await dev.sql(
      `START STREAM ${name} ON TABLE ${name} STMPROPERTIES ('trigger'='AvailableNow') AS SELECT * FROM ${name}_in`,
    );
    await dev.sql(`AWAIT STREAM ${name}`);
    if (interval) removeCommitsBeforeCheckpoint(join(path, '_delta_log'));
  });

  test.each(READERS)('holds the values put in, as %s reads it', async (reader) => {
    const found = await select(reader, Object.keys(rows[0]), 'ORDER BY id');
    expect(found.map(comparable)).toEqual(rows.map(jsonLine).map(parseExactly).map(comparable));
  });

  test.each(READERS)('hides no row from a filter in %s', async (reader) => {
    const filters = filtersOf(filtered, rows, reader);
    const found = [];
    for (const [filter] of filters) {
      const ids = (await select(reader, ['id'], `WHERE ${filter}`)).map(({ id }) => id);
      found.push([filter, ids.sort((a, b) => a - b)]);
    }
    expect(Object.fromEntries(found)).toEqual(Object.fromEntries(filters));
  });
});

/** Leaves readers no way to the early rows but through our log checkpoint. */
function removeCommitsBeforeCheckpoint(log) {
  const names = readdirSync(log).sort();
  const version = names.findLast((name) => name.endsWith('.checkpoint.parquet')).slice(0, 20);
  for (const name of names.filter((name) => name < version)) rmSync(join(log, name));
  expect(existsSync(join(log, `${'1'.padStart(20, '0')}.json`))).toBe(false);
}
