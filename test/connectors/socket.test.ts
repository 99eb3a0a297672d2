import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { handleMessage } from '../../src/stream/triggers.ts';
import { World } from '../simulation/world.ts';

const PEOPLE = 'name STRING, age INT';
const AT_ONCE = "'trigger'='ProcessingTime', 'interval'='0 seconds'";
const ONCE = "'trigger'='Once'";

const source = (columns: string, options = '') => `CREATE TABLE source (${columns}) STORED BY carbondata
  TBLPROPERTIES ('format'='socket', 'host'='localhost', 'port'='8888' ${options})`;
const start = (properties: string) =>
  `START STREAM job ON TABLE sink STMPROPERTIES (${properties}) AS SELECT * FROM source`;

async function started({ columns = PEOPLE, options = '', properties = AT_ONCE } = {}) {
  const world = new World();
  const server = world.sockets.listen('localhost:8888');
  await world.sql(`${source(columns, options)}; CREATE TABLE sink (${columns}) WITH ('streaming'='true')`);
  await world.sql(start(properties));
  const rows = async () => (await world.sql('SELECT * FROM sink ORDER BY 1')).map((row) => Object.values(row));
  return { world, server, rows };
}

/** One function, which works for at most `seconds`. Each of `steps` is taken in turn, the next time that it sleeps. */
async function invoke(world: World, seconds: number, steps: (() => unknown)[] = []) {
  let stepping = Promise.resolve();
  const platform = world.platform(undefined, () => {
    stepping = stepping.then(async () => {
      await steps.shift()?.();
      await turn();
    });
    return stepping;
  });
  world.messages = [];
  await handleMessage(platform, { kind: 'run', stream: 'job' }, world.now + 5000 + seconds * 1000);
  await stepping;
  expect(steps).toEqual([]);
}

const pause = () => {};

describe('a line is', () => {
  const read = async (text: string, table = {}) => {
    const { world, server, rows } = await started({ properties: ONCE, ...table });
    server.send(text).hangUp();
    await world.sql('AWAIT STREAM job');
    return { world, rows: await rows() };
  };

  test.each([
    ['CSV by default', '', 'ann,31\r\n\nbob,4\n', ['ann', 31], ['bob', 4]],
    ['filled up with NULL, and cut to the columns', '', 'ann\nbob,4,x,y\n', ['ann', null], ['bob', 4]],
    ['split with no regard to quotes', '', '"ann,31\n"bob",4\n', ['"ann', 31], ['"bob"', 4]],
    ["quoted if the table has a 'quote'", `, 'quote'='"'`, '"a,n",31\n"bob",4\n', ['a,n', 31], ['bob', 4]],
    ["split at the 'delimiter'", ", 'delimiter'='||'", 'a,n||31\nbob||\n', ['a,n', 31], ['bob', null]],
    [
      'JSON, by name',
      ", 'record_format'='json'",
      '{"age":3,"name":"a"}\n\n{"name":"b","x":1}\n',
      ['a', 3],
      ['b', null],
    ],
    ['ended by the end of the connection', '', 'ann,31\nbob,4', ['ann', 31], ['bob', 4]],
    ['not taken for the start of a file', '', 'BZh91AY&SY,1\nx,2\n', ['BZh91AY&SY', 1], ['x', 2]],
  ])('%s', async (_, options, text, ...expected) => {
    expect((await read(text, { options })).rows).toEqual(expected);
  });

  test("whole in Spark's one column, with the time that it came if that is asked for", async () => {
    expect((await read('a,b\n\n', { columns: 'value STRING' })).rows).toEqual([[''], ['a,b']]);
    const table = { columns: 'value STRING, timestamp TIMESTAMP', options: ", 'includeTimestamp'='true'" };
    const { world, server, rows } = await started({ ...table, properties: AT_ONCE.replace('0 s', '60 s') });
    const at = (second: number, text: string) => () => {
      world.now = Date.UTC(2026, 0, 1, 0, 0, second);
      server.send(text);
    };
    await invoke(world, 40, [at(10, 'a\n'), pause, at(20, 'b\nc'), pause, at(30, ',d\n')]);
    expect(await rows()).toEqual([
      ['a', '2026-01-01 00:00:10'],
      ['b', '2026-01-01 00:00:20'],
      ['c,d', '2026-01-01 00:00:30'],
    ]);
  });

  test('a bad record by its address and number', async () => {
    await expect(read('ann,31\nbob,old\n')).rejects.toThrow('localhost:8888 line 2, column "age": "old" is not an INT');
    const properties = `${ONCE}, 'bad_records_action'='REDIRECT'`;
    const { world, server, rows } = await started({ properties });
    server.send('ann,31\nbob,old\n', ...Array(40).fill('x'.repeat(1 << 16)), ',1\ncy,5\n').hangUp();
    expect(await world.sql('AWAIT STREAM job; SHOW BAD RECORDS FOR STREAM job')).toMatchObject([
      { source: 'localhost:8888', line: 2, record: 'bob,old' },
      { line: 3, cause: 'the line is longer than the limit of 1 MB' },
    ]);
    expect(await rows()).toEqual([
      ['ann', 31],
      ['cy', 5],
    ]);
  });
});

test.each([
  [source(PEOPLE).replace(", 'port'='8888'", ''), 'Option \'port\' of table "source" is missing'],
  [source(PEOPLE).replace("'host'='localhost',", ''), 'Option \'host\' of table "source" is missing'],
  [source(PEOPLE).replace('8888', '65536'), 'must be 1 to 65535'],
  [source(PEOPLE).replace('localhost', 'localhost:8888'), 'must be a host name or an IP address'],
  [source(PEOPLE, ", 'record_format'='avro'"), 'must be one of csv, json, text'],
  [source(PEOPLE, ", 'record_format'='text'"), 'one STRING column'],
  [source(PEOPLE, ", 'header'='true'"), 'Option \'header\' of table "source" is not supported'],
  [source(PEOPLE, ", 'multiLine'='true'"), 'each line of a socket is a record'],
  [source(PEOPLE, ", 'includeTimestamp'='true'"), 'needs a last column "timestamp"'],
  [`${source(PEOPLE)}; SELECT * FROM source`, 'is a socket, which keeps no rows to query'],
])('a wrong definition or query is refused, case %#', async (sql, message) => {
  await expect(new World().sql(sql)).rejects.toThrow(message);
});

test('one connection serves many batches, and a line that is split between packets stays whole', async () => {
  const { world, server, rows } = await started();
  const [first, second] = [Buffer.from('zoë').subarray(0, 3), Buffer.from('zoë,3\n').subarray(3)];
  const packets = ['ann,3', '1\nbo', 'b,4\r', '\n', first, second];
  await invoke(
    world,
    10,
    packets.flatMap((packet) => [() => server.send(packet), pause]),
  );
  expect(await rows()).toEqual([
    ['ann', 31],
    ['bob', 4],
    ['zoë', 3],
  ]);
  expect(await world.describe('job')).toMatchObject({ batches: 3, input_rows: 3, last_error: null });
  expect(server.connections).toBe(1);
});

test('hand-overs lose no line, wherever they cut the text and whatever the interval', async () => {
  const lines = Array.from({ length: 12 }, (_, i) => [`n${String(i).padStart(2, '0')}`, i * 111]);
  const text = lines.map((line) => `${line}\n`).join('');
  const cuts = fc.array(fc.nat(text.length), { maxLength: 8 });
  const property = fc.asyncProperty(cuts, fc.constantFrom('0', '3600'), async (places, interval) => {
    const { world, server, rows } = await started({ properties: AT_ONCE.replace('0', interval) });
    const bounds = [0, ...places.toSorted((a, b) => a - b), text.length];
    for (let i = 1; i < bounds.length; i++) {
      await invoke(world, 2, [() => server.send(text.slice(bounds[i - 1], bounds[i]))]);
      expect(world.messages.some(({ at }) => at <= world.now)).toBe(true);
    }
    expect(await rows()).toEqual(lines);
    expect(await world.describe('job')).toMatchObject({ warnings: null, last_error: null });
  });
  await fc.assert(property, { seed: 6, numRuns: 15 });
});

test('a batch that begins just before the deadline is still committed', async () => {
  const { world, server, rows } = await started();
  world.intercept = ({ name }, send) => {
    if (name === 'objects.head') world.now += 3000;
    return send();
  };
  await invoke(world, 2, [() => server.send('ann,31\n')]);
  expect(await rows()).toEqual([['ann', 31]]);
});

test('the start of a line is continued only once', async () => {
  const { world, server, rows } = await started();
  await invoke(world, 1, [() => server.send('an')]);
  await invoke(world, 60, [() => server.send('n,3'), pause, pause, () => world.sql('STOP STREAM job')]);
  await world.sql(start(AT_ONCE));
  await invoke(world, 1, [() => server.send('bob,4\n')]);
  expect(await rows()).toEqual([['bob', 4]]);
});

test('STOP closes the connection within a second or so, and the status tells what was not committed', async () => {
  const { world, server, rows } = await started({ properties: AT_ONCE.replace('0', '3600') });
  let stoppedAt;
  const stop = async () => {
    await world.sql('STOP STREAM job');
    stoppedAt = world.now;
  };
  await invoke(world, 600, [() => server.send('ann,31\n'), pause, () => server.send('bob,4\n'), pause, stop]);
  expect(world.now - stoppedAt).toBeLessThanOrEqual(1000);
  expect(server.isConnected).toBe(false);
  expect(await rows()).toEqual([['ann', 31]]);
  expect((await world.describe('job')).warnings).toContain('up to 6 bytes after line 1 were lost');
  await world.sql('DROP STREAM job');
  expect(world.items.partitions.get('sockets').size).toBe(0);
});

test('a refused connection shows in the status, and is tried less and less often until the server is there', async () => {
  const { world, rows } = await started();
  world.sockets.servers.clear();
  let tries = 0;
  world.intercept = ({ name }, send) => {
    if (name === 'sockets.connect') tries++;
    return send();
  };
  await world.pass(600);
  const refused = 'Cannot connect to localhost:8888: the connection was refused';
  expect(await world.describe('job')).toMatchObject({
    status: 'Started',
    last_error: expect.stringContaining(refused),
  });
  expect(tries).toBeGreaterThan(600 / 30);
  expect(tries).toBeLessThan(600 / 8);
  await expect(world.sql("AWAIT STREAM job TIMEOUT '2 seconds'")).rejects.toThrow(refused);

  world.sockets.listen('localhost:8888').send('ann,31\n');
  await invoke(world, 2, [pause, async () => expect((await world.describe('job')).last_error).toBe(null)]);
  expect(await rows()).toEqual([['ann', 31]]);
});

test.each([
  ['closed', undefined, 'The server at localhost:8888 closed the connection', [['bo', null]], null],
  ['broken', new Error('read ECONNRESET'), 'broke: read ECONNRESET', [], expect.stringContaining('2 bytes were')],
])('a %s connection shows in the status, and is made again', async (_, error, message, cut, warnings) => {
  const { world, server, rows } = await started();
  await invoke(world, 60, [() => server.send('ann,31\nbo').hangUp(error)]);
  expect(await world.describe('job')).toMatchObject({ last_error: expect.stringContaining(message), warnings });
  expect(world.messages).toMatchObject([{ at: world.now + 1000 }]);
  await invoke(world, 1, [() => server.send('cy,5\n')]);
  expect(await rows()).toEqual([['ann', 31], ...cut, ['cy', 5]]);
});

test('a sender that is ahead of the stream is held back', async () => {
  const { world, server } = await started({ properties: AT_ONCE.replace('0', '3600') });
  const packet = `${'x'.repeat(1021)},1\n`.repeat(64);
  const flood = () => server.send(...Array(320).fill(packet));
  const check = () => expect(server.taken / 2 ** 20).toBeCloseTo(16, 0);
  await invoke(world, 10, [() => server.send('ann,31\n'), pause, flood, pause, pause, check]);
  expect(await world.column('SELECT count(*) FROM sink')).toEqual([320 * 64 + 1]);
});

test('AWAIT returns once what the server had sent is in the sink, also after the server has gone', async () => {
  const { world, server, rows } = await started();
  world.timeLimit = 8000;
  world.deliver = () => invoke(world, 3);
  server.send('ann,31\n', 'bob,');
  await world.sql('AWAIT STREAM job');
  expect(await rows()).toEqual([['ann', 31]]);
  server.send('4\n').hangUp();
  await invoke(world, 3);
  world.sockets.servers.clear();
  await world.sql('AWAIT STREAM job');
  expect(await rows()).toHaveLength(2);
});

test('Once takes what the server has to send, disconnects and finishes, and the next START goes on from there', async () => {
  const { world, server, rows } = await started({ properties: ONCE });
  server.send('ann,31\nbo');
  await world.sql('AWAIT STREAM job');
  expect([await rows(), server.isConnected]).toEqual([[['ann', 31]], false]);
  expect(await world.describe('job')).toMatchObject({ status: 'Finished', warnings: null, last_error: null });
  server.send('b,4\n');
  await world.sql(`${start(ONCE)}; AWAIT STREAM job`);
  expect((await rows())[1]).toEqual(['bob', 4]);
});
