/** Streaming queries and streams over a table that has a Kafka log. */
import { describe, expect, test } from 'vitest';
import { follow, postPage } from '../simulation/follower.ts';
import {
  compacted,
  EVENTUAL,
  folded,
  KEYED,
  LOG,
  loggedWorld,
  startFeeding,
  stored,
  told,
  withoutKafka,
} from '../simulation/logged-table.ts';
import type { World } from '../simulation/world.ts';

const hinted = (options: string) => `SELECT * FROM t /*+ OPTIONS(${options}) */`;
const since = (time: number) => hinted(`'log.scan'='from-timestamp', 'log.scan.timestamp-millis'='${time}'`);
const spelt = (changes) => changes.map(([op, ...row]) => `${op} ${row}`);

function startCopy(world: World, query = 'SELECT * FROM t', trigger = "'ProcessingTime', 'interval'='0 seconds'") {
  return world.sql(`CREATE TABLE IF NOT EXISTS copy ${KEYED} WITH ('streaming'='true');
    START STREAM job ON TABLE copy STMPROPERTIES ('trigger'=${trigger}) AS ${query}`);
}

const copied = (world: World) => stored(world, 'AWAIT STREAM job; SELECT * FROM copy');

describe('a streaming query', () => {
  test.each(['upsert', 'all'])('takes the snapshot from the files, and then %s from the topic alone', async (mode) => {
    const world = await loggedWorld(`, 'log.changelog-mode'='${mode}'`);
    await world.sql("INSERT INTO t VALUES ('a', 1), ('a', 2)");
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql("INSERT INTO t VALUES ('b', 1), ('a', 3); DELETE FROM t WHERE k = 'b'");
    await world.objects.delete(world.urls('file:///state/warehouse/t/').filter((url) => url.endsWith('.parquet')));
    expect(spelt(await query.drain())).toEqual(['+I a,2', '+I b,1', '-U a,2', '+U a,3', '-D b,1']);
  });

  test('that begins while the relay is behind has no gap and no overlap, and `latest` has only what is new', async () => {
    const world = await loggedWorld();
    await world.sql("INSERT INTO t VALUES ('a', 1)");
    await world.sql("INSERT INTO t VALUES ('a', 2), ('b', 1)", withoutKafka);
    const [full, latest] = [await follow(world, 'SELECT * FROM t'), await follow(world, hinted("'log.scan'='latest'"))];
    await world.sql("INSERT INTO t VALUES ('b', 2)");
    await world.pass(2);
    expect(spelt(await full.drain()).toSorted()).toEqual(['+I a,2', '+I b,1', '+U b,2', '-U b,1']);
    expect(spelt(await latest.drain())).toEqual(['-U b,1', '+U b,2']);
  });

  test('from a time reads the topic, also past versions that have expired, or waits for that time', async () => {
    const world = await loggedWorld(", 'bucket'='3', 'snapshot.num-retained.min'='1'");
    const start = world.now;
    for (const k of 'abcd') {
      await world.sql(`INSERT INTO t VALUES ('${k}', 1)`);
      world.now += 1000;
    }
    await world.sql('VACUUM t RETAIN 0 HOURS');
    await expect(world.sql('SELECT * FROM t VERSION AS OF 2')).rejects.toThrow('expired');
    const [past, future] = [await follow(world, since(start + 1000)), await follow(world, since(world.now + 60_000))];
    await world.sql("INSERT INTO t VALUES ('e', 1)");
    world.now += 60_000;
    await world.sql("INSERT INTO t VALUES ('f', 1)");
    expect(Object.keys(folded(await past.drain())).toSorted()).toEqual([...'bcdef']);
    expect(spelt(await future.drain())).toEqual(['+I f,1']);
  });

  test('gets every type back exactly', async () => {
    const values = {
      BOOLEAN: 'true',
      TINYINT: '-128',
      BIGINT: '-9223372036854775807',
      FLOAT: "'NaN'",
      DOUBLE: "'-0.0'",
      'DECIMAL(38,10)': "'-1234567890123456789012345678.0000000001'",
      STRING: `'a"\\\\\\n\u2028 é😀'`,
      BINARY: "X'00FF0A'",
      DATE: "'0001-01-01'",
      TIMESTAMP: "'1969-12-31 23:59:59.999999'",
      TIMESTAMP_NTZ: "'+12345-01-01 00:00:00.1'",
      'ARRAY<STRING>': "array('', NULL)",
      'MAP<INT,DOUBLE>': "map(1, double('-Infinity'), 2, NULL)",
      'MAP<DATE,BINARY>': "map(DATE'2026-01-02', X'')",
      'STRUCT<`__proto__`:INT,b:ARRAY<DATE>>': 'struct(NULL, array())',
    };
    const types = Object.keys(values);
    const world = await loggedWorld(", 'bucket'='2'", `(${types.map((type, i) => `c${i} ${type}`)})`);
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql(`INSERT INTO t SELECT ${types.map((type) => `CAST(${values[type]} AS ${type})`)}`);
    await world.sql(`INSERT INTO t VALUES (${types.map(() => 'NULL')})`);
    const rows = (await world.sql('SELECT * FROM t')).map((row) => ['+I', ...Object.values(row)]);
    expect(new Set(await query.drain())).toEqual(new Set(rows));
  });

  test('is cut into pages that part no update, filters, and passes over the messages of others', async () => {
    const world = await loggedWorld(", 'bucket'='6', 'log.changelog-mode'='all'");
    const query = await follow(world, 'SELECT k, v FROM t WHERE v % 7 > 0');
    await world.sql(`CREATE TABLE other ${KEYED} WITH (${LOG}, 'bucket'='6'); INSERT INTO other VALUES ('o', 1)`);
    await world.kafka.send('changes', [{ key: 'k', value: 'no event', headers: [['headrace.log', null]] }]);
    await world.sql(
      "INSERT INTO t SELECT concat(repeat('x', 4000), n), n FROM (SELECT explode(sequence(1, 200)) AS n)",
    );
    await world.sql('UPDATE t SET v = v + 7');
    const pages = [];
    for (let cursor = query.cursor(); pages.at(-1)?.length !== 0; ) {
      const { rows, next } = await postPage(world, { cursor });
      pages.push(rows);
      cursor = next;
    }
    expect(pages.length).toBeGreaterThan(2);
    expect(pages.filter((rows) => rows.at(-1)?.[0] === '-U')).toEqual([]);
    expect(folded(pages.flat())).toEqual(await stored(world, 'SELECT * FROM t WHERE v % 7 > 0'));
  });

  test('brings in a waiting page the commit that is made meanwhile', async () => {
    const world = await loggedWorld();
    const query = await follow(world, 'SELECT * FROM t');
    const commits = [() => world.sql("INSERT INTO t VALUES ('a', 1)")];
    world.deliver = async () => void (await commits.shift()?.());
    expect((await postPage(world, { cursor: query.cursor() })).rows).toEqual([['+I', 'a', 1]]);
  });

  const expire = async ({ kafka }: World, offset?: number) => {
    const place = { topic: 'changes', partition: 0 };
    await kafka.deleteRecords([{ ...place, offset: offset ?? (await kafka.offsets([place], 'latest'))[0] }]);
  };

  test.each([
    ['retention of some', (world) => expire(world, 2), '1 change'],
    ['retention of all', expire, '2 changes'],
    ['compaction', (world) => world.kafka.compact('changes'), '1 change'],
    ['deletion', (world) => world.kafka.deleteTopic('changes'), '2 changes'],
  ])('fails with the numbers if unread changes were lost to %s', async (_, lose, count) => {
    const world = await loggedWorld();
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql("INSERT INTO t VALUES ('a', 1); INSERT INTO t VALUES ('a', 2)");
    await lose(world);
    await expect(query.drain()).rejects.toThrow(`Kafka partition changes-0 has lost ${count} of table "t"`);
  });

  test.each([
    ['expired', expire],
    ['been deleted', (world) => world.kafka.deleteTopic('changes')],
  ])('goes on if only what came before it has %s', async (_, lose) => {
    const world = await loggedWorld();
    await world.sql("INSERT INTO t VALUES ('a', 1)");
    const query = await follow(world, 'SELECT * FROM t');
    await lose(world);
    await world.sql("INSERT INTO t VALUES ('b', 1), ('c', 1), ('d', 1)");
    expect(spelt(await query.drain())).toEqual(['+I a,1', '+I b,1', '+I c,1', '+I d,1']);
  });
});

describe('a stream', () => {
  test('follows the snapshot and the topic through a filter, waits for the relay, and resumes', async () => {
    const world = await loggedWorld(", 'bucket'='3'");
    await world.sql("INSERT INTO t VALUES ('a', 1), ('b', 20), ('c', 30)");
    await startCopy(world, 'SELECT * FROM t WHERE v >= 10');
    await world.sql('UPDATE t SET v = 31 - v');
    expect(await copied(world)).toEqual({ a: 30, b: 11 });
    await world.sql("DELETE FROM t WHERE k = 'a'", withoutKafka);
    expect(await world.describe('job')).toMatchObject({ backlog: 1, last_error: expect.stringContaining('is behind') });
    expect(await copied(world)).toEqual({ b: 11 });
    await world.sql("OPTIMIZE t; AWAIT STREAM job; STOP STREAM job; INSERT INTO t VALUES ('d', 40)");
    await startCopy(world, 'SELECT * FROM t WHERE v >= 10');
    expect(await copied(world)).toEqual({ b: 11, d: 40 });
    expect(await world.describe('job')).toMatchObject({ input_rows: 3 + 6 + 1 + 1, backlog: 0, last_error: null });
  });

  test.each([
    ["'log.scan'='full'", { a: 1, b: 2 }, { a: 1, b: 2, c: 3 }],
    ["'log.scan'='latest'", {}, { c: 3 }],
    ["'log.scan'='from-timestamp', 'log.scan.timestamp-millis'='1767225601000'", { b: 2 }, { b: 2, c: 3 }],
  ])('with Once and %s ends at the version that START saw', async (options, first, second) => {
    const world = await loggedWorld(", 'bucket'='2'");
    await world.sql("INSERT INTO t VALUES ('a', 1)");
    world.now += 1000;
    await world.sql("INSERT INTO t VALUES ('b', 2)");
    await startCopy(world, hinted(options), "'Once'");
    await world.sql("INSERT INTO t VALUES ('c', 3)");
    expect(await copied(world)).toEqual(first);
    await startCopy(world, hinted(options), "'Once'");
    expect(await copied(world)).toEqual(second);
  });
});

/** Runs the feed's next batch, and `meanwhile` just before it commits. */
async function beforeCommit(world: World, meanwhile: () => Promise<unknown>) {
  const steps = [meanwhile];
  await world.handle({ kind: 'run', stream: 'feed' }, async ({ name, args }, send) => {
    if (name === 'objects.put' && args[0].endsWith('checkpoint.json')) await steps.shift()?.();
    return send();
  });
  expect(steps).toEqual([]);
}

test.each([
  ['by default only after the checkpoint', '', [], ['+I a,1']],
  ['at once, and at least once, if it is eventual', EVENTUAL, ['+U a,1'], ['+I a,1']],
])("a stream's change is visible %s", async (_, options, before, after) => {
  const world = await loggedWorld(options);
  await world.write('in/1.csv', 'a,1\n', { event: false });
  await startFeeding(world);
  world.messages = [];
  const query = await follow(world, 'SELECT * FROM t');
  const exact = await follow(world, hinted("'log.consistency'='transactional'"));
  await beforeCommit(world, async () => {
    expect(spelt(await query.drain())).toEqual(before);
    expect(world.kafka.read('changes', 'read_uncommitted')).toHaveLength(before.length);
    expect([await exact.drain(), await stored(world)]).toEqual([[], {}]);
  });
  expect([spelt(await query.drain()), spelt(await exact.drain())]).toEqual([after, after]);
  await world.pass(120);
  expect(told(world.kafka.read('changes'))).toEqual([...before, ...after].map(() => 'c a,1'));
});

describe('with eventual consistency', () => {
  test('what a batch sent and never committed is taken back, from consumers, queries and streams that asked for it', async () => {
    const world = await loggedWorld(`${EVENTUAL}, 'bucket'='2'`);
    await world.sql("INSERT INTO t VALUES ('a', 1), ('c', 1)");
    await startCopy(world, `${hinted("'log.consistency'='eventual'")} WHERE v > 1`);
    await world.deliver();
    await world.write('in/1.csv', 'a,5\nb,6\n', { event: false });
    await startFeeding(world);
    world.messages = [];
    const query = await follow(world, 'SELECT * FROM t WHERE v > 1');
    await beforeCommit(world, () => world.sql("STOP STREAM feed; UPDATE t SET v = 0 WHERE k = 'a'"));
    const seen = await query.drain();
    expect(folded(seen, { strict: false })).toMatchObject({ b: 6 });
    expect(await copied(world)).toMatchObject({ b: 6 });
    await world.pass(125);
    expect(compacted(world.kafka.read('changes'))).toEqual({ a: 0, c: 1 });
    expect(folded([...seen, ...(await query.drain())], { strict: false })).toEqual({});
    expect(await copied(world)).toEqual({});
  });

  test('a stream that has not asked takes each committed change once', async () => {
    const world = await loggedWorld(EVENTUAL);
    await startCopy(world);
    await world.write('in/1.csv', 'a,1\na,2\n', { event: false });
    await startFeeding(world);
    world.messages = [];
    await beforeCommit(world, async () => expect(await copied(world)).toEqual({}));
    expect(await copied(world)).toEqual({ a: 2 });
    expect(await world.describe('job')).toMatchObject({ input_rows: 3 });
  });

  test('a batch that fails is corrected at once, and a row that loses by its sequence after the sweep', async () => {
    const world = await loggedWorld(`${EVENTUAL}, 'sequence.field'='v'`);
    await world.sql("INSERT INTO t VALUES ('a', 5)");
    await world.write('in/1.csv', 'a,3\n');
    await startFeeding(world);
    await world.pass(60);
    expect(told(world.kafka.read('changes'))).toEqual(['c a,5', 'c a,3', 'c a,5']);
    await world.sql('STOP STREAM feed');
    await world.write('in/2.csv', 'b,1\n');
    await world.write('in/3.csv', 'c,bad\n');
    await startFeeding(world);
    await expect(world.sql('AWAIT STREAM feed')).rejects.toThrow('"bad" is not an INT');
    expect(told(world.kafka.read('changes')).slice(3)).toEqual(['c b,1', 'tombstone b']);
  });

  test('a stream goes on while Kafka is away', async () => {
    const world = await loggedWorld(EVENTUAL);
    world.intercept = withoutKafka;
    await world.write('in/1.csv', 'a,1\n');
    await startFeeding(world);
    expect(await stored(world, 'AWAIT STREAM feed; SELECT * FROM t')).toEqual({ a: 1 });
    expect((await world.describe('feed')).warnings).toContain('only after their commit');
  });

  test('a hint cannot ask for it of a transactional table', async () => {
    const query = follow(await loggedWorld(), hinted("'log.consistency'='eventual'"));
    await expect(query).rejects.toThrow('needs the same on the table');
  });
});
