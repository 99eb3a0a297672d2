/** What a table's Kafka log holds, and how a table comes to have one. */
import { describe, expect, test } from 'vitest';
import { follow } from '../simulation/follower.ts';
import {
  compacted,
  EVENTUAL,
  KEYED,
  LOG,
  loggedWorld,
  startFeeding,
  stored,
  told,
  withoutKafka,
} from '../simulation/logged-table.ts';
import { World } from '../simulation/world.ts';
import { definition, ForeignWorld } from '../table/foreign-log.ts';

const CHANGES = "INSERT INTO t VALUES ('a', 1), ('a', 2); UPDATE t SET v = 3; DELETE FROM t";

describe('the topic', () => {
  test('has the primary key as its keys, and Debezium events or tombstones as its values', async () => {
    const world = await loggedWorld('', '(k STRING, v INT, day INT, PRIMARY KEY (k, day)) PARTITIONED BY (day)');
    await world.sql("INSERT INTO t VALUES ('a', NULL, 7); DELETE FROM t");
    const [insert, deletion] = world.kafka.read('changes');
    expect(insert).toMatchObject({ key: '{"k":"a","day":7}', timestamp: world.now });
    expect(JSON.parse(insert.value)).toEqual({ before: null, after: { k: 'a', v: null, day: 7 }, op: 'c' });
    expect(Object.fromEntries(insert.headers)).toMatchObject({ 'headrace.version': '1', 'headrace.op': '+I' });
    expect(deletion).toMatchObject({ key: insert.key, value: null });
  });

  test.each([
    ['upserts, unmerged', '', KEYED, ['c a,1', 'c a,2', 'c a,3', 'tombstone a']],
    ['net upserts', ", 'changelog-file'='false'", KEYED, ['c a,2', 'c a,3', 'tombstone a']],
    ['every row kind', ", 'log.changelog-mode'='all'", KEYED, ['c a,1', 'd a,1', 'c a,2', 'd a,2', 'c a,3', 'd a,3']],
  ])('holds %s', async (_, options, columns, expected) => {
    const world = await loggedWorld(options, columns);
    await world.sql(CHANGES);
    expect(told(world.kafka.read('changes'))).toEqual(expected);
  });

  test('of a table without a key has no keys, and a value for every change', async () => {
    const world = await loggedWorld('', '(k STRING, v INT)');
    await world.sql("INSERT INTO t VALUES ('a', 1); UPDATE t SET v = 3; DELETE FROM t");
    expect(told(world.kafka.read('changes'))).toEqual(['c a,1', 'd a,1', 'c a,3', 'd a,3']);
    expect(world.kafka.read('changes').filter(({ key }) => key !== null)).toEqual([]);
  });

  test("has each row in the partition of its file's bucket", async () => {
    const world = await loggedWorld(", 'bucket'='4'");
    for (const k of 'abcdefgh') await world.sql(`INSERT INTO t VALUES ('${k}', 1); DELETE FROM t`);
    const commits = world.urls('file:///state/warehouse/t/_delta_log/').map((url) => world.text(url));
    const buckets = commits.flatMap((text) => /"add".*"headrace.bucket":"(\d)\/4"/.exec(text)?.[1] ?? []).map(Number);
    const messages = world.kafka.read('changes');
    const partitions = [...'abcdefgh'].map((k) => messages.filter(({ key }) => key === `{"k":"${k}"}`));
    expect(partitions.map((each) => each.map(({ partition }) => partition))).toEqual(buckets.map((n) => [n, n]));
    expect(new Set(buckets).size).toBeGreaterThan(2);
  });

  test('has the changes of every writer by the time that it returns, and none of a compaction', async () => {
    const world = await loggedWorld(", 'bucket'='2'");
    const post = { method: 'POST', headers: { 'content-type': 'text/csv' }, body: 'p,9\n' };
    const writers = [
      () =>
        world
          .write('in/1.csv', 's,1\nu,2\n')
          .then(() => startFeeding(world).then(() => world.sql('AWAIT STREAM feed'))),
      () => world.request('/v1/tables/t/rows', post),
      ...WRITES.map((sql) => () => world.sql(sql)),
    ];
    for (const write of writers) {
      const before = world.kafka.read('changes').length;
      await write();
      expect(world.kafka.read('changes').length).toBeGreaterThan(before);
      expect(compacted(world.kafka.read('changes'))).toEqual(await stored(world));
    }
    const count = world.kafka.read('changes').length;
    await world.sql('OPTIMIZE t');
    expect(world.kafka.read('changes')).toHaveLength(count);
  });

  test("gets another program's commits from the sweep", async () => {
    const world = new ForeignWorld();
    const first = await world.numbers('1.parquet', [1, 2]);
    await world.commit(0, ...definition(), { add: first });
    await world.sql(`CREATE TABLE t USING delta LOCATION 't'; ALTER TABLE t SET TBLPROPERTIES (${LOG})`);
    await world.commit(2, { remove: first }, { add: await world.numbers('2.parquet', [3]) });
    await world.pass(60);
    expect(told(world.kafka.read('changes'))).toEqual(['c 1', 'c 2', 'd 1', 'd 2', 'c 3']);
  });
});

const WRITES = [
  "INSERT INTO t VALUES ('i', 3)",
  "UPDATE t SET v = v + 10 WHERE k < 't'",
  "DELETE FROM t WHERE k = 'u'",
  "MERGE INTO t USING (VALUES ('i', 4), ('m', 5)) s(k, v) ON t.k = s.k WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *",
  "INSERT OVERWRITE t VALUES ('i', 6), ('o', 7)",
  'TRUNCATE TABLE t',
  "INSERT INTO t VALUES ('x', 1)",
];

describe('CREATE TABLE', () => {
  test("creates a missing topic with a partition for each bucket, by default under the table's name", async () => {
    const world = new World();
    const options = "'log.system'='kafka', 'kafka.bootstrap.servers'='b:1', 'bucket'='3', 'log.retention'='2 h'";
    await world.sql(`CREATE TABLE Stock WITH (${options}) AS SELECT 1 AS n`);
    expect(await world.kafka.topics()).toMatchObject([{ name: 'stock', partitions: 3 }]);
    expect(world.kafka.logs.get('stock').configs).toEqual({ 'retention.ms': '7200000' });
    expect(told(world.kafka.read('stock'))).toEqual(['c 1']);
    await world.sql(`DROP TABLE stock; CREATE TABLE stock (n INT) WITH (${options})`);
    expect(world.warnings).toEqual([expect.stringContaining("keeps its own retention in place of 'log.retention'")]);
  });

  test('refuses a topic with another number of partitions, or an absent broker, and leaves nothing', async () => {
    const world = new World();
    await world.kafka.createTopic('changes', 3);
    const create = `CREATE TABLE t ${KEYED} WITH (${LOG}, 'bucket'='2')`;
    await expect(world.sql(create)).rejects.toThrow('"changes" has 3 partitions, and the table has 2 buckets');
    await expect(world.sql(create, withoutKafka)).rejects.toThrow('broker:9092 cannot be reached');
    await world.sql(`${create.replace("'2'", "'3'")}; INSERT INTO t VALUES ('a', 1)`);
    expect(told(world.kafka.read('changes'))).toEqual(['c a,1']);
  });

  test.each([
    ["'log.system'='kafka'", KEYED, '\'kafka.bootstrap.servers\' of table "t" is missing'],
    [`${LOG}, 'log.format'='json'`, KEYED, "a value has to carry the kind of its change. Use 'debezium-json'"],
    [`${LOG}, 'log.key.format'='debezium-json'`, KEYED, "Use 'json'"],
    [`${LOG}, 'kafka.group.id'='g'`, KEYED, '\'kafka.group.id\' of table "t" is not supported'],
    [LOG.replace('changes', 'a b'), KEYED, 'is no name of a topic'],
    [LOG + EVENTUAL, '(k STRING)', 'needs a PRIMARY KEY'],
    [`${LOG}, 'log.changelog-mode'='upsert'`, '(k STRING)', 'needs a PRIMARY KEY'],
    [`${LOG + EVENTUAL}, 'merge-engine'='partial-update'`, KEYED, "cannot go with 'partial-update'"],
  ])('refuses WITH (%s)', async (options, columns, message) => {
    await expect(new World().sql(`CREATE TABLE t ${columns} WITH (${options})`)).rejects.toThrow(message);
  });

  test("keeps a password out of the table's files, its properties and a query's cursor", async () => {
    const sasl =
      "'kafka.security.protocol'='SASL_PLAINTEXT', 'kafka.sasl.mechanism'='PLAIN', 'kafka.sasl.username'='u'";
    const world = await loggedWorld(`, ${sasl}, 'kafka.sasl.password'='hunter2'`);
    await world.sql("ALTER TABLE t SET TBLPROPERTIES ('kafka.sasl.password'='hunter3'); INSERT INTO t VALUES ('a', 1)");
    expect(world.kafka.connections.at(-1).sasl.password).toBe('hunter3');
    const cursor = Buffer.from((await follow(world, 'SELECT * FROM t')).cursor().split('.')[1], 'base64url');
    const files = world.urls('file:///state/').map((url) => world.text(url));
    expect(JSON.stringify([await world.sql('DESCRIBE EXTENDED t'), `${cursor}`, files])).not.toContain('hunter');
  });
});

describe('ALTER TABLE', () => {
  const UNSET = "ALTER TABLE t UNSET TBLPROPERTIES ('log.system', 'kafka.bootstrap.servers', 'kafka.topic')";

  test('begins a log with the rows that are there, moves it, and ends it', async () => {
    const world = new World();
    await world.sql(`CREATE TABLE t ${KEYED}; INSERT INTO t VALUES ('a', 1); INSERT INTO t VALUES ('a', 2)`);
    await world.sql(`ALTER TABLE t SET TBLPROPERTIES (${LOG}); INSERT INTO t VALUES ('b', 3)`);
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql("ALTER TABLE t SET TBLPROPERTIES ('kafka.topic'='moved'); DELETE FROM t WHERE k = 'a'");
    await expect(query.drain()).rejects.toThrow('log of table "t" was removed or moved');
    await world.sql(`${UNSET}; INSERT INTO t VALUES ('c', 4)`);
    expect(told(world.kafka.read('changes'))).toEqual(['c a,2', 'c b,3']);
    expect(told(world.kafka.read('moved')).toSorted()).toEqual(['c a,2', 'c b,3', 'tombstone a']);
    expect([...world.items.partitions].filter(([name, { size }]) => /table-logs|readers/.test(name) && size)).toEqual(
      [],
    );
  });

  test.each([
    ["SET TBLPROPERTIES ('bucket'='2')", 'its Kafka log is partitioned by it'],
    ['RENAME COLUMN v TO w', 'the messages of its Kafka log know it by name'],
    ["UNSET TBLPROPERTIES ('log.system')", "needs 'log.system'='kafka' beside it"],
    ["SET TBLPROPERTIES ('kafka.topic'='wide')", 'has 2 partitions, and the table has 1 bucket.'],
  ])('refuses to %s', async (change, message) => {
    const world = await loggedWorld(", 'delta.columnMapping.mode'='name'");
    await world.kafka.createTopic('wide', 2);
    await expect(world.sql(`ALTER TABLE t ${change}`)).rejects.toThrow(message);
    await world.sql("INSERT INTO t VALUES ('a', 1)");
    expect(told(world.kafka.read('changes'))).toEqual(['c a,1']);
  });
});

test('while Kafka is away, commits go on and say so, no version expires, and then the log catches up', async () => {
  const world = await loggedWorld(", 'snapshot.num-retained.min'='1', 'snapshot.time-retained'='1 s'");
  world.intercept = withoutKafka;
  const behind = 'The Kafka log of table "t" is behind, at version 0';
  await world.sql("INSERT INTO t VALUES ('a', 1)");
  expect(world.warnings).toEqual([expect.stringMatching(`${behind}.*broker:9092 cannot be reached`)]);
  await world.write('in/1.csv', 'a,2\n');
  await startFeeding(world);
  await world.sql("AWAIT STREAM feed; DELETE FROM t; INSERT INTO t VALUES ('b', 3)");
  expect((await world.describe('feed')).warnings).toContain(behind);
  await world.sql('STOP STREAM feed');
  await world.pass(600);
  expect(world.messages.filter(({ message }) => message.kind === 'relay').length).toBeLessThanOrEqual(1);
  expect(Object.values((await world.sql('VACUUM t'))[0])).toContain('the Kafka log');

  world.intercept = (_, send) => send();
  await world.pass(60);
  expect(told(world.kafka.read('changes'))).toEqual(['c a,1', 'c a,2', 'tombstone a', 'c b,3']);
  expect(JSON.stringify(await world.sql('DESCRIBE EXTENDED t'))).toContain('has the changes up to version');
  expect(Object.values((await world.sql('VACUUM t'))[0])).not.toContain('the Kafka log');
});

test('a commit that is made while a retry is under way does not wait for the sweep', async () => {
  const world = await loggedWorld();
  await world.sql("INSERT INTO t VALUES ('a', 1)", withoutKafka);
  world.now += 1000;
  world.messages = [];
  await world.handle({ kind: 'relay', table: 't' }, async ({ name }, send) => {
    if (name === 'producer.commit') await world.sql("INSERT INTO t VALUES ('b', 2)");
    return send();
  });
  await world.pass(6);
  expect(told(world.kafka.read('changes'))).toEqual(['c a,1', 'c b,2']);
});

test('a commit that is too much for its writer is finished from the queue, over several transactions', async () => {
  const world = await loggedWorld();
  const slow = ({ name }, send) => {
    if (name === 'producer.send') world.now += 21_000;
    return send();
  };
  const rows = (v) => `SELECT concat(repeat('x', 5000), n), ${v} FROM (SELECT explode(sequence(1, 150)) AS n)`;
  await world.sql(`INSERT INTO t ${rows(1)}`);
  await world.sql(`INSERT INTO t ${rows(2)}`, slow);
  expect(world.kafka.read('changes').length).toBeLessThan(300);
  world.intercept = slow;
  await world.deliver();
  const ops = world.kafka.read('changes').map(({ headers }) => Object.fromEntries(headers)['headrace.op']);
  expect(ops).toEqual([...Array(150).fill('+I'), ...Array(150).fill('+U')]);
});
