/** Topics as a sink: what is written, and that whatever befalls a function, a committed reader gets it once. */

import { describe, expect, test } from 'vitest';
import { HeadraceError } from '../../src/errors.ts';
import { Cluster } from '../../src/platform/kafka/cluster.ts';
import { Unreachable } from '../../src/platform/kafka/kafka.ts';
import { range } from '../simulation/numbers.ts';
import { countRequests, faults, pausingAtEachRequest, type Victim } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';
import { EARLIEST, EVERY_SECOND, KAFKA, numbers, start } from './topics.ts';

const OUTBOX = 'file:///state/streams/outbox/';
const valuesIn = (world: World, topic = 'out') => world.kafka.read(topic).map(({ value }) => value);

async function insert(columns: string, options: string, values: string, world = new World()) {
  await world.sql(`CREATE TABLE t (${columns}) TBLPROPERTIES (${KAFKA} ${options}); INSERT INTO t ${values}`);
  return world;
}

describe('INSERT', () => {
  test('writes keys, headers, partitions, times and tombstones, and leaves nothing behind', async () => {
    const world = new World();
    await world.kafka.createTopic('out', 3);
    const columns =
      'key STRING, value BINARY, headers ARRAY<STRUCT<key: STRING, value: BINARY>>, partition INT, timestamp TIMESTAMP';
    const rows = `VALUES ('a', X'31', array(named_struct('key', 'h', 'value', X'32')), 2, TIMESTAMP '1970-01-01 00:00:01.5'), (NULL, NULL, NULL, 0, NULL)`;
    await insert(columns, ", 'topic'='out', 'kafka.compression.type'='gzip'", rows, world);
    expect(world.kafka.read('out')).toEqual([
      { partition: 0, offset: 0, key: null, value: null, headers: [], timestamp: world.now },
      { partition: 2, offset: 0, key: 'a', value: '1', headers: [['h', '2']], timestamp: 1500 },
    ]);
    expect([world.urls(OUTBOX), world.kafka.groups.size]).toEqual([[], 0]);
  });

  test("sends each row to its own topic, unless the option names one, as Spark's does", async () => {
    const rows = "VALUES ('a', '1'), ('b', '2'), ('a', '3')";
    const world = await insert('topic STRING, value STRING', '', rows);
    expect([valuesIn(world, 'a'), valuesIn(world, 'b')]).toEqual([['1', '3'], ['2']]);
    expect(valuesIn(await insert('topic STRING, value STRING', ", 'topic'='out'", rows))).toEqual(['1', '2', '3']);
  });

  test.each([
    ['json', '{"n":1,"s":"a,\\"b"}', '{"s":""}'],
    ['csv', '1,"a,\\"b"', ',""'],
    [
      'debezium-json',
      '{"before":null,"after":{"n":1,"s":"a,\\"b"},"op":"c"}',
      '{"before":null,"after":{"n":null,"s":""},"op":"c"}',
    ],
    ['avro', '\x02\x02\x02\x08a,"b', '\x00\x02\x00'],
  ])('encodes its own columns as %s', async (format, ...values) => {
    const world = await insert(
      'n INT, _key STRING, s STRING',
      `, 'topic'='out', 'record_format'='${format}'`,
      `VALUES (1, 'k', 'a,"b'), (NULL, NULL, '')`,
    );
    expect(world.kafka.read('out')).toMatchObject([
      { key: 'k', value: values[0] },
      { key: null, value: values[1] },
    ]);
    expect((await world.sql('SELECT * FROM t'))[0]).toMatchObject({ n: 1, _key: 'k', s: 'a,"b' });
  });

  test.each([
    ['value STRING, partition INT', "('a', 0), ('b', 1)", 'a row for partition 1. Use 0 to 0'],
    ['value STRING, timestamp TIMESTAMP', "('a', TIMESTAMP '1969-01-01')", 'before 1970'],
    ['value STRING', "('a'), (repeat('x', 2000000))", "Raise 'kafka.max.request.size'"],
    ['value STRING, headers ARRAY<STRUCT<key: STRING, value: BINARY>>', "('a', array(NULL))", 'NULL key'],
  ])('refuses %s with %s, and writes nothing', async (columns, rows, message) => {
    const world = new World();
    await expect(insert(columns, ", 'topic'='out'", `VALUES ${rows}`, world)).rejects.toThrow(message);
    expect([world.kafka.read('out', 'read_uncommitted'), world.urls(OUTBOX)]).toEqual([[], []]);
  });
});

test.each([
  ['update', ['0:1', '1:1', '0:2']],
  ['complete', ['0:1', '1:1', '0:2', '1:1']],
])('an aggregate in %s mode', async (mode, expected) => {
  const world = new World();
  await world.kafka.send('in', numbers(0, 3));
  const query = 'SELECT CAST(n % 2 AS STRING) AS key, CAST(count(*) AS STRING) AS value FROM source GROUP BY n % 2';
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES (${KAFKA}, ${EARLIEST}, 'maxOffsetsPerTrigger'='2');
    CREATE TABLE sink (key STRING, value STRING) TBLPROPERTIES (${KAFKA}, 'topic'='out', 'streaming'='true');
    ${start(`${EVERY_SECOND}, 'outputMode'='${mode}'`, query)}; AWAIT STREAM job`);
  const sent = world.kafka.read('out').map(({ key, value }) => `${key}:${value}`);
  expect([...sent.slice(0, 2).sort(), ...sent.slice(2).sort()]).toEqual(expected);
});

test("a stream of Spark's columns has a watermark, and takes no harm from a session's time zone", async () => {
  const world = new World();
  await world.kafka.send(
    'in',
    [1000, 2000, 60_000].map((timestamp) => ({ value: 'x', timestamp })),
  );
  const query = "SELECT CAST(count(*) AS STRING) AS value FROM source GROUP BY window(timestamp, '10 seconds')";
  await world.sql(`SET TIME ZONE 'Asia/Kolkata';
    CREATE TABLE source (value BINARY, timestamp TIMESTAMP, WATERMARK FOR timestamp AS timestamp - INTERVAL '1' SECOND)
      TBLPROPERTIES (${KAFKA}, ${EARLIEST});
    CREATE TABLE sink (value STRING) TBLPROPERTIES (${KAFKA}, 'topic'='out', 'streaming'='true');
    ${start(EVERY_SECOND, query)}; AWAIT STREAM job; SELECT * FROM sink`);
  expect(valuesIn(world)).toEqual(['2']);
});

describe('a function that copies a topic in two batches', () => {
  const RUN = { kind: 'run', stream: 'job' } as const;
  const LEASE_SECONDS = 31;
  const batchFunction: Victim = (world, intercept) => world.handle(RUN, intercept);
  const startCopy = start(
    "'trigger'='ProcessingTime', 'interval'='0 seconds'",
    'SELECT n, CAST(n AS STRING) AS _key FROM source',
  );
  const copied = (world: World) => valuesIn(world).map(Number).sort();

  async function arrange() {
    const world = new World();
    await world.kafka.send('in', numbers(0, 6));
    await world.kafka.createTopic('out', 2);
    await world.sql(`
      CREATE TABLE source (n INT) TBLPROPERTIES (${KAFKA}, ${EARLIEST}, 'maxOffsetsPerTrigger'='3');
      CREATE TABLE sink (n INT, _key STRING) TBLPROPERTIES (${KAFKA}, 'topic'='out', 'streaming'='true');
      ${startCopy}`);
    world.messages = [];
    return world;
  }

  async function expectEachOnce(world: World) {
    await world.kafka.send('in', numbers(6, 8));
    world.now += LEASE_SECONDS * 1000;
    await world.sql('AWAIT STREAM job');
    expect(copied(world)).toEqual(range(0, 8));
    expect(await world.describe('job')).toMatchObject({ status: 'Started', output_rows: 8, backlog: 0 });
  }

  test.each(Object.keys(faults))('%s each request in turn', async (fault) => {
    for (const faultAt of range(0, await countRequests(arrange, batchFunction))) {
      const world = await arrange();
      await batchFunction(world, faults[fault](faultAt)).catch(() => {});
      await expectEachOnce(world);
      expect(world.urls(OUTBOX)).toEqual([expect.stringMatching(/-published$/)]);
    }
  });

  test.each([false, true])('is paused while a second runs, and Kafka forgets its groups: %s', async (forgets) => {
    await pausingAtEachRequest(arrange, batchFunction, async (world, resume) => {
      world.now += LEASE_SECONDS * 1000;
      await world.handle(RUN);
      if (forgets) world.kafka.groups.clear();
      await resume();
      await expectEachOnce(world);
    });
  });

  test('is paused while STOP runs: the topic never changes after STOP, and a START a month later repeats nothing', async () => {
    await pausingAtEachRequest(arrange, batchFunction, async (world, resume) => {
      await world.sql('STOP STREAM job');
      const atStop = copied(world);
      expect(await world.describe('job')).toMatchObject({ output_rows: atStop.length });
      await resume();
      expect(copied(world)).toEqual(atStop);
      world.kafka.groups.clear();
      await world.sql(startCopy);
      await expectEachOnce(world);
      await world.sql('DROP STREAM job');
      expect(world.urls(OUTBOX)).toEqual([]);
    });
  });

  test('that is refused a login has its batch sent by a START with the options changed', async () => {
    const world = await arrange();
    const isRefused = (name) => name === 'kafka.producer' && world.kafka.connections.at(-1).clientId !== 'allowed';
    world.intercept = ({ name }, send) =>
      isRefused(name) ? Promise.reject(new HeadraceError('ACCESS_DENIED', 'No.')) : send();
    await expect(world.sql('AWAIT STREAM job')).rejects.toThrow('No.');
    await world.sql(`ALTER TABLE sink SET TBLPROPERTIES ('kafka.client.id'='allowed'); ${startCopy}`);
    await expectEachOnce(world);
  });

  test('and loses its broker for good leaves a stream that can still be dropped', async () => {
    const world = await arrange();
    const gone = () => Promise.reject(new Unreachable('The broker is gone.'));
    await world.handle(RUN, ({ name }, send) => (name === 'kafka.producer' ? gone() : send()));
    world.intercept = ({ name }, send) => (name.startsWith('kafka') ? gone() : send());
    await expect(world.sql('STOP STREAM job')).rejects.toMatchObject({
      code: 'TIMEOUT',
      message: 'The broker is gone.',
    });
    await world.sql('DROP STREAM job');
    expect([world.warnings, world.urls(OUTBOX)]).toEqual([[expect.stringContaining('did not reach its sink')], []]);
  });

  test('fails loudly if what it staged is gone', async () => {
    const world = await arrange();
    await world.handle(RUN, async ({ name }, send) => {
      if (name === 'kafka.producer') await world.objects.delete(world.urls(OUTBOX));
      return send();
    });
    expect(await world.describe('job')).toMatchObject({
      status: 'Failed',
      last_error: expect.stringContaining('have been deleted'),
    });
  });
});

test('a partition that failed in an otherwise good reply is asked for again, alone', async () => {
  const NOT_LEADER = 6;
  const entries = [0, 1].map((partition) => ({ topic: 'out', partition }));
  const metadata = {
    brokers: [{ nodeId: 1, host: '127.0.0.1', port: 0 }],
    topicMetadata: [
      { topic: 'out', topicErrorCode: 0, partitionMetadata: [0, 1].map((partitionId) => ({ partitionId, leader: 1 })) },
    ],
  };
  const cluster = Object.assign(new Cluster({}, { now: () => 0, sleep: async () => {} }), {
    onAny: async () => metadata,
    broker: () => ({}),
  });
  const asked = [];
  const replies = await cluster.onLeaders('write to', entries, async (_, led) => {
    asked.push(led.map(({ partition }) => partition));
    const errorCodeOf = (partition) => (partition === 1 && asked.length === 1 ? NOT_LEADER : 0);
    return [
      { topic: 'out', partitions: led.map(({ partition }) => ({ partition, errorCode: errorCodeOf(partition) })) },
    ];
  });
  expect(asked).toEqual([[0, 1], [1]]);
  expect(replies.map(({ errorCode }) => errorCode)).toEqual([0, 0]);
});
