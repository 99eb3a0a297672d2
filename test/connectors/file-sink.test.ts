/** Folders of plain files as sinks, and the properties that say how many files a batch makes. */
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { CONTINUOUS, landed, lines, numbersWorld, ONCE, range, startNumbers } from '../simulation/numbers.ts';
import { countRequests, faults, pausingAtEachRequest } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';

const visible = (world: World, folder = 'out/') => world.urls(folder).filter((url) => !url.includes('/_'));

async function copying(columns: string, options: string, query: string, world = new World()) {
  await world.write('in/1.csv', lines(range(0, 3)));
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES ('format'='csv', 'path'='in');
    CREATE TABLE sink ${columns} TBLPROPERTIES ('path'='out', 'streaming'='true', ${options});
    START STREAM job ON TABLE sink STMPROPERTIES (${CONTINUOUS}) AS ${query}`);
  return world;
}

test.each([
  ["'format'='csv', 'header'='true'", '.csv', 'n,text\n0,"a,\\"b"\n1,""\n2,\n'],
  ["'format'='json'", '.json', '{"n":0,"text":"a,\\"b"}\n{"n":1,"text":""}\n{"n":2}\n'],
  ["'format'='csv', 'sep'=';', 'compression'='gzip'", '.csv.gz', '0;"a,\\"b"\n1;""\n2;\n'],
])('%s is written as Spark writes it', async (options, extension, expected) => {
  const query = `SELECT n, CASE n WHEN 0 THEN 'a,"b' WHEN 1 THEN '' END AS text FROM source`;
  const world = await copying('(n INT, text STRING)', options, query);
  await world.deliver();
  const [url, ...others] = world.urls('out/');
  const { bytes } = world.objects.objects.get(url);
  expect({ others, extension: url.slice(url.indexOf('.')) }).toEqual({ others: [], extension });
  expect(Buffer.from(extension.endsWith('gz') ? gunzipSync(bytes) : bytes).toString()).toBe(expected);
});

test.each(['csv', 'json', 'parquet', 'text'])('partitions of %s are folders, and read back', async (format) => {
  const query = "SELECT string(n) AS value, CASE n WHEN 0 THEN 'a/b' WHEN 1 THEN '..' END AS p FROM source";
  const world = await copying('(value STRING, p STRING) PARTITIONED BY (p)', `'format'='${format}'`, query);
  await world.deliver();
  expect(visible(world).map((url) => url.split('/').at(-2))).toEqual([
    'p=..',
    'p=__HIVE_DEFAULT_PARTITION__',
    'p=a%2Fb',
  ]);
  expect(await world.column('SELECT p FROM sink ORDER BY value')).toEqual(['a/b', '..', null]);
});

test('a line break that would be read back as two records fails the stream', async () => {
  const world = await copying('(text STRING)', "'format'='csv'", "SELECT 'a\\nb' AS text FROM source");
  await expect(world.sql('AWAIT STREAM job')).rejects.toThrow("has a line break in it. Set 'multiLine'='true'");
  expect(world.urls('out/')).toEqual([]);
});

const arrange = () =>
  copying('(n INT, p INT) PARTITIONED BY (p)', "'format'='json'", 'SELECT n, n % 2 AS p FROM source');
const victim = (world: World, intercept) => world.handle({ kind: 'run', stream: 'job' }, intercept).catch(() => {});

test.each(Object.keys(faults))('each row is written once when a function %s each request in turn', async (fault) => {
  for (const at of range(0, await countRequests(arrange, victim))) {
    const world = await arrange();
    await victim(world, faults[fault](at));
    world.now += 60_000;
    await world.sql('AWAIT STREAM job');
    expect(await landed(world)).toEqual([0, 1, 2]);
    await world.sql('DROP STREAM job');
    expect(world.urls('out/_')).toEqual([]);
  }
});

test('a stalled function does not bring back files that a reader has taken away', async () => {
  await pausingAtEachRequest(arrange, victim, async (world, resume) => {
    world.now += 60_000;
    await world.sql('AWAIT STREAM job');
    expect(await landed(world)).toEqual([0, 1, 2]);
    await world.objects.delete(visible(world));
    await resume();
    expect(visible(world)).toEqual([]);
  });
});

test('streams that would feed each other through a folder are refused', async () => {
  const world = await copying('(n INT)', "'format'='csv'", 'SELECT n FROM source');
  await world.sql("CREATE TABLE back (n INT) TBLPROPERTIES ('format'='csv', 'path'='in', 'streaming'='true')");
  const start = `START STREAM again ON TABLE back STMPROPERTIES (${ONCE}) AS SELECT n FROM sink`;
  await expect(world.sql(start)).rejects.toThrow('would read what it writes');
});

test("'rebalance' gives exactly 'parallelism' files, about equal", async () => {
  const world = await numbersWorld();
  await world.write('in/1.csv', lines(range(0, 100)));
  await world.sql(`${startNumbers(`${ONCE}, 'parallelism'='3', 'rebalance'='true'`)}; AWAIT STREAM job`);
  const actions = world.text(world.urls('file:///state/warehouse/sink/_delta_log/')[1]).trim().split('\n');
  const adds = actions.flatMap((line) => JSON.parse(line).add ?? []);
  expect(adds.map(({ stats }) => JSON.parse(stats).numRecords)).toEqual([34, 33, 33]);
  expect(await landed(world)).toEqual(range(0, 100));
});

test("'parallelism' is the most files that a batch makes", async () => {
  const query = "SELECT repeat('x', 100000) AS text FROM source LATERAL VIEW explode(sequence(1, 40)) e AS i";
  const count = async (properties: string) => {
    const world = await copying('(text STRING)', "'format'='text'", query);
    await world.sql(`STOP STREAM job; START STREAM job ON TABLE sink STMPROPERTIES (${properties}) AS ${query}`);
    for (const n of [2, 3]) await world.write(`in/${n}.csv`, lines(range(0, 3)));
    await world.sql('AWAIT STREAM job');
    return visible(world).length;
  };
  expect(await count(CONTINUOUS)).toBeGreaterThan(2);
  expect(await count(`${CONTINUOUS}, 'parallelism'='2'`)).toBe(2);
});

test("'checkpointLocation' holds the checkpoint, and DROP takes only that from it", async () => {
  const world = await numbersWorld();
  await world.write('checkpoints/notes.txt', 'mine');
  await world.write('in/1.csv', lines([1]));
  const start = startNumbers(`${CONTINUOUS}, 'checkpointLocation'='checkpoints'`);
  const [{ JobId }] = await world.sql(start);
  await world.sql(`AWAIT STREAM job; STOP STREAM job; ${start}; AWAIT STREAM job; STOP STREAM job`);
  expect(await landed(world)).toEqual([1]);
  expect(world.urls('checkpoints/')).toContain(`file:///data/checkpoints/${JobId}/checkpoint.json`);
  await expect(world.sql(startNumbers())).rejects.toThrow("with another 'checkpointLocation'");
  await world.sql('DROP STREAM job');
  expect(world.urls('checkpoints/')).toEqual(['file:///data/checkpoints/notes.txt']);
});
