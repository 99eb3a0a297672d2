/** Avro messages, written out by hand from the specification, and a schema registry on loopback. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { World } from '../simulation/world.ts';
import { EARLIEST, EVERY_SECOND, KAFKA, start } from './topics.ts';

const record = (fields: object, name = 'R') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const bare = (fields: object) => `'avroSchema'='${JSON.stringify(record(fields))}'`;
const bytes = (hex: string) => ({ value: Buffer.from(hex.replaceAll(' ', ''), 'hex') });

async function topicOf(columns: string, options: string, messages) {
  const world = new World();
  await world.kafka.send('in', messages);
  await world.sql(
    `CREATE TABLE source (${columns}) TBLPROPERTIES (${KAFKA}, ${EARLIEST}, 'record_format'='avro', ${options})`,
  );
  return world;
}

const select = async (columns, options, ...hex) =>
  (await topicOf(columns, options, hex.map(bytes))).sql('SELECT * FROM source');

test("the specification's examples: a record, an array and a union, with fields left out and added", async () => {
  const fields = { a: 'long', b: 'string', list: { type: 'array', items: 'long' }, u: ['null', 'string'] };
  expect(
    await select(
      'U STRING, a INT, list ARRAY<DOUBLE>, extra DATE',
      bare(fields),
      '36 06666f6f 04063600 020261',
      '7f 00 00 00',
    ),
  ).toEqual([
    { U: 'a', a: 27, list: [3, 27], extra: null },
    { U: null, a: -64, list: [], extra: null },
  ]);
});

test('enums, fixed, logical types, unions of several, and a record that holds itself', async () => {
  const fields = {
    e: { type: 'enum', name: 'E', namespace: 'n', symbols: ['A', 'B'] },
    again: 'n.E',
    d: { type: 'fixed', name: 'F', size: 2, logicalType: 'decimal', precision: 4, scale: 1 },
    t: { type: 'long', logicalType: 'timestamp-millis' },
    u: ['int', 'null', 'float'],
    next: ['null', 'R'],
  };
  const columns = 'e STRING, again STRING, d DECIMAL(6,2), t TIMESTAMP, u DOUBLE, next STRUCT<e: STRING>';
  const last = '00 02 0001 02 00 06 00';
  expect(await select(columns, bare(fields), `02 00 ff85 01 04 0000c03f 02 ${last}`, last)).toEqual([
    { e: 'B', again: 'A', d: '-12.30', t: '1969-12-31 23:59:59.999', u: 1.5, next: { e: 'A' } },
    { e: 'A', again: 'B', d: '0.10', t: '1970-01-01 00:00:00.001', u: 3, next: null },
  ]);
});

test.each([
  ['n TINYINT', { n: 'int' }, '8002', '128 does not fit TINYINT'],
  ['n STRING', { n: 'string' }, '0861', 'ends too soon'],
  ['n INT', { n: 'int' }, '0000000001 02', "set 'schema.registry.url'"],
  ['n INT', { n: ['null', 'int'] }, '04', 'picks number 2 of 2'],
  ['n INT', { n: ['string', 'int'] }, '0000', "Avro's string cannot be read as INT"],
  [
    'n INT',
    { n: 'int', many: { type: 'array', items: 'null' } },
    '00 feffffffffffffff7f 00',
    'far more parts than bytes',
  ],
  ['n INT', { n: 'int', self: 'R' }, '00'.repeat(200), 'nested deeper'],
])('%s of %j is a bad record for %s', async (columns, fields, hex, message) => {
  await expect(select(columns, bare(fields), hex)).rejects.toMatchObject({
    code: 'BAD_DATA',
    message: expect.stringContaining(message),
  });
});

test('any bytes give a row or a bad record', async () => {
  const fields = {
    a: { type: 'array', items: ['null', record({ s: 'string' }, 'S')] },
    m: { type: 'map', values: 'int' },
  };
  const random = fc.sample(fc.array(fc.constantFrom(0, 0, 0, 1, 2, 2, 3, 4, 0x80, 0xff), { maxLength: 9 }), {
    seed: 6,
    numRuns: 3000,
  });
  const options = `${bare(fields)}, 'bad_records_action'='FORCE'`;
  const world = await topicOf(
    'a ARRAY<STRUCT<s: STRING>>, m MAP<STRING, TINYINT>',
    options,
    random.map((value) => ({ value })),
  );
  const rows = await world.sql('SELECT * FROM source');
  expect(rows).toHaveLength(3000);
  expect(rows.filter(({ a }) => a !== null).length).toBeGreaterThan(10);
});

test.each([
  ["'subscribe'='a', 'avroSchema'='{'", 'it is not JSON'],
  ["'subscribe'='a', 'avroSchema'='\"int\"'", 'it is not a record'],
  [`'subscribe'='a', ${bare({ n: 'string' })}`, `in column "n", Avro's string cannot be read as INT`],
  [`'subscribe'='a', ${bare({ n: 'Other' })}`, 'it has no type "Other"'],
  [`'topic'='a', ${bare({ n: 'int', more: 'int' })}`, 'no column fills its field "more"'],
  ["'subscribe'='a', 'schema.registry.url'='registry:8081'", 'must be one http'],
  [
    `'subscribe'='a', 'schema.registry.url'='http://registry', ${bare({ n: 'int' })}`,
    '\'avroschema\' of table "t" is not supported',
  ],
])('a table with %s is refused', async (options, message) => {
  await expect(
    new World().sql(`CREATE TABLE t (n INT) TBLPROPERTIES (${KAFKA}, 'record_format'='avro', ${options})`),
  ).rejects.toThrow(message);
});

describe('with a schema registry', () => {
  /** Answers as Confluent's API reference says. */
  async function registry(paths: Record<string, object>) {
    const requests = [];
    const server = createServer(async (request, response) => {
      requests.push({ url: request.url, body: await text(request) });
      const isKnown = request.headers.authorization === `Basic ${btoa('me:hunter2')}`;
      const reply = paths[request.url];
      response.writeHead(isKnown ? (reply ? 200 : 404) : 401, { connection: 'close' });
      response.end(JSON.stringify(reply ?? { error_code: 40403, message: 'Schema not found' }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const options = (user = 'me:hunter2') =>
      `'schema.registry.url'='http://127.0.0.1:${server.address().port}/', 'basic.auth.user.info'='${user}'`;
    return { requests, options };
  }

  test('each message is read by the schema that it names, which is fetched once', async () => {
    const { options, requests } = await registry({
      '/schemas/ids/1': { schema: JSON.stringify(record({ n: 'int' })) },
      '/schemas/ids/258': {
        schema: JSON.stringify(record({ s: 'Kind', n: 'long' })),
        references: [{ name: 'Kind', subject: 'a/b', version: 3 }],
      },
      '/subjects/a%2Fb/versions/3': { schema: '{"type":"enum","name":"Kind","symbols":["x"]}' },
      '/schemas/ids/3': { schema: 'message M {}', schemaType: 'PROTOBUF' },
    });
    const messages = [
      '00 00000001 02',
      '00 00000102 00 04',
      '00 00000001 06',
      '00 00000003 00',
      '00 00000004 00',
      '7b7d',
    ];
    const world = await topicOf('n INT, s STRING', options(), messages.map(bytes));
    const rows = await world.sql(`CREATE TABLE sink (n INT, s STRING) TBLPROPERTIES ('streaming'='true');
      ${start(`${EVERY_SECOND}, 'bad_records_action'='REDIRECT'`, 'SELECT * FROM source')}; AWAIT STREAM job; SELECT * FROM sink`);
    expect(rows).toEqual([
      { n: 1, s: null },
      { n: 2, s: 'x' },
      { n: 3, s: null },
    ]);
    expect(requests).toHaveLength(5);
    const causes = (await world.sql('SHOW BAD RECORDS FOR STREAM job')).map(({ cause }) => cause);
    expect(causes).toEqual(
      [/PROTOBUF/, /registry does not have it/, /zero byte/].map((cause) => expect.stringMatching(cause)),
    );
  });

  test('a sink registers its schema and frames each message', async () => {
    const { options, requests } = await registry({ '/subjects/out-value/versions': { id: 258 } });
    const world = new World();
    const table = (name, user?) =>
      `CREATE TABLE ${name} (n INT) TBLPROPERTIES (${KAFKA}, 'topic'='out', 'record_format'='avro', ${options(user)}, ${bare({ n: 'long' })})`;
    await world.sql(`${table('t')}; INSERT INTO t VALUES (1), (-1)`);
    expect(world.kafka.read('out', 'read_committed', 'hex').map(({ value }) => value)).toEqual([
      '000000010202',
      '000000010201',
    ]);
    expect(JSON.parse(JSON.parse(requests[0].body).schema)).toEqual(record({ n: 'long' }));
    await expect(world.sql('INSERT INTO t VALUES (NULL)')).rejects.toThrow('Avro field "n" cannot be null');
    await expect(world.sql(`${table('u', 'me:wrong')}; INSERT INTO u VALUES (1)`)).rejects.toMatchObject({
      code: 'ACCESS_DENIED',
    });
  });
});
