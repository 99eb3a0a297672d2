/** Kafka tables against a real broker, with Java's producer, consumer and Avro as the judges. One broker serves them all. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { avroSchemaFor } from '../../src/formats/avro/schema.ts';
import { parseType } from '../../src/sql/parse.ts';
import { copyExamples, runScript } from '../docs/example-folders.ts';
import { temporaryFolder } from '../platform/local-services.ts';
import { runSql } from '../runtimes/client.ts';
import { startDev } from '../runtimes/dev-process.ts';
import { lambdaRuntime } from '../runtimes/lambda-runtime.ts';
import { workerRuntime } from '../runtimes/worker-runtime.ts';
import { range } from '../simulation/numbers.ts';
import { faults } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';
import { type KafkaPeer, startKafka, USER } from './peers/kafka.ts';

const CONTINUOUS = "STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')";
const PATIENTLY = "TIMEOUT '110 seconds'";
const HEADERS = 'ARRAY<STRUCT<key: STRING, value: BINARY>>';

let broker: KafkaPeer;
beforeAll(async () => {
  broker = await startKafka({ secure: true });
});
afterAll(() => broker?.stop());

const at = (servers = broker.servers) => `'format'='kafka', 'kafka.bootstrap.servers'='${servers}'`;
const reading = (topic: string) => `${at()}, 'subscribe'='${topic}', 'startingOffsets'='earliest'`;
const writing = (topic: string) => `${at()}, 'topic'='${topic}', 'streaming'='true'`;
const keyed = (numbers: number[]) => numbers.map((n) => ({ key: `${n}`, value: `${n}` }));
const numbersIn = async (topic: string) =>
  (await broker.consume(topic)).map(({ value }) => Number(value)).sort((a, b) => a - b);

/** Everything but Kafka is in memory, so that a function can be stopped at any request. */
function worldOnBroker() {
  const world = Object.assign(new World(), { kafka: Object.assign(broker.client, { connections: [] }) });
  world.now = Date.now();
  return world;
}

async function copying(sql: (text: string) => Promise<unknown>, name: string, options = '') {
  await broker.client.createTopic(`${name}_in`, 2);
  await broker.client.createTopic(`${name}_out`, 3);
  await sql(`
    CREATE TABLE ${name}_source (key STRING, value STRING) TBLPROPERTIES (${reading(`${name}_in`)} ${options});
    CREATE TABLE ${name}_sink (key STRING, value STRING) TBLPROPERTIES (${writing(`${name}_out`)})`);
  const start = `START STREAM ${name} ON TABLE ${name}_sink ${CONTINUOUS} AS SELECT * FROM ${name}_source`;
  await sql(start);
  return start;
}

describe.each([
  ['worker', workerRuntime],
  ['lambda', lambdaRuntime],
])('the %s bundle', (name, open) => {
  let home;
  let runtime;
  const sql = (text: string) => runSql(runtime.request, text);
  beforeAll(async () => {
    home = temporaryFolder();
    vi.stubEnv('HEADRACE_SECRET_KAFKA_LOGIN', JSON.stringify(USER));
    vi.stubEnv('HEADRACE_SECRET_KAFKA_CA', readFileSync(broker.certificate, 'utf8'));
    // workerd takes its authorities from here. Node has read this variable long ago, so Lambda's come from the table.
    vi.stubEnv('NODE_EXTRA_CA_CERTS', broker.certificate);
    runtime = await open(home);
  });
  afterAll(async () => {
    await runtime?.stop();
    vi.unstubAllEnvs();
    rmSync(home, { recursive: true, force: true });
  });

  test("Java's records arrive once, in every codec and less the aborted ones", async () => {
    await broker.client.createTopic(`${name}_mixed`, 2);
    const json = (n: number) => JSON.stringify({ n, text: 'é'.repeat(Math.abs(n) % 200) });
    for (const [i, codec] of ['none', 'gzip', 'snappy', 'lz4', 'zstd'].entries()) {
      // Batches of several blocks, whatever the codec.
      const config = { 'compression.type': codec, 'batch.size': '400000', 'linger.ms': '50' };
      await broker.produce(`${name}_mixed`, range(2000 * i, 2000 * i + 1990).map(json), { config });
      await broker.produce(`${name}_mixed`, [json(-1), json(-2)], { config, transaction: 'abort' });
      await broker.produce(`${name}_mixed`, range(2000 * i + 1990, 2000 * i + 2000).map(json), {
        config,
        transaction: 'commit',
      });
    }
    await expect.poll(async () => (await broker.consume(`${name}_mixed`)).length).toBe(10_000);
    const rows = await sql(`
      CREATE TABLE mixed (n INT, text STRING) TBLPROPERTIES (${reading(`${name}_mixed`)}, 'record_format'='json', 'maxOffsetsPerTrigger'='3000');
      CREATE TABLE landed (n INT, text STRING) TBLPROPERTIES ('streaming'='true');
      START STREAM ${name}_mixed ON TABLE landed STMPROPERTIES ('trigger'='AvailableNow') AS SELECT * FROM mixed;
      AWAIT STREAM ${name}_mixed ${PATIENTLY};
      SELECT * FROM landed ORDER BY n`);
    expect(rows.map((row) => JSON.stringify(row))).toEqual(range(0, 10_000).map(json));
    const ends = await broker.client.offsets(
      [0, 1].map((partition) => ({ topic: `${name}_mixed`, partition })),
      'latest',
    );
    expect(Object.values(await broker.groupOffsets(`headrace-${name}_mixed`))).toEqual(ends);
  });

  test("Java's consumer finds each message of our sink where Java's producer puts it, with its headers and time", async () => {
    const [from, to] = [`${name}_java`, `${name}_ours`];
    for (const topic of [from, to]) await broker.client.createTopic(topic, 7);
    const records = range(0, 200).map((n) => ({
      key: `${n}ключ`.repeat(3).slice(0, n % 17),
      value: n % 10 === 0 ? null : `${n}`,
      timestamp: 1_700_000_000_000 + ((n * 7919) % 1000),
      headers: range(0, n % 3).map((i) => [`h${i}`, i === 0 ? `${n}` : null]),
    }));
    await broker.produce(from, records);
    const codec = name === 'worker' ? 'snappy' : 'gzip';
    await sql(`
      CREATE TABLE java TBLPROPERTIES (${reading(from)}, 'includeHeaders'='true');
      CREATE TABLE ours (key BINARY, value BINARY, timestamp TIMESTAMP, headers ${HEADERS})
        TBLPROPERTIES (${writing(to)}, 'kafka.compression.type'='${codec}');
      START STREAM copy ON TABLE ours STMPROPERTIES ('trigger'='Once') AS SELECT key, value, timestamp, headers FROM java;
      AWAIT STREAM copy ${PATIENTLY}`);
    const expected = await broker.consume(from);
    expect(expected).toHaveLength(200);
    expect(await broker.consume(to)).toEqual(expected);
  });

  describe('with TLS', () => {
    let tables = 0;
    const trust = name === 'lambda' ? ", 'kafka.ssl.truststore.certificates'='{{secret:kafka-ca}}'" : '';
    const login = (mechanism: string, password: string, trusted = trust) =>
      `${at(broker.secureServers)}, 'kafka.security.protocol'='SASL_SSL', 'kafka.sasl.mechanism'='${mechanism}' ${trusted},
       'kafka.sasl.jaas.config'='LoginModule required username="${USER.name}" password="${password}";'`;
    const echo = (options: string, table = `${name}_tls${tables++}`) =>
      sql(`CREATE TABLE ${table} (value STRING) TBLPROPERTIES (${options}, 'topic'='${table}');
           INSERT INTO ${table} VALUES (repeat('x', 500000)); SELECT length(value) AS n FROM ${table}`);

    test.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])(
      '%s works, with a password that is a secret',
      async (mechanism) => {
        expect(await echo(login(mechanism, '{{secret:kafka-login#password}}'))).toEqual([{ n: 500_000 }]);
      },
    );

    test.each(['PLAIN', 'SCRAM-SHA-512'])(
      'a wrong password for %s names the broker, and is not shown',
      async (mechanism) => {
        const { code, message } = await echo(login(mechanism, 'hunter2')).catch((error) => error);
        expect([code, message]).toEqual([
          'ACCESS_DENIED',
          expect.stringContaining(`${broker.secureServers} refused the login`),
        ]);
        expect(message).not.toContain('hunter2');
      },
    );

    test('a certificate that cannot be checked is refused', async () => {
      const otherwise = name === 'lambda' ? '' : ", 'kafka.ssl.truststore.certificates'='{{secret:kafka-ca}}'";
      const message =
        name === 'lambda' ? `TLS with Kafka broker ${broker.secureServers} failed` : 'NODE_EXTRA_CA_CERTS';
      await expect(echo(login('PLAIN', USER.password, otherwise))).rejects.toThrow(message);
    });

    test('a table without it is told which broker would not talk', async () => {
      await expect(echo(at(broker.secureServers))).rejects.toThrow(
        new RegExp(`${broker.secureServers}.*'kafka.security.protocol'`),
      );
    });
  });
});

describe('a function', () => {
  const run = (stream: string) => ({ kind: 'run', stream }) as const;
  const LEASE = 31_000;

  test('that dies at each step of a batch leaves no loss and no duplicate', async () => {
    const world = worldOnBroker();
    await copying((text) => world.sql(text), 'dies');
    let step = 0;
    for (let died = true; died; step++) {
      await broker.produce('dies_in', keyed(range(4 * step, 4 * step + 4)));
      died = await world.handle(run('dies'), faults['dies at'](step)).then(
        () => false,
        () => true,
      );
      world.now += LEASE;
      await world.handle(run('dies'));
    }
    expect(step).toBeGreaterThan(20);
    expect(await numbersIn('dies_out')).toEqual(range(0, 4 * step));
    expect((await broker.consume('dies_out', 'read_uncommitted')).length).toBeGreaterThan(4 * step);
  });

  test('that stalls at each step while a second runs does not either, nor when the broker then forgets its groups', async () => {
    const world = worldOnBroker();
    const start = await copying((text) => world.sql(text), 'two');
    let step = 0;
    for (let stalled = true; stalled; step++) {
      await broker.produce('two_in', keyed(range(4 * step, 4 * step + 4)));
      let seen = 0;
      await world.handle(run('two'), async (_, send) => {
        if (seen++ !== step) return send();
        world.now += LEASE;
        await world.handle(run('two'));
        if (step % 2 === 0) await broker.forgetGroups();
        return send();
      });
      stalled = seen > step;
    }
    await world.sql('AWAIT STREAM two; STOP STREAM two');
    expect(await broker.forgetGroups()).toContain('headrace-two');
    await broker.produce('two_in', keyed([4 * step]));
    await world.sql(`${start}; AWAIT STREAM two`);
    expect(await numbersIn('two_out')).toEqual(range(0, 4 * step + 1));
  });
});

describe('a topic', () => {
  test('that gains a partition, loses records and is created again', async () => {
    const world = worldOnBroker();
    const start = await copying((text) => world.sql(text), 'life');
    await broker.growTopic('life_in', 3);
    await broker.produce(
      'life_in',
      range(0, 3).map((n) => ({ value: `${n}`, partition: 2 })),
    );
    await world.sql('AWAIT STREAM life');
    await broker.produce(
      'life_in',
      range(3, 8).map((n) => ({ value: `${n}`, partition: 2 })),
    );
    await broker.client.deleteRecords([{ topic: 'life_in', partition: 2, offset: 6 }]);
    await expect(world.sql('AWAIT STREAM life')).rejects.toThrow('partition 2 has lost offsets 3 to 5');
    await world.sql(
      `ALTER TABLE life_source SET TBLPROPERTIES ('failOnDataLoss'='false'); ${start}; AWAIT STREAM life`,
    );
    await broker.client.deleteTopic('life_in');
    await broker.client.createTopic('life_in', 3);
    await broker.produce(
      'life_in',
      range(10, 20).map((n) => ({ value: `${n}`, partition: 2 })),
    );
    await world.sql('AWAIT STREAM life');
    expect((await world.describe('life')).warnings).toContain(
      'partition 2 was deleted and created again. It had been read up to offset 8',
    );
    expect(await numbersIn('life_out')).toEqual([0, 1, 2, 6, 7, ...range(10, 20)]);
  });

  test("that is compacted gives what Java's consumer gets, from its start and from a time", async () => {
    await broker.client.createTopic('compact', 1, {
      'cleanup.policy': 'compact',
      'segment.ms': '1000',
      'min.cleanable.dirty.ratio': '0',
    });
    for (const round of range(0, 4)) {
      const records = range(0, 20).map((n) => ({
        key: `${n % (20 - 5 * round)}`,
        value: n === 19 ? null : `${n}`,
        timestamp: 5000 * (round + 1),
      }));
      await broker.produce('compact', records, { transaction: round === 1 ? 'abort' : 'commit' });
    }
    await broker.produce('compact', [{ key: 'last', value: 'rolls the segment', timestamp: Date.now() + 5000 }]);
    await expect.poll(async () => (await broker.consume('compact')).length).toBe(21);
    const expected = (await broker.consume('compact')).map(({ offset, key, value }) => ({ offset, key, value }));
    const world = worldOnBroker();
    const select = (table: string, options: string) =>
      world.sql(
        `CREATE TABLE ${table} (offset BIGINT, key STRING, value STRING) TBLPROPERTIES (${at()}, 'subscribe'='compact' ${options}); SELECT * FROM ${table}`,
      );
    expect(await select('whole', '')).toEqual(expected);
    expect(await select('late', ", 'startingTimestamp'='6000'")).toEqual(expected.filter(({ offset }) => offset > 20));
  });
});

test("Java's Avro reads what we write, and we read what it writes", async () => {
  const columns = `b BOOLEAN, i INT, l BIGINT, f FLOAT, d DOUBLE, s STRING, x BINARY, day DATE, t TIMESTAMP, p DECIMAL(8,2),
    big DECIMAL(30,0), a ARRAY<INT>, m MAP<STRING, STRING>, r STRUCT<n: INT>`;
  const schema = avroSchemaFor(parseType(columns).fields);
  const datum = {
    b: { boolean: true },
    i: { int: -2147483648 },
    l: { long: -9007199254740991 },
    f: { float: 0.5 },
    d: { double: -1e300 },
    s: { string: 'é€' },
    x: { bytes: '\x00\xff' },
    day: { int: -1 },
    t: { long: 1_000_001 },
    p: { bytes: '\xff\x7f' },
    big: { bytes: `\x01${'\x00'.repeat(10)}` },
    a: { array: [{ int: 1 }, null] },
    m: { map: { k: { string: 'v' } } },
    r: { Struct1: { n: null } },
  };
  const empty = Object.fromEntries(Object.keys(datum).map((field) => [field, null]));
  await broker.client.createTopic('avro_in');
  await broker.produce('avro_in', [
    { value: await broker.toAvro(schema, datum) },
    { value: await broker.toAvro(schema, empty) },
  ]);
  const rows = await worldOnBroker().sql(`
    CREATE TABLE theirs (${columns}) TBLPROPERTIES (${reading('avro_in')}, 'record_format'='avro');
    CREATE TABLE ours (${columns}) TBLPROPERTIES (${writing('avro_out')}, 'record_format'='avro');
    INSERT INTO ours SELECT * FROM theirs; SELECT * FROM theirs`);
  const numbers = { i: -2147483648, l: -9007199254740991, f: 0.5, d: -1e300, p: '-1.29', big: `${2n ** 80n}` };
  const others = { b: true, s: 'é€', x: 'AP8=', day: '1969-12-31', t: '1970-01-01 00:00:01.000001' };
  expect(rows).toEqual([{ ...numbers, ...others, a: [1, null], m: { k: 'v' }, r: { n: null } }, empty]);
  const written = [];
  for (const { value } of await broker.consume('avro_out', 'read_committed', 'base64')) {
    written.push(await broker.fromAvro(schema, Buffer.from(value, 'base64')));
  }
  expect(written).toEqual([datum, empty]);
});

test('the example feeds its topic, and each run reads what it sent', async ({ onTestFinished }) => {
  const cwd = copyExamples();
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  const script = join(cwd, 'examples/kafka-to-table/stream.sql');
  writeFileSync(script, readFileSync(script, 'utf8').replaceAll('localhost:9092', broker.servers));
  const [header, home, cart] = ['visitor,page,slow', 'ann,/,false', 'ann,/cart,true'];
  expect(await runScript('kafka-to-table', cwd)).toEqual([header, home, cart]);
  expect(await runScript('kafka-to-table', cwd)).toEqual([header, home, home, cart, cart]);
  const sent = await broker.consume('headrace-clicks');
  expect([sent.length, sent[0]]).toMatchObject([6, { key: 'ann', value: '{"page":"/","ms":40}' }]);
});

test('a running system is killed, the broker is killed, and leaders move, with no loss and no duplicate', async ({
  onTestFinished,
}) => {
  const home = temporaryFolder();
  let dev = await startDev(home);
  onTestFinished(async () => {
    await dev.kill('SIGTERM');
    await dev.gone;
    rmSync(home, { recursive: true, force: true });
  });
  const sql = (text: string) => dev.sql(text);
  let sent = 0;
  /** Leaves the stream in the middle of a backlog. */
  async function feed() {
    const before = (await broker.consume('live_out')).length;
    await broker.produce('live_in', keyed(range(sent, sent + 400)));
    sent += 400;
    await sql("AWAIT STREAM live TIMEOUT '1 second'").catch(() => {});
    await expect.poll(async () => (await broker.consume('live_out')).length).toBeGreaterThan(before);
  }
  await copying(sql, 'live', ", 'maxOffsetsPerTrigger'='20'");

  await feed();
  await dev.kill('SIGKILL');
  await dev.gone;
  dev = await startDev(home);

  await feed();
  await broker.restart(async () => {
    const unreachable = `Kafka broker ${broker.servers} cannot be reached`;
    await expect(sql('SELECT * FROM live_source')).rejects.toThrow(unreachable);
    await expect.poll(async () => (await sql('DESCRIBE STREAM live'))[0].last_error).toContain(broker.servers);
  });

  await broker.addBroker();
  await feed();
  await broker.movePartition('live_in', 0, 2);
  await broker.movePartition('live_out', 1, 2);
  await feed();
  await sql(`AWAIT STREAM live ${PATIENTLY}`);
  expect(await numbersIn('live_out')).toEqual(range(0, sent));
});
