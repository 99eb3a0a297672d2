import { describe, expect, test } from 'vitest';
import { readersOf } from '../../src/table/readers.ts';
import { CONTINUOUS, landed, lines, numbersWorld, ONCE, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const start = (query: string, sink = 'sink') =>
  `START STREAM job ON TABLE ${sink} STMPROPERTIES (${CONTINUOUS}) AS ${query}`;

describe('START STREAM refuses, and registers nothing,', () => {
  const FORMATS = 'must be one of: csv, json, text, parquet, kafka, socket';
  const TABLES = `CREATE TABLE plain (n INT) STORED BY carbondata;
    CREATE TABLE off (n INT) TBLPROPERTIES ('streaming'='false');
    CREATE TABLE pair (n INT, m INT) TBLPROPERTIES ('streaming'='true');
    CREATE TABLE orc (n INT) STORED BY carbondata TBLPROPERTIES ('format'='orc', 'path'='in');
    CREATE TABLE everything (n INT) USING csv LOCATION '/state/warehouse'`;

  test.each([
    ['a source of another format', start('SELECT n FROM orc'), FORMATS],
    ['a source without a format', start('SELECT n FROM plain'), FORMATS],
    ['a query without a table', start('SELECT 1 AS n'), FORMATS],
    ['a missing source', start('SELECT n FROM sorce'), 'Table "sorce" does not exist. Did you mean "source"?'],
    ['a missing sink', start('SELECT n FROM source', 'snk'), 'Table "snk" does not exist. Did you mean "sink"?'],
    ['a sink that is not streaming', start('SELECT n FROM source', 'plain'), "('streaming'='true')"],
    ['a sink with streaming off', start('SELECT n FROM source', 'off'), "('streaming'='true')"],
    ['an external sink', start('SELECT n FROM source', 'source'), 'is not a streaming table'],
    ['more columns', start('SELECT n, n AS m FROM source'), 'the query gives 2 columns and the table has 1'],
    ['fewer columns', start('SELECT n FROM source', 'pair'), 'the table has 2'],
    ['another order', start('SELECT n AS m, n FROM source', 'pair'), 'column 1 is "m" in the query'],
    ['another name', start('SELECT n AS m FROM source'), 'column 1 is "m" in the query and "n" in the table'],
    ['another type', start('SELECT n + 1L AS n FROM source'), '"n" is BIGINT in the query and INT in the table'],
    ['an aggregation', start('SELECT n FROM source GROUP BY n'), 'reads no column with a WATERMARK'],
    ['a source that holds the sink', start('SELECT n FROM everything'), 'which the stream writes to'],
    [
      'no properties',
      'START STREAM job ON TABLE sink AS SELECT n FROM source',
      '\'trigger\' of stream "job" is missing',
    ],
    ['another trigger', startNumbers("'trigger'='Continuous'"), 'must be one of ProcessingTime, Once, AvailableNow'],
    ['no interval', startNumbers("'trigger'='ProcessingTime'"), '\'interval\' of stream "job" is missing'],
    ['a bad interval', startNumbers("'trigger'='ProcessingTime', 'interval'='soon'"), 'is not a length of time'],
    ['an interval with Once', startNumbers(`${ONCE}, 'interval'='1 seconds'`), 'has no meaning'],
    ['a misspelt property', startNumbers(`${ONCE}, 'bad_record_action'='x'`), 'Did you mean "bad_records_action"?'],
    ['an unknown action', startNumbers(`${ONCE}, 'bad_records_action'='SKIP'`), 'FAIL, FORCE, IGNORE, REDIRECT'],
    [
      'a mode that needs an aggregation',
      startNumbers(`${ONCE}, 'outputMode'='complete'`),
      'needs a query that aggregates',
    ],
    ['a bad date pattern', startNumbers(`${ONCE}, 'dateformat'='yyyy-MM-ll'`), 'yyyy-MM-ll'],
    ['a name that is a path', startNumbers(ONCE, '`../x`'), 'cannot be the name of a stream'],
  ])('%s', async (_, sql, message) => {
    const world = await numbersWorld();
    await world.sql(TABLES);
    await expect(world.sql(sql)).rejects.toThrow(message);
    expect(await world.sql('SHOW STREAMS')).toEqual([]);
    expect(world.urls('file:///state/streams/')).toEqual([]);
  });
});

test('a name error gives its line and column in the script', async () => {
  const world = await numbersWorld();
  await expect(world.sql(`SHOW TABLES;\n${start('\n  SELECT nn FROM source')}`)).rejects.toMatchObject({
    line: 3,
    column: 10,
    message: expect.stringContaining('"n"'),
  });
});

test('SHOW STREAMS has the six columns of StreamSQL, and ON TABLE matches the sink', async () => {
  const world = await numbersWorld();
  world.now = Date.UTC(2018, 1, 3, 14, 32, 42, 500);
  await world.sql(startNumbers(CONTINUOUS, 'job123'));
  world.now += ((10 * 24 + 2) * 60 + 32) * 60_000;
  const row = ['job123', 'Started', 'source', 'sink', '2018-02-03 14:32:42', '10d2h32m'];
  const [shown] = await world.sql('SHOW STREAMS ON TABLE SINK');
  expect(Object.keys(shown)).toEqual(['Job name', 'status', 'Source', 'Sink', 'start time', 'time elapsed']);
  expect(Object.values(shown)).toEqual(row);
  expect(await world.sql('SHOW STREAMS ON TABLE source')).toEqual([]);
  await expect(world.sql('SHOW STREAMS ON TABLE nothing')).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('SHOW STREAMS has every stream, and ON TABLE only those into that table', async () => {
  const world = await numbersWorld();
  await world.sql(`CREATE TABLE other (n INT) WITH ('streaming'='true');
    ${start('SELECT n FROM source', 'other')}; ${startNumbers(CONTINUOUS, 'second')}`);
  expect(await world.column('SHOW STREAMS')).toEqual(['job', 'second']);
  expect(await world.column('SHOW STREAMS ON TABLE other')).toEqual(['job']);
});

test('STOP does not wait for the backlog', async () => {
  const world = await numbersWorld("'maxFilesPerTrigger'='1'");
  for (const n of [1, 2, 3]) await world.write(`in/${n}.csv`, lines([n]));
  await world.sql(startNumbers("'trigger'='ProcessingTime', 'interval'='10 seconds'"));
  await world.deliver();
  const before = world.now;
  await world.sql('STOP STREAM job');
  expect(world.now).toBe(before);
  await world.pass(70);
  expect(await landed(world)).toEqual([1]);
});

test.each(['STOP STREAM', 'DROP STREAM', 'AWAIT STREAM', 'DESCRIBE STREAM', 'SHOW BAD RECORDS FOR STREAM'])(
  '%s fails on an unknown name, with the nearest',
  async (verb) => {
    const world = await numbersWorld();
    await world.sql(`${startNumbers()}; STOP STREAM IF EXISTS jab; DROP STREAM IF EXISTS jab`);
    await expect(world.sql(`${verb} jab`)).rejects.toThrow('Stream "jab" does not exist. Did you mean "job"?');
  },
);

test('a name that is running is refused, unless IF NOT EXISTS, which gives the same id', async () => {
  const world = await numbersWorld();
  const first = await world.sql(startNumbers());
  await expect(world.sql(startNumbers())).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  expect(await world.sql(startNumbers().replace('START STREAM', 'CREATE STREAM IF NOT EXISTS'))).toEqual(first);
});

test('a second stream into a table is refused, naming the first, until that stops', async () => {
  const world = await numbersWorld();
  await world.sql(startNumbers());
  await expect(world.sql(startNumbers(CONTINUOUS, 'second'))).rejects.toThrow(
    'Stream "job" is writing to table "sink"',
  );
  expect(await world.column('SHOW STREAMS')).toEqual(['job']);
  await world.sql(`STOP STREAM job; ${startNumbers(CONTINUOUS, 'second')}`);
  await expect(world.sql(startNumbers())).rejects.toThrow('Stream "second" is writing');
  expect(await world.describe('job')).toMatchObject({ status: 'Stopped' });
});

test('START resumes after STOP, with a changed query too, and starts afresh after DROP', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', lines([1]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job; STOP STREAM job; AWAIT STREAM job`);
  await world.write('in/b.csv', lines([2]));
  await world.pass(70);
  await expect(world.sql('AWAIT STREAM job')).rejects.toThrow('is Stopped, with input left');
  await world.sql(`${start('SELECT n * 10 AS n FROM source')}; AWAIT STREAM job`);
  expect(await landed(world)).toEqual([1, 20]);
  await world.sql(`DROP STREAM job; ${startNumbers()}; AWAIT STREAM job`);
  expect(await landed(world)).toEqual([1, 1, 2, 20]);
});

test('a stream cannot resume with another sink or path, but can with a source that was declared again', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', lines([1]));
  await world.sql(`${startNumbers(ONCE)}; AWAIT STREAM job; CREATE TABLE other (n INT) WITH ('streaming'='sink');
    DROP TABLE source; CREATE TABLE source (n INT) USING csv LOCATION 'in'; CREATE TABLE far (n INT) USING csv LOCATION 'far'`);
  await expect(world.sql(start('SELECT n FROM source', 'other'))).rejects.toThrow('DROP STREAM job to start afresh');
  await expect(world.sql(start('SELECT n FROM far'))).rejects.toThrow('had another path');
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  expect(await landed(world)).toEqual([1]);
});

test('DROP STREAM and DROP TABLE leave nothing but the files that the user supplied', async () => {
  const world = await numbersWorld();
  await world.write('in/a.csv', lines([1, 'x']));
  await world.sql(`${startNumbers(`${CONTINUOUS}, 'bad_records_action'='REDIRECT'`)}; AWAIT STREAM job`);
  await expect(world.sql('DROP TABLE sink')).rejects.toThrow('STOP STREAM job first');
  await expect(world.sql('DROP TABLE source')).rejects.toThrow('STOP STREAM job first');
  await world.sql('STOP STREAM job; DROP TABLE sink; DROP TABLE source');
  expect(world.warnings).toEqual(['Stream "job" was dropped with its sink, table "sink".']);
  expect(world.urls('file:///')).toEqual(['file:///data/in/a.csv']);
  expect([...world.items.partitions.values()].flatMap((items) => [...items.keys()])).toEqual([]);
});

test("the source table's properties are the options of the stream's reader", async () => {
  const world = await numbersWorld("'header'='true', 'sep'='|', 'nullValue'='-', 'comment'='#'");
  await world.write('in/a.csv', 'n|note\n# none\n1|a\n-|b\n');
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  expect(await landed(world)).toEqual([null, 1]);
});

test("a stream's dateformat and timestampformat reach the reader", async () => {
  const world = new World();
  await world.write('in/a.csv', '03/02/2018,03.02.2018 14:32\n');
  await world.sql(`CREATE TABLE source (d DATE, t TIMESTAMP) USING csv LOCATION 'in';
    CREATE TABLE sink (d DATE, t TIMESTAMP) WITH ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES (${ONCE}, 'dateformat'='dd/MM/yyyy', 'timestampformat'='dd.MM.yyyy HH:mm')
    AS SELECT * FROM source; AWAIT STREAM job`);
  expect(await world.sql('SELECT * FROM sink')).toEqual([{ d: '2018-02-03', t: '2018-02-03 14:32:00' }]);
});

test('a checkpoint from a later release is refused by its format', async () => {
  const world = await numbersWorld();
  await world.sql(startNumbers());
  const [url] = world.urls('file:///state/streams/');
  await world.write(url, world.text(url).replace('"format":1', '"format":2'), { event: false });
  await expect(world.describe('job')).rejects.toThrow('stored in format 2');
  expect(await world.sql('SHOW STREAMS')).toMatchObject([{ 'Job name': 'job', status: 'Failed' }]);
  await expect(world.sql('DROP STREAM job')).rejects.toThrow('Upgrade Headrace');
});

test.each(['{"format":1,"id', 'null', '{"format":1}'])('the checkpoint %s harms only its own stream', async (text) => {
  const world = await numbersWorld();
  const copying = `START STREAM copy ON TABLE copied STMPROPERTIES (${CONTINUOUS}) AS SELECT n FROM sink`;
  const [{ JobId }] = await world.sql(`CREATE TABLE copied (n INT) TBLPROPERTIES ('streaming'='true'); ${copying}`);
  const readers = () => readersOf(world.platform(), 'file:///state/warehouse/sink/');
  expect(await readers()).toHaveLength(1);
  await world.write(`file:///state/streams/${JobId}/checkpoint.json`, text, { event: false });

  const damaged = /checkpoint.json of stream "copy" is damaged.* DROP STREAM copy/;
  const listed = await world.sql(`${startNumbers()}; SHOW STREAMS`);
  expect(listed.map((row) => `${row['Job name']} ${row.status}`)).toEqual(['copy Failed', 'job Started']);
  expect(world.warnings).toEqual([expect.stringMatching(damaged)]);
  expect(await world.column('SHOW STREAMS ON TABLE copied')).toEqual(['copy']);
  for (const sql of ['DESCRIBE STREAM copy', 'STOP STREAM copy', copying, 'DROP TABLE copied']) {
    await expect(world.sql(sql)).rejects.toThrow(damaged);
  }
  expect(await world.column('DROP STREAM copy; DROP TABLE copied; SHOW STREAMS')).toEqual(['job']);
  expect(await readers()).toEqual([]);
});

test.each([
  ["'mode'='PERMISSIVE', 'latestFirst'='false', 'fileNameOnly'='false'", [null, 1]],
  ["'mode'='dropMalformed'", [1]],
  ["'mode'='DROPMALFORMED', 'bad_records_action'='REDIRECT'", [1]],
  ["'mode'='FAILFAST'", undefined],
])("Spark's reader options %s hold for queries and streams", async (options, expected) => {
  const world = await numbersWorld(options);
  await world.write('in/a.csv', '1\nx\n');
  for (const sql of ['SELECT n FROM source', `${startNumbers()}; AWAIT STREAM job; SELECT n FROM sink`]) {
    const outcome = expect(world.column(`${sql} ORDER BY n`));
    await (expected ? outcome.resolves.toEqual(expected) : outcome.rejects.toThrow('line 2'));
  }
});
