/** StreamSQL's own document and data, and NOAA's weather records, through the real command. */
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Dev, launch, startDev } from '../cli/command.ts';
import { World } from '../simulation/world.ts';
import { sharedPath } from './peers/shared.ts';

const cwd = mkdtempSync(join(tmpdir(), 'headrace-streamsql-'));
let dev: Dev;

beforeAll(async () => {
  dev = await startDev(cwd, ['--workers', '1']);
});

afterAll(async () => {
  await dev?.stop();
  rmSync(cwd, { recursive: true, force: true });
});

const shared = (path: string) => readFileSync(sharedPath(path), 'utf8');

async function sql(script: string) {
  const { status, stdout, stderr } = await launch(['sql', '--format', 'json', '-e', script], { cwd }).ended;
  if (status !== 0) throw new Error(stderr);
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** The cells of each row of a Markdown table, by the row's first cell. */
function tableRows(markdown: string) {
  const rows = markdown.split('\n').filter((line) => line.startsWith('| '));
  return new Map(
    rows
      .map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      )
      .map(([name, ...cells]) => [name, cells]),
  );
}

test("the document's statements run as written, and give CarbonData's rows", async () => {
  const document = shared('spec/required-carbondata-streamsql.md');
  const folder = join(cwd, 'csv');
  const arrive = (name: string) => copyFileSync(sharedPath('data/carbondata/filter/input', name), join(folder, name));
  const statements = [...document.matchAll(/"""(.*?)"""/gs)].map(([, text]) =>
    text.replace(/^ *\|/gm, '').replace('$csvDataDir', folder),
  );
  expect(statements).toHaveLength(3);
  const [header, ...lines] = shared('data/carbondata/filter/expected.csv').trim().split(/\r?\n/);
  const names = header.split(',');
  const typed = (text: string, i: number) => [
    names[i],
    ['id', 'salary', 'percent'].includes(names[i]) ? Number(text) : text,
  ];
  const expected = lines.map((line) => Object.fromEntries(line.split(',').map(typed)));

  mkdirSync(folder);
  arrive('batch-1.csv');
  await sql(statements.join(';'));
  expect(await sql('AWAIT STREAM job123; SELECT * FROM sink ORDER BY id')).toEqual(expected.slice(0, 5));
  arrive('batch-2.csv');
  await expect.poll(() => sql('SELECT * FROM sink ORDER BY id')).toEqual(expected);
  expect(await sql('SELECT count(*) AS n FROM source')).toEqual([{ n: 20 }]);

  const [shown] = await sql('SHOW STREAMS ON TABLE sink');
  expect(Object.keys(shown)).toEqual(['Job name', ...tableRows(document).get('Job name')]);
  expect(shown).toMatchObject({ 'Job name': 'job123', status: 'Started', Source: 'source', Sink: 'sink' });
  expect(await sql('STOP STREAM job123; SHOW STREAMS')).toMatchObject([{ status: 'Stopped' }]);
});

test("the document's socket table reads from its host and port, by its columns", async () => {
  const [, create] = /```SQL\n(.*?)```/s.exec(shared('spec/required-carbondata-streamsql.md'));
  const world = new World();
  world.sockets.listen('localhost:8888').send('ann,31\n');
  const rows = await world.sql(`${create};
    CREATE TABLE sink (name STRING, age INT) TBLPROPERTIES ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once') AS SELECT * FROM source;
    AWAIT STREAM job; SELECT * FROM sink`);
  expect(rows).toEqual([{ name: 'ann', age: 31 }]);
});

test("a stream joined to a table gives CarbonData's rows", async () => {
  const folder = join(cwd, 'joined');
  const arrive = (name: string) => copyFileSync(sharedPath('data/carbondata/join/input', name), join(folder, name));
  const rest = 'salary FLOAT, tax DECIMAL(8,2), percent DOUBLE, birthday DATE, register TIMESTAMP, updated TIMESTAMP';
  const [header, ...lines] = shared('data/carbondata/join/expected.csv').trim().split(/\r?\n/);
  const csv = (path: string) => `TBLPROPERTIES ('format'='csv', 'path'='${path}')`;
  mkdirSync(folder);
  arrive('batch-1.csv');
  await sql(`
    CREATE TABLE dim_file (id INT, name STRING, country STRING) ${csv(sharedPath('data/carbondata/join/dim.csv'))};
    CREATE TABLE dim AS SELECT * FROM dim_file;
    CREATE TABLE facts (id INT, ${rest}) ${csv(folder)};
    CREATE TABLE joined (id INT, name STRING, country STRING, ${rest}) TBLPROPERTIES ('streaming'='true');
    START STREAM joining ON TABLE joined STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
      AS SELECT s.id, d.name, d.country, salary, tax, percent, birthday, register, updated
      FROM facts s JOIN dim d ON s.id = d.id;
    AWAIT STREAM joining`);
  arrive('batch-2.csv');
  const texts = header.split(',').map((name) => `CAST(${name} AS STRING) AS ${name}_text`);
  const rows = await sql(`AWAIT STREAM joining; STOP STREAM joining; SELECT ${texts} FROM joined ORDER BY id, salary`);
  expect(rows.map((row) => Object.values(row).join())).toEqual(lines);
});

test("NOAA's records, through Flowman's select expressions, give the published figures", async () => {
  const mapping = [...shared('spec/required-flowman-select.md').matchAll(/^ {6}(\w+): "(.*)"/gm)];
  expect(mapping).toHaveLength(12);
  const columns = mapping.map(
    ([, name, expression]) => `${name} ${expression.startsWith('CAST') ? 'DOUBLE' : 'STRING'}`,
  );
  await sql(`
    CREATE TABLE raw (raw_data STRING)
      TBLPROPERTIES ('format'='text', 'path'='${sharedPath('data/noaa')}', 'pathGlobFilter'='*.{gz,txt}');
    CREATE TABLE weather (${columns}) TBLPROPERTIES ('streaming'='true');
    START STREAM noaa ON TABLE weather STMPROPERTIES ('trigger'='Once')
      AS SELECT ${mapping.map(([, name, expression]) => `${expression} AS ${name}`)} FROM raw;
    AWAIT STREAM noaa`);

  const published = tableRows(shared('data/noaa/SOURCES.md'));
  const numbers = (cell: string) => cell.match(/-?[\d.]+/g).map(Number);
  const known = (column: string) => `CASE WHEN ${column}_qual <> '9' THEN ${column} END`;
  const temperature = known('air_temperature');
  const figures = {
    'Lines (all distinct)': ['count(*)'],
    Stations: ['count(DISTINCT usaf)'],
    'Temperature missing': ['count_if(air_temperature = 999.9)'],
    'Temperature min / max, °C': [`min(${temperature})`, `max(${temperature})`],
    'Temperature sum, tenths': [`round(sum(${temperature}) * 10)`],
    'Rows below 0 °C': ['count_if(air_temperature < 0)'],
    'Wind speed missing': ['count_if(wind_speed = 999.9)'],
    'Wind speed max, m/s': [`max(${known('wind_speed')})`],
    'Wind direction `999`': ["count_if(wind_direction = '999')"],
  };
  for (const [name, aggregates] of Object.entries(figures)) {
    const list = aggregates.map((aggregate, i) => `${aggregate} AS a${i}`);
    const rows = await sql(`SELECT ${list} FROM weather
      GROUP BY CASE WHEN date < '1903' THEN SUBSTR(date, 1, 4) ELSE 'sample' END ORDER BY min(date)`);
    expect(rows.map(Object.values), name).toEqual(
      published.get(name).map((cell) => numbers(cell).slice(0, aggregates.length)),
    );
  }

  const stations = await sql(`SELECT usaf, count(*) AS n, min(${temperature}) AS low, max(${temperature}) AS high
    FROM weather WHERE date < '1903' GROUP BY usaf, SUBSTR(date, 1, 4) ORDER BY usaf, min(date)`);
  const perStation = [...published].filter(([name]) => /^\d{6}$/.test(name));
  const years = perStation.flatMap(([usaf, cells]) =>
    [cells.slice(0, 3), cells.slice(3)].map((year) => [usaf, ...year.map(Number)]),
  );
  expect(years).toHaveLength(12);
  expect(stations.map(Object.values)).toEqual(years);

  // A file has a year, so each station's figures are merged across batches.
  await sql(`
    CREATE TABLE yearly (raw_data STRING) TBLPROPERTIES
      ('format'='text', 'path'='${sharedPath('data/noaa')}', 'pathGlobFilter'='*.gz', 'maxFilesPerTrigger'='1');
    CREATE TABLE stations (usaf STRING PRIMARY KEY, n BIGINT, low DOUBLE, high DOUBLE) TBLPROPERTIES ('streaming'='true');
    START STREAM per_station ON TABLE stations STMPROPERTIES ('trigger'='Once')
      AS SELECT usaf, count(*) AS n, min(${temperature}) AS low, max(${temperature}) AS high
      FROM (SELECT ${mapping.map(([, name, expression]) => `${expression} AS ${name}`)} FROM yearly) GROUP BY usaf;
    AWAIT STREAM per_station`);
  const streamed = await sql('SELECT * FROM stations ORDER BY usaf');
  const bothYears = perStation.map(([usaf, cells]) => {
    const [n, low, high, ...next] = cells.map(Number);
    return [usaf, n + next[0], Math.min(low, next[1]), Math.max(high, next[2])];
  });
  expect(streamed.map(Object.values)).toEqual(bothYears);
  expect(await sql('DESCRIBE STREAM per_station')).toMatchObject([{ batches: 2 }]);
});
