/** The relay and the readers of a table's Kafka log, disturbed at each of their requests. */
import { expect, test } from 'vitest';
import { sweep } from '../../src/stream/sweep.ts';
import { follow, postPage, STREAMING } from './follower.ts';
import { compacted, EVENTUAL, folded, loggedWorld, startFeeding, stored, told, withoutKafka } from './logged-table.ts';
import { countRequests, faults, pausingAtEachRequest } from './sweeps.ts';
import type { World } from './world.ts';

const relay = (world: World, intercept) => world.handle({ kind: 'relay', table: 't' }, intercept).catch(() => {});

/** To a reader, a writer that stands before a read is where it was after its last write. */
const onlyWrites = (intercept) => (request, send) =>
  /put|producer/.test(request.name) ? intercept(request, send) : send();

/** Long enough for every lease to lapse, and with no message surviving but the sweep's. */
async function later(world: World) {
  world.now += 61_000;
  world.messages = [];
  await sweep(world.platform());
  await world.deliver();
}

/** Version 1 is in the topic, and version 2 is not. */
async function behind() {
  const world = await loggedWorld(", 'bucket'='2'");
  await world.sql("INSERT INTO t VALUES ('a', 1), ('b', 1)");
  await world.sql("INSERT INTO t VALUES ('a', 2), ('b', 2), ('c', 2)", withoutKafka);
  world.now += 5000;
  world.messages = [];
  return world;
}

const OF_BEHIND = ['c a,1', 'c a,2', 'c b,1', 'c b,2', 'c c,2'];

/** In the order of each key's messages. */
function byKey(world: World) {
  return told(world.kafka.read('changes').toSorted((a, b) => a.key.localeCompare(b.key)));
}

test('a relay that stalls while another takes over sends nothing twice or out of order', async () => {
  await pausingAtEachRequest(behind, relay, async (world, resume) => {
    world.now += 61_000;
    await world.sql("INSERT INTO t VALUES ('c', 3)");
    await resume();
    await later(world);
    expect(byKey(world)).toEqual([...OF_BEHIND, 'c c,3']);
  });
});

test('nor does one that wakes in the middle of the next', async () => {
  for (const step of ['producer.send', 'producer.commit']) {
    await pausingAtEachRequest(behind, relay, async (world, resume) => {
      world.now += 61_000;
      await world.sql("INSERT INTO t VALUES ('c', 3)", async ({ name }, send) => {
        if (name === step) await resume();
        return send();
      });
      await resume();
      await later(world);
      expect(byKey(world)).toEqual([...OF_BEHIND, 'c c,3']);
    });
  }
});

test.each(['loses the reply to', 'fails to send', 'dies at'])(
  'the sweep finishes a relay that %s any request, though the broker forgets its groups',
  async (fault) => {
    for (let at = await countRequests(behind, relay); at >= 0; at--) {
      const world = await behind();
      await relay(world, faults[fault](at));
      world.kafka.groups.clear();
      await later(world);
      expect(byKey(world), `request ${at}`).toEqual(OF_BEHIND);
    }
  },
);

test('a query that begins at any point of a write rebuilds the table exactly', async () => {
  const write = (world: World, intercept) =>
    world.sql("INSERT INTO t VALUES ('a', 3), ('d', 3)", onlyWrites(intercept));
  await pausingAtEachRequest(behind, write, async (world, resume) => {
    const query = await follow(world, 'SELECT * FROM t');
    await resume();
    await world.sql("DELETE FROM t WHERE k = 'b'");
    expect(folded(await query.drain())).toEqual({ a: 3, c: 2, d: 3 });
  });
});

test('and so does one with writes at any point of its beginning', async () => {
  const begin = (world: World, intercept) => postPage(world, { sql: `${STREAMING}; SELECT * FROM t` }, intercept);
  await pausingAtEachRequest(behind, begin, async (world, resume) => {
    await world.sql("INSERT INTO t VALUES ('a', 3), ('d', 3)");
    const first = await resume();
    await world.sql("DELETE FROM t WHERE k = 'b'");
    const changes = [...first.rows];
    for (let pages = 0, { next } = first; pages < 3; pages++) {
      const page = await postPage(world, { cursor: next });
      changes.push(...page.rows);
      next = page.next;
    }
    expect(folded(changes)).toEqual({ a: 3, c: 2, d: 3 });
  });
});

test.each([
  ['STOP', (world) => world.sql('STOP STREAM feed')],
  ['another function', (world) => world.write('in/2.csv', 'a,3\n').then(() => later(world))],
])('whatever an eventual batch sends after %s has overtaken it, everyone ends at the table', async (_, overtake) => {
  const arrange = async () => {
    const world = await loggedWorld(EVENTUAL);
    await world.sql("INSERT INTO t VALUES ('a', 1)");
    await world.write('in/1.csv', 'a,2\nb,2\n', { event: false });
    await startFeeding(world);
    world.messages = [];
    return world;
  };
  // The rest of a batch is raced in races.test.ts.
  const batch = (world: World, intercept) =>
    world.handle({ kind: 'run', stream: 'feed' }, (request, send) =>
      /^(kafka|producer)\.|objects.put/.test(request.name) ? intercept(request, send) : send(),
    );
  await pausingAtEachRequest(arrange, batch, async (world, resume) => {
    const query = await follow(world, 'SELECT * FROM t');
    world.now += 61_000;
    await overtake(world);
    const changes = await query.drain();
    await resume();
    changes.push(...(await query.drain()));
    await later(world);
    changes.push(...(await query.drain()));
    const table = await stored(world);
    expect(compacted(world.kafka.read('changes'))).toEqual(table);
    expect(folded(changes, { strict: false })).toEqual(table);
  });
});
