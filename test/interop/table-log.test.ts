import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { moveIn, runSql } from '../runtimes/client.ts';
import { lambdaRuntime } from '../runtimes/lambda-runtime.ts';
import { suiteRuntime } from '../runtimes/suite-runtime.ts';
import { workerRuntime } from '../runtimes/worker-runtime.ts';
import { STREAMING } from '../simulation/follower.ts';
import { compacted, EVENTUAL, folded, KEYED, told } from '../simulation/logged-table.ts';
import { lost } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';
import { type KafkaPeer, startKafka } from './peers/kafka.ts';

const AT_ONCE = "STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')";

let kafka: KafkaPeer;
beforeAll(async () => {
  kafka = await startKafka();
});
afterAll(() => kafka?.stop());

const logTo = (topic: string) =>
  `'log.system'='kafka', 'kafka.bootstrap.servers'='${kafka.servers}', 'kafka.topic'='${topic}'`;

describe.each([
  ['worker', workerRuntime, ''],
  ['lambda', lambdaRuntime, EVENTUAL],
])('on %s', (topic, startRuntime, consistency) => {
  const runtime = suiteRuntime(startRuntime);
  const sql = (text) => runSql(runtime.request, text);
  const rowsOf = async (text) => Object.fromEntries((await sql(text)).map(({ k, v }) => [k, v]));

  /** Follows the table until a page is empty that was asked for after the last write. */
  async function readUntil(isOver: () => boolean) {
    const changes = [];
    for (let body = { sql: `${STREAMING}; SELECT * FROM t` }; ; ) {
      const wasOver = isOver();
      const reply = await (await runtime.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) })).json();
      expect(reply.error).toBeUndefined();
      const { rows, next } = reply.results.at(-1);
      changes.push(...rows);
      if (wasOver && rows.length === 0) return changes;
      body = { cursor: next };
    }
  }

  test(`hybrid reads begun among writers rebuild the table, and so does Java's consumer${consistency}`, async () => {
    await sql(`CREATE TABLE t ${KEYED} WITH ('streaming'='true', 'bucket'='3', ${logTo(topic)} ${consistency});
      CREATE TABLE copy ${KEYED} WITH ('streaming'='true');
      CREATE TABLE files (k STRING, v INT) WITH ('format'='csv', 'path'='${runtime.location('files')}');
      START STREAM feed ON TABLE t ${AT_ONCE} AS SELECT * FROM files`);
    let isOver = false;
    const readers = [];
    let copying;
    for (let round = 1; round <= 4; round++) {
      const lines = Array.from({ length: 200 }, (_, i) => `k${(i * round) % 97},${1000 * round + i}\n`);
      moveIn(join(runtime.folder('files'), `${round}.csv`), lines.join(''));
      if (round % 2 === 0) readers.push(readUntil(() => isOver));
      if (round === 2)
        copying = sql(`START STREAM job ON TABLE copy ${AT_ONCE} AS SELECT * FROM t /*+ OPTIONS('log.scan'='full') */`);
      await sql(`INSERT INTO t VALUES ('own${round}', ${round}); UPDATE t SET v = -v WHERE v % 5 = ${round};
        DELETE FROM t WHERE v % 7 = ${round}`);
    }
    await copying;
    const table = await rowsOf('AWAIT STREAM feed; AWAIT STREAM job; SELECT * FROM t');
    isOver = true;

    expect(Object.keys(table).length).toBeGreaterThan(50);
    expect(await rowsOf('SELECT * FROM copy')).toEqual(table);
    for (const changes of await Promise.all(readers)) expect(folded(changes, { strict: !consistency })).toEqual(table);
    const messages = await kafka.consume(topic);
    expect(compacted(messages)).toEqual(table);
    expect(new Set(messages.map(({ partition }) => partition))).toEqual(new Set([0, 1, 2]));
    const early = messages.filter(({ headers }) => headers.some(([name]) => name === 'headrace.batch'));
    expect(early.length).toBe(consistency ? 4 * 200 : 0);
    await sql('STOP STREAM feed; STOP STREAM job');
  });

  test('a topic with another number of partitions is refused', async () => {
    const refusal = `"${topic}" has 3 partitions, and the table has 1 bucket`;
    await expect(sql(`CREATE TABLE narrow ${KEYED} WITH (${logTo(topic)})`)).rejects.toThrow(refusal);
  });
});

test("Java's consumer gets each change once, though relays die around their commits and the broker restarts", async () => {
  const world = new World();
  world.now = Date.now() - 600_000;
  world.kafka = Object.assign(kafka.client, { connections: [] });
  await world.sql(`CREATE TABLE t ${KEYED} WITH (${logTo('dying')}, 'log.changelog-mode'='all')`);
  const deaths = [lost, (send) => send().then(lost)];
  for (const [v, death] of [...deaths, ...deaths].entries()) {
    let isDead = false;
    await world.sql(`INSERT INTO t VALUES ('a', ${v})`, ({ name }, send) => {
      if (isDead) return lost();
      isDead = name === 'producer.commit';
      return isDead ? death(send) : send();
    });
    expect(isDead).toBe(true);
    if (v === 1) await kafka.restart();
    world.now += 60_000;
  }
  await world.pass(120);
  const changes = ['c a,0', 'd a,0', 'c a,1', 'd a,1', 'c a,2', 'd a,2', 'c a,3'];
  expect(told(await kafka.consume('dying'))).toEqual(changes);
  expect((await kafka.consume('dying', 'read_uncommitted')).length).toBeGreaterThan(changes.length);
});
