/** Projects through the real command: the weather example on NOAA's records, and Flowman's own examples as written. */
import { readFileSync } from 'node:fs';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { type Dev, launch, startDev } from '../cli/command.ts';
import { startKafka } from './peers/kafka.ts';
import { sharedPath } from './peers/shared.ts';
import { startSpark } from './peers/spark.ts';

const NOAA = `${sharedPath('data/noaa')}/*.gz`;
let cwd: string;
let dev: Dev;

beforeAll(async () => {
  cwd = await mkdtemp(join(tmpdir(), 'headrace-projects-'));
  dev = await startDev(cwd, ['--workers', '1']);
});

afterAll(async () => {
  await dev?.stop();
  await rm(cwd, { recursive: true, force: true });
});

async function flow(...args: string[]) {
  const { status, stderr } = await launch(['flow', ...args], { cwd }).ended;
  expect(status, stderr).toBe(0);
  return stderr;
}

const rowsOf = async (query: string) => (await dev.sql(query)).map((row) => row.map((value) => JSON.parse(value)));

function examplesIn(page: string): string[] {
  const text = readFileSync(sharedPath(`spec/required-flowman-${page}.md`), 'utf8');
  return [...text.matchAll(/^```.*\n([\s\S]*?)^```/gm)].map(([, yaml]) => yaml);
}

/** A project of these modules, in a folder of that name. */
async function project(name: string, ...modules: string[]) {
  await mkdir(join(cwd, name));
  await writeFile(join(cwd, name, 'project.yml'), `name: ${name}\nmodules: .`);
  for (const [i, text] of modules.entries()) await writeFile(join(cwd, name, `${i}.yml`), text);
  return ['-f', name];
}

test("the weather example gives the figures of NOAA's records", async () => {
  await flow('-f', resolve('examples/weather'), '-D', `observations=${NOAA}`, 'job', 'verify', 'main');
  const sources = readFileSync(sharedPath('data/noaa/SOURCES.md'), 'utf8').split('\n');
  const cells = (line: string) =>
    line
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim());
  const stations = sources.filter((line) => /^\| \d{6} /.test(line)).map(cells);
  expect(stations).toHaveLength(6);
  expect(await rowsOf('SELECT usaf, observations, coldest, warmest FROM extremes ORDER BY usaf, year')).toEqual(
    stations.flatMap(([usaf, ...figures]) =>
      [figures.slice(0, 3), figures.slice(3)].map((year) => [usaf, ...year.map(Number)]),
    ),
  );
  const figures = {
    'Lines (all distinct)': 'count(*)',
    'Temperature missing': "count_if(air_temperature_qual = '9')",
    'Temperature sum, tenths': "sum(IF(air_temperature_qual = '9', 0, round(air_temperature * 10)))",
    'Rows below 0 °C': 'count_if(air_temperature < 0)',
    'Wind speed missing': 'count_if(wind_speed = 999.9)',
    'Wind speed max, m/s': "max(IF(wind_speed_qual = '9', 0, wind_speed))",
    'Wind direction `999`': "count_if(wind_direction = '999')",
  };
  await dev.sql("CREATE TABLE measurements USING delta LOCATION 'weather-output/measurements'");
  const stated = Object.keys(figures).map((name) => sources.map(cells).find(([first]) => first === name));
  expect(await rowsOf(`SELECT ${Object.values(figures)} FROM measurements GROUP BY year ORDER BY year`)).toEqual(
    [1, 2].map((year) => stated.map((row) => Number(row[year]))),
  );
});

test("the readStream and select examples, and the weather example, give Spark's rows", async () => {
  const [select] = examplesIn('select');
  const rest = `
relations:
  measurements-raw: { kind: file, format: text, location: "${NOAA}" }
targets:
  t: { kind: stream, mapping: measurements, trigger: once, relation: { kind: file, format: parquet, location: parsed } }`;
  await flow(...(await project('required', ...examplesIn('read-stream'), select, rest)), 'project', 'verify');
  const items = (yaml: string) =>
    Object.entries(parse(yaml).mappings.measurements.columns).map(([name, sql]) => `${sql} AS ${name}`);
  const cases = [
    [items(select), 'parquet', join(cwd, 'parsed')],
    [
      items(readFileSync('examples/weather/model/measurements.yml', 'utf8')),
      'delta',
      join(cwd, 'weather-output/measurements'),
    ],
  ];
  const spark = await startSpark();
  const compare = `
    raw = spark.read.text(args["noaa"]).toDF("raw_data")
    def compare(items, format, path):
        theirs, ours = raw.selectExpr(*items), spark.read.format(format).load(path)
        rows = sorted(map(tuple, ours.collect()))
        return [len(rows), ours.dtypes == theirs.dtypes, rows == sorted(map(tuple, theirs.collect()))]
    result = [compare(*case) for case in args["cases"]]`;
  expect(await spark.run(compare, { noaa: NOAA, cases }).finally(spark.stop)).toEqual(
    cases.map(() => [13_130, true, true]),
  );
});

test('both Kafka examples deliver to a real broker, and every phase runs there', async () => {
  const kafka = await startKafka();
  try {
    await mkdir(join(cwd, 'events'));
    await writeFile(join(cwd, 'events/1.txt'), 'a\nb\n');
    const rest = `
config: kafka.bootstrap.servers=${kafka.servers}
mappings:
  source_data: { kind: readStream, relation: { kind: file, format: text, location: events } }`;
    const values = async () => (await kafka.consume('generic_events')).map(({ value }) => value);
    const [named, inline] = examplesIn('stream-target');

    const first = await project('named', named, rest);
    await flow(...first, 'target', 'verify', 'my_stream', '--detach');
    expect(await values()).toEqual(['a', 'b']);
    expect(await flow(...first, 'target', 'build', 'my_stream')).toMatch(/CREATE.*skipped.*BUILD.*skipped/s);
    await flow(...first, 'target', 'truncate', 'my_stream');
    expect(await values()).toEqual([]);

    const second = await project('inline', inline, rest);
    await flow(...second, 'target', 'verify', 'my_stream', '--detach');
    expect(await values()).toEqual(['a', 'b']);
    await flow(...second, 'target', 'destroy', 'my_stream');
    expect(await kafka.client.topics(['generic_events'])).toEqual([]);
  } finally {
    await kafka.stop();
  }
});
