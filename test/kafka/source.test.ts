/** Topics as a source, on the broker in memory. test/interop/kafka.test.ts has the real one. */
import { describe, expect, test } from 'vitest';
import { range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';
import { EARLIEST, EVERY_SECOND, KAFKA, landed, numbers, start, topicWorld } from './topics.ts';

describe('where a stream starts', () => {
  const timed = (partition) =>
    numbers(10 * partition, 10 * partition + 3, partition).map((it, i) => ({
      ...it,
      timestamp: 1000 * (i + partition),
    }));

  test.each([
    ["'subscribe'='in'", [99]],
    [EARLIEST, [0, 1, 2, 10, 11, 12, 99]],
    [`'subscribe'='in', 'startingOffsets'='{"in":{"0":2,"1":-2}}'`, [2, 10, 11, 12, 99]],
    [`'subscribe'='in', 'startingOffsets'='{"in":{"0":-1,"1":1}}'`, [11, 12, 99]],
    ["'subscribe'='in', 'startingTimestamp'='1500'", [2, 11, 12, 99]],
    ["'subscribe'='in', 'startingTimestamp'='2500'", [12, 99]],
    [`'assign'='{"in":[1]}', 'startingOffsets'='earliest'`, [10, 11, 12, 99]],
  ])('%s', async (options, expected) => {
    const world = await topicWorld(options, 2);
    await world.kafka.send('in', [...timed(0), ...timed(1)]);
    await world.sql(start());
    // No function has run yet, so this shows that `latest` is as of START.
    await world.kafka.send('in', numbers(99, 100, 1));
    expect(await landed(world)).toEqual(expected);
  });

  test('offsets that leave out a partition are refused, and register nothing', async () => {
    const world = await topicWorld(`'subscribe'='in', 'startingOffsets'='{"in":{"0":2}}'`, 2);
    await expect(world.sql(start())).rejects.toThrow('lacks partition 1 of topic "in"');
    expect(await world.sql('SHOW STREAMS')).toEqual([]);
  });

  test('new partitions and topics that match are read from their first offset', async () => {
    const world = await topicWorld("'subscribePattern'='in|__proto__'");
    await world.sql(start());
    world.kafka.grow('in', 3);
    await world.kafka.send('in', numbers(0, 2, 2));
    await world.kafka.send('__proto__', ['2']);
    await world.kafka.send('inside', ['99']);
    expect(await landed(world)).toEqual([0, 1, 2]);
  });

  test('a topic that is missing is waited for, with a warning, and refused by a query', async () => {
    const world = await topicWorld("'subscribe'='in,later'");
    await world.sql(start());
    expect((await world.describe('job')).warnings).toContain('topic "later"');
    await expect(world.sql('SELECT * FROM source')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await world.kafka.send('later', ['7']);
    expect(await landed(world)).toEqual([7]);
  });
});

test('only committed messages are read, and an open transaction holds back what follows it', async () => {
  const world = await topicWorld();
  await world.kafka.send('in', ['0'], { transaction: 'commit' });
  await world.kafka.send('in', ['98', '99'], { transaction: 'abort' });
  const open = await world.kafka.send('in', ['1'], { transaction: 'open' });
  await world.kafka.send('in', ['2'], { codec: 'snappy' });
  await world.sql(start());
  expect(await landed(world)).toEqual([0]);
  await open.commit();
  expect(await landed(world)).toEqual([0, 1, 2]);
  expect(await world.describe('job')).toMatchObject({ input_rows: 3, backlog: 0 });
});

test('maxOffsetsPerTrigger is shared among partitions, and the lag shows here and in a consumer group', async () => {
  const world = await topicWorld(`${EARLIEST}, 'maxOffsetsPerTrigger'='4'`, 2);
  await world.kafka.send('in', [...numbers(0, 9), ...numbers(9, 12, 1)]);
  await world.sql(start("'trigger'='ProcessingTime', 'interval'='10 seconds'"));
  expect(await world.describe('job')).toMatchObject({ backlog: 12 });
  await world.deliver();
  expect(await world.column('SELECT n FROM sink ORDER BY n')).toEqual([0, 1, 2, 9]);
  expect(await world.describe('job')).toMatchObject({ backlog: 8 });
  expect(Object.fromEntries(world.kafka.groups.get('headrace-job'))).toEqual({ 'in-0': 3, 'in-1': 1 });
  expect(await landed(world)).toEqual(range(0, 12));
  expect(await world.describe('job')).toMatchObject({ batches: 3, backlog: 0 });
  await world.sql('DROP STREAM job');
  expect((await world.items.query('kafka-sources', {})).items).toEqual([]);
});

test('AvailableNow reads what was there at START, and a later START goes on from it', async () => {
  const world = await topicWorld(`${EARLIEST}, 'maxOffsetsPerTrigger'='2'`);
  await world.kafka.send('in', numbers(0, 5));
  await world.sql(start("'trigger'='AvailableNow'"));
  await world.kafka.send('in', numbers(5, 7));
  expect(await landed(world)).toEqual(range(0, 5));
  expect(await world.describe('job')).toMatchObject({ status: 'Finished', backlog: 2 });
  world.kafka.groups.clear();
  await world.sql(start("'trigger'='Once'"));
  expect(await landed(world)).toEqual(range(0, 7));
});

test('a group that refuses the mirror, and a broker that is down, are warnings', async () => {
  const world = await topicWorld();
  const failing = (pattern) => (request, send) =>
    pattern.test(request.name) ? Promise.reject(new Error('Down.')) : send();
  world.intercept = failing(/commitOffsets/);
  await world.kafka.send('in', ['1']);
  await world.sql(start());
  expect(await landed(world)).toEqual([1]);
  expect((await world.describe('job')).warnings).toMatch(/Consumer group "headrace-job" .* Down\./);
  world.intercept = failing(/^kafka/);
  await world.pass(3);
  expect(await world.describe('job')).toMatchObject({ status: 'Started', last_error: 'Down.', backlog: 0 });
});

test('a large backlog is cut into ranges for several functions, and commits once', async () => {
  const world = await topicWorld(EARLIEST, 2, new World({ parallelism: 3 }));
  const key = 'k'.repeat(100_000);
  for (const n of range(0, 520)) await world.kafka.send('in', [{ key, value: `${n}`, partition: n < 500 ? 0 : 1 }]);
  let tasks = 0;
  world.intercept = async ({ name, args: [message] }, send) => {
    if (name !== 'queue.send' || message.kind !== 'task') return send();
    tasks++;
    await world.handle(message);
  };
  await world.sql(start());
  expect(await landed(world)).toEqual(range(0, 520));
  expect([tasks, (await world.describe('job')).batches]).toEqual([2, 1]);
});

describe('faults that other systems have had', () => {
  test('one poll lists no partitions: offsets survive, and nothing repeats', async () => {
    const world = await topicWorld("'subscribe'='in,other'");
    await world.sql(start());
    await world.kafka.send('in', numbers(0, 3));
    await landed(world);
    await world.kafka.send('other', ['3']);
    world.intercept = async ({ name }, send) =>
      name === 'kafka.topics' ? (await send()).filter((it) => it.name !== 'in') : send();
    await world.pass(3);
    world.intercept = ({ name }, send) => (name === 'kafka.topics' ? Promise.resolve([]) : send());
    await world.pass(3);
    world.intercept = (_, send) => send();
    await world.kafka.send('in', ['4']);
    expect(await landed(world)).toEqual(range(0, 5));
  });

  const losses = {
    'records are deleted beyond the saved offset': [
      async ({ kafka }) => {
        await kafka.send('in', numbers(3, 8));
        await kafka.deleteRecords([{ topic: 'in', partition: 0, offset: 6 }]);
      },
      'Topic "in" partition 0 has lost offsets 3 to 5 (3 in all)',
      [0, 1, 2, 6, 7],
    ],
    'the topic is created again, and has grown past the saved offset': [
      async ({ kafka }) => {
        await kafka.deleteTopic('in');
        await kafka.send('in', numbers(10, 15));
      },
      'created again. It had been read up to offset 3, and now starts at offset 0 and ends at 5',
      [0, 1, 2, 10, 11, 12, 13, 14],
    ],
    'the topic is created again, and is empty': [
      ({ kafka }) => kafka.deleteTopic('in').then(() => kafka.createTopic('in')),
      'created again',
      [0, 1, 2],
    ],
  };

  test.each(Object.keys(losses))('%s: a failure with the numbers, or if allowed, the survivors once', async (name) => {
    const [lose, message, survivors] = losses[name];
    const world = await topicWorld();
    await world.kafka.send('in', numbers(0, 3));
    await world.sql(`${start()}; AWAIT STREAM job`);
    await lose(world);
    await expect(landed(world)).rejects.toThrow(message);
    await world.sql(`ALTER TABLE source SET TBLPROPERTIES ('failOnDataLoss'='false'); ${start()}`);
    expect(await landed(world)).toEqual(survivors);
    expect((await world.describe('job')).warnings).toContain(message);
    await world.kafka.send('in', ['20']);
    expect(await landed(world)).toEqual([...survivors, 20]);
  });

  test.each(Object.keys(losses))('%s between the plan and the fetch', async (name) => {
    const [lose, message] = losses[name];
    const world = await topicWorld();
    await world.kafka.send('in', numbers(0, 3));
    await world.sql(`${start()}; AWAIT STREAM job`);
    await world.kafka.send('in', ['3']);
    let lost: Promise<unknown>;
    world.intercept = async ({ name: call }, send) => {
      if (call === 'kafka.fetch') lost ??= lose(world);
      await lost;
      return send();
    };
    await expect(landed(world)).rejects.toThrow(message);
    expect(await world.column('SELECT n FROM sink')).toEqual([0, 1, 2]);
  });

  test('a compacted topic is read to its end, over gaps and past a tombstone', async () => {
    const world = await topicWorld(`${EARLIEST}, 'maxOffsetsPerTrigger'='2'`);
    await world.kafka.send('in', [
      ...range(0, 9).map((n) => ({ key: n < 1 ? 'a' : n < 7 ? 'b' : 'c', value: `${n}` })),
      { key: 'c' },
    ]);
    world.kafka.compact('in');
    await world.sql(start());
    expect(await landed(world)).toEqual([0, 6]);
    expect(await world.describe('job')).toMatchObject({ backlog: 0 });
  });

  test('a fetch gives only earlier offsets, and then there is a gap: the reader reaches the end', async () => {
    const world = await topicWorld();
    for (const key of ['a', 'b', 'b', 'b']) await world.kafka.send('in', [{ key, value: key === 'a' ? '0' : '3' }]);
    world.kafka.compact('in');
    world.intercept = ({ name, args }, send) =>
      name === 'kafka.fetch' && args[0][0].offset < 3 ? world.kafka.fetch([{ ...args[0][0], offset: 0 }], 1) : send();
    expect(await world.column('SELECT n FROM source')).toEqual([0, 3]);
  });

  test('a broker that gives nothing where it has offsets is a fault, and no reason to skip them', async () => {
    const world = await topicWorld();
    await world.kafka.send('in', ['1']);
    world.intercept = async ({ name }, send) =>
      name === 'kafka.fetch' ? [{ records: new Uint8Array(0), aborted: [], end: 1 }] : send();
    await expect(world.sql('SELECT n FROM source')).rejects.toThrow('gives nothing at offset 0');
  });

  test('offsets 0 to 9 are committed, and then 5 to 14 are delivered: 15 rows', async () => {
    const world = await topicWorld(`${EARLIEST}, 'maxOffsetsPerTrigger'='10'`);
    await world.kafka.send('in', numbers(0, 5));
    await world.kafka.send('in', numbers(5, 15));
    await world.sql(start());
    expect(await landed(world)).toEqual(range(0, 15));
    expect(await world.describe('job')).toMatchObject({ batches: 2, input_rows: 15 });
  });

  test('garbage among 100 good records: the reject keeps its bytes and offset', async () => {
    const world = await topicWorld();
    await world.kafka.send('in', [...numbers(0, 50), { value: [0xff, 0, 0x22, 10] }, ...numbers(50, 100)]);
    await world.sql(start());
    await expect(landed(world)).rejects.toThrow('topic in partition 0 offset 50');
    await world.sql(start(`${EVERY_SECOND}, 'bad_records_action'='REDIRECT'`));
    expect(await landed(world)).toEqual(range(0, 100));
    const reject = { source: 'topic in partition 0 offset 50', line: null, bytes: '/wAiCg==' };
    expect(await world.sql('SHOW BAD RECORDS FOR STREAM job')).toMatchObject([reject]);
  });

  test('insert, delete, tombstone, insert: the stream goes on, with one row', async () => {
    const world = new World();
    const events = [
      { op: 'c', after: { id: 1, v: 'a' } },
      { op: 'd', before: { id: 1, v: 'a' } },
      null,
      { op: 'c', after: { id: 1, v: 'b' } },
    ];
    await world.kafka.send(
      'in',
      events.map((event) => ({ key: '1', value: event && JSON.stringify(event) })),
    );
    const rows = await world.sql(`
      CREATE TABLE source (id INT, v STRING, _offset BIGINT) TBLPROPERTIES (${KAFKA}, ${EARLIEST}, 'record_format'='debezium-json');
      CREATE TABLE sink (id INT, v STRING, _offset BIGINT, PRIMARY KEY (id) NOT ENFORCED) TBLPROPERTIES ('streaming'='true');
      ${start(EVERY_SECOND, 'SELECT * FROM source')}; AWAIT STREAM job; SELECT * FROM sink`);
    expect(rows).toEqual([{ id: 1, v: 'b', _offset: 3 }]);
  });
});

describe('a query', () => {
  async function query(columns: string, options: string, records, sql = 'SELECT * FROM t') {
    const world = new World();
    await world.kafka.send('in', records);
    return world.sql(`CREATE TABLE t ${columns} TBLPROPERTIES (${KAFKA}, 'subscribe'='in' ${options}); ${sql}`);
  }

  test("with no columns declared gives Spark's", async () => {
    const records = [
      {
        key: 'k',
        value: 'v',
        timestamp: 1500,
        headers: [
          ['h', 'x'],
          ['h', null],
        ],
      },
      { timestamp: 0 },
    ];
    const place = { topic: 'in', partition: 0, timestampType: 0 };
    expect(await query('', ", 'includeHeaders'='true'", records)).toEqual([
      {
        ...place,
        key: 'aw==',
        value: 'dg==',
        offset: 0,
        timestamp: '1970-01-01 00:00:01.5',
        headers: [
          { key: 'h', value: 'eA==' },
          { key: 'h', value: null },
        ],
      },
      { ...place, key: null, value: null, offset: 1, timestamp: '1970-01-01 00:00:00', headers: null },
    ]);
  });

  test('filters on metadata and on fields alike, and a message may hold several objects or none', async () => {
    const records = [
      { key: 'a', value: '{"n":1}' },
      { key: 'b' },
      { key: 'c', value: '[{"n":2},\n{"n":3}]' },
      { value: '' },
      { key: 'd', value: '{"n":4}' },
    ];
    const sql = "SELECT _offset, n, _key FROM t WHERE _key > 'a' AND n <> 2";
    expect(await query('(_key STRING, n INT, _offset BIGINT)', ", 'record_format'='json'", records, sql)).toEqual([
      { _offset: 2, n: 3, _key: 'c' },
      { _offset: 4, n: 4, _key: 'd' },
    ]);
  });

  test('reads CSV by default, with a delimiter, a line end, and a line inside quotes', async () => {
    expect(
      await query('(n INT, s STRING)', ", 'delimiter'='|', 'comment'='my topic'", ['1|a,b\r\n', '2|"x\ny"|more', '3']),
    ).toEqual([
      { n: 1, s: 'a,b' },
      { n: 2, s: 'x\ny' },
      { n: 3, s: null },
    ]);
  });

  test('keeps between the offsets given', async () => {
    const bounds = `, 'startingOffsets'='{"in":{"0":2}}', 'endingOffsets'='{"in":{"0":4}}'`;
    expect(await query('(n INT)', bounds, numbers(0, 9))).toEqual([{ n: 2 }, { n: 3 }]);
  });

  test('reads more messages than one step holds, and one larger than a step', async () => {
    const records = [...range(0, 20_000).map((n) => `{"n":${n}}`), `{"s":"${'x'.repeat(2 << 20)}","n":0}`];
    const sql = 'SELECT sum(n) AS n, max(length(s)) AS s, max(_offset) AS last FROM t';
    expect(await query('(n INT, s STRING, _offset BIGINT)', ", 'record_format'='json'", records, sql)).toEqual([
      { n: (20_000 * 19_999) / 2, s: 2 << 20, last: 20_000 },
    ]);
  });
});

test.each([
  ['(n INT)', '', 'names no Kafka topic'],
  ['(n INT)', "'subscribe'='a', 'assign'='{}'", "cannot stand beside 'subscribe'"],
  ['(n INT)', "'subscribe'='a b'", 'no name of a topic'],
  ['(n INT)', "'subscribePattern'='('", 'not a regular expression'],
  ['(n INT)', `'assign'='{"a":[-1]}'`, 'must be JSON such as'],
  ['(n INT)', "'subscribe'='a', 'startingOffsets'='first'", 'or be earliest or latest'],
  ['(n INT)', "'subscribe'='a', 'startingTimestamp'='2026-01-01'", 'milliseconds since 1970'],
  [
    '(n INT)',
    "'subscribe'='a', 'kafka.auto.offset.reset'='earliest'",
    '\'kafka.auto.offset.reset\' of table "t" is not supported',
  ],
  ['(n INT)', "'subscribe'='a', 'header'='true'", '\'header\' of table "t" is not supported'],
  ['(n INT)', "'topic'='a', 'kafka.compression.type'='zstd'", 'must be one of none, gzip, snappy'],
  ['(value INT)', "'subscribe'='a'", "Declare it as BINARY or STRING, or set 'record_format'"],
  ['(n INT, _offset INT)', "'subscribe'='a'", 'Declare it as BIGINT'],
  ['(key STRING)', "'topic'='a'", 'has no column "value"'],
  ['', "'subscribe'='a', 'record_format'='json'", 'needs a list of the columns'],
  ['(n INT, d DATE) PARTITIONED BY (d)', "'subscribe'='a'", 'Remove PARTITIONED BY'],
])('CREATE TABLE t %s with %s is refused', async (columns, options, message) => {
  const sql = `CREATE TABLE t ${columns} TBLPROPERTIES (${[KAFKA, options].filter(Boolean)})`;
  await expect(new World().sql(sql)).rejects.toThrow(message);
});
