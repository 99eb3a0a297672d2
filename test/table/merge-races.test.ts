/** A stream and an INSERT merge into one table, with one of them disturbed at each of its requests in turn. */
import { expect, test } from 'vitest';
import { CONTINUOUS, range } from '../simulation/numbers.ts';
import { countRequests, faults, pausingAtEachRequest, type Victim } from '../simulation/sweeps.ts';
import type { World } from '../simulation/world.ts';
import { LOCATION, sorted, strayFiles, tableRows, tableWorld } from './merging.ts';

const PAST_THE_LEASE = 31_000;
const RIVAL = "INSERT INTO t VALUES ('a', 'rival', 1), ('b', 'rival', 1), ('d', 'rival', 1)";
const batchFunction: Victim = (world, intercept) => world.handle({ kind: 'run', stream: 'job' }, intercept);

/** One batch is waiting: it updates `a` twice, deletes `b` and inserts `c`. */
const waiting = (vectors: boolean) => async () => {
  const world = await tableWorld(`(k STRING, v STRING, s INT, PRIMARY KEY (k)) TBLPROPERTIES ('streaming'='true',
    'changelog-file'='true', 'sequence.field'='s', 'delta.enableDeletionVectors'='${vectors}')`);
  const events = [
    { op: 'c', after: { k: 'a', v: 'first', s: 2 } },
    { op: 'c', after: { k: 'a', v: 'stream', s: 2 } },
    { op: 'd', before: { k: 'b', s: 2 } },
    { op: 'c', after: { k: 'c', v: 'stream', s: 2 } },
  ];
  await world.write('in/a.json', events.map((event) => `${JSON.stringify(event)}\n`).join(''), { event: false });
  await world.sql(`INSERT INTO t VALUES ('a', 'old', 0), ('b', 'old', 0), ('e', 'old', 0);
    CREATE TABLE source (k STRING, v STRING, s INT) TBLPROPERTIES ('format'='debezium-json', 'path'='in');
    START STREAM job ON TABLE t STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM source`);
  world.messages = [];
  return world;
};

/** By the sequence, the outcome is the same whichever came first. */
async function expectBothOnce(world: World) {
  world.now += 10 * PAST_THE_LEASE;
  await batchFunction(world, world.intercept);
  const rows = [
    ['a', 'stream', 2],
    ['c', 'stream', 2],
    ['d', 'rival', 1],
    ['e', 'old', 0],
  ];
  expect(await tableRows(world)).toEqual(sorted(rows));
  expect(world.urls(`${LOCATION}_delta_log/`)).toHaveLength(4);
  expect(await world.describe('job')).toMatchObject({ status: 'Started', output_rows: 4, last_error: null });
}

test('a function is paused while an INSERT commits, and merges again, leaving no file of the try that lost', async () => {
  await pausingAtEachRequest(waiting(true), batchFunction, async (world, resume) => {
    await world.sql(RIVAL);
    await resume();
    await expectBothOnce(world);
    expect(strayFiles(world)).toEqual([]);
    expect(world.urls(`${LOCATION}_headrace/deletes/`)).toHaveLength(2);
  });
});

test('a function is paused while a second one publishes its batch and an INSERT follows', async () => {
  await pausingAtEachRequest(waiting(false), batchFunction, async (world, resume) => {
    world.now += PAST_THE_LEASE;
    await batchFunction(world, world.intercept);
    await world.sql(RIVAL);
    await resume();
    await expectBothOnce(world);
    expect(strayFiles(world).filter((name) => !name.includes('/staged/'))).toEqual([]);
  });
});

test('an INSERT is paused while the stream commits', async () => {
  const insert: Victim = (world, intercept) => world.sql(RIVAL, intercept);
  await pausingAtEachRequest(waiting(false), insert, async (world, resume) => {
    await batchFunction(world, world.intercept);
    await resume();
    await expectBothOnce(world);
    expect(strayFiles(world)).toEqual([]);
  });
});

test.each(['loses the reply to', 'sends twice, seeing only the second reply,'])(
  'a function %s each request in turn',
  async (fault) => {
    const arrange = waiting(true);
    for (const faultAt of range(0, await countRequests(arrange, batchFunction))) {
      const world = await arrange();
      await batchFunction(world, faults[fault](faultAt)).catch(() => {});
      await world.sql(RIVAL);
      await expectBothOnce(world).catch((error) => {
        throw new Error(`At request ${faultAt}`, { cause: error });
      });
    }
  },
);
