/** Stops a writer, a reader or upkeep itself at each request in turn, while the others and a full expiry run. */
import { describe, expect, test } from 'vitest';
import { CONTINUOUS, landed, lines, range, startNumbers } from '../simulation/numbers.ts';
import { atRequest, countRequests, faults, lost, pausingAtEachRequest, type Victim } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';

const SINK = 'file:///state/warehouse/sink/';
const RUN = { kind: 'run', stream: 'job' } as const;
const UPKEEP = { kind: 'upkeep', table: SINK } as const;
const VACUUM = 'VACUUM sink RETAIN 0 HOURS';
const DAY = 86_400_000;
const PLAIN = '(n INT)';
const KEYED = '(n INT, PRIMARY KEY (n) NOT ENFORCED)';

const create = (columns: string) => `CREATE TABLE sink ${columns}
  WITH ('streaming'='true', 'snapshot.num-retained.min'='1', 'delta.checkpointInterval'='5')`;
const inserts = (numbers: number[]) => numbers.map((n) => `INSERT INTO sink VALUES (${n})`).join(';');
const outcomeOf = (work: Promise<unknown>) => work.then(() => 'done').catch((error) => error.message);
const versionsOf = (world: World) =>
  world.urls(`${SINK}_delta_log/`).flatMap((url) => /(\d{20})\.json$/.exec(url)?.slice(1).map(Number) ?? []);

async function sinkWith(numbers: number[], columns = PLAIN) {
  const world = new World();
  await world.sql(
    `CREATE TABLE source (n INT) WITH ('format'='csv', 'path'='in'); ${create(columns)}; ${inserts(numbers)}`,
  );
  world.messages = [];
  return world;
}

/** Arranges once, and then gives copies. */
function copiesOf(arrange: () => Promise<World>) {
  let original;
  return async () => {
    original ??= await arrange();
    const world = Object.assign(new World(), { now: original.now, ids: original.ids });
    for (const [url, object] of original.objects.objects) world.objects.objects.set(url, object);
    for (const items of original.items.partitions.values()) {
      await world.items.putAll([...items.values()].map((text) => JSON.parse(text)));
    }
    return world;
  };
}

/** Every lease lapses, the log moves on, and everything that can go goes. */
async function overtake(world: World, numbers: number[]) {
  world.now += 400_000;
  await world.sql(`${inserts(numbers)}; OPTIMIZE sink; ${VACUUM}`);
}

/** The log has no gap and no stray, and each version in it can be read. */
async function expectSound(world: World, rows: number[]) {
  const versions = versionsOf(world);
  expect(versions).toEqual(range(versions[0], versions.at(-1) + 1));
  for (const version of versions) await world.sql(`SELECT sum(n) FROM sink VERSION AS OF ${version}`);
  expect(await landed(world)).toEqual(rows);
}

describe.each([PLAIN, KEYED])('into a table %s', (columns) => {
  const fileWaiting = copiesOf(async () => {
    const world = await sinkWith([0], columns);
    await world.write('in/a.csv', lines([1]), { event: false });
    await world.sql(startNumbers());
    return world;
  });
  const batch: Victim = (world, intercept) => world.handle(RUN, intercept);

  test.each([
    ['alone', async () => {}],
    ['and is taken over', (world: World) => world.handle(RUN)],
  ])('a batch that stalls %s lands once', async (_, meanwhile) => {
    await pausingAtEachRequest(fileWaiting, batch, async (world, resume) => {
      await overtake(world, [2]);
      await meanwhile(world);
      await overtake(world, [3]);
      await resume();
      await world.sql('AWAIT STREAM job');
      await expectSound(world, range(0, 4));
    });
  });

  test('an INSERT that stalls lands once, or says that it did not', async () => {
    const insert: Victim = (world, intercept) => outcomeOf(world.sql(inserts([1]), intercept));
    const outcomes = new Set();
    await pausingAtEachRequest(
      () => sinkWith([0], columns),
      insert,
      async (world, resume) => {
        await overtake(world, [2, 3]);
        const outcome = await resume();
        expect(outcome).toMatch(/^done$|was vacuumed while rows were being written/);
        outcomes.add(outcome);
        await expectSound(world, outcome === 'done' ? range(0, 4) : [0, 2, 3]);
      },
    );
    expect(outcomes.size).toBe(2);
  });
});

test('a batch whose stream is dropped and forgotten meanwhile adds nothing afterwards', async () => {
  const arrange = async () => {
    const world = await sinkWith([0]);
    await world.write('in/a.csv', lines([1]), { event: false });
    await world.sql(startNumbers());
    return world;
  };
  await pausingAtEachRequest(
    arrange,
    (world, intercept) => world.handle(RUN, intercept),
    async (world, resume) => {
      await world.sql('DROP STREAM job');
      await overtake(world, [2]);
      const rows = await landed(world);
      await resume();
      await world.sql(`OPTIMIZE sink; ${VACUUM}; ${VACUUM}`);
      await expectSound(world, rows);
      expect(world.urls(`${SINK}part-`)).toHaveLength(1);
    },
  );
});

test('an INSERT that stalls while its slot in the log expires tries again', async () => {
  await pausingAtEachRequest(
    () => sinkWith([0]),
    (world, intercept) => world.sql(inserts([1]), intercept),
    async (world, resume) => {
      await world.sql(inserts([2, 3]));
      world.now += DAY / 2;
      await world.handle(UPKEEP);
      expect(versionsOf(world)).toHaveLength(1);
      await resume();
      await expectSound(world, range(0, 4));
    },
  );
});

describe('posted rows with an Idempotency-Key', () => {
  const headers = { 'content-type': 'text/csv', 'idempotency-key': 'k' };
  const post = (world: World, intercept?) =>
    world.request('/v1/tables/sink/rows', { method: 'POST', headers, body: '1\n' }, intercept);

  test('land once when the request dies anywhere and is repeated after a full expiry', async () => {
    for (const faultAt of range(0, await countRequests(() => sinkWith([0]), post))) {
      const world = await sinkWith([0]);
      await post(world, faults['dies at'](faultAt));
      await overtake(world, [2, 3]);
      expect((await post(world)).status).toBe(200);
      await expectSound(world, range(0, 4));
    }
  });

  test('get an honest error once even the receipts have gone', async () => {
    const world = await sinkWith([0]);
    const isLast = ({ name, args }) => name === 'items.put' && args[0].partition.startsWith('requests#') && args[1];
    await post(world, (request, send) => (isLast(request) ? lost() : send()));
    await overtake(world, [2]);
    world.now += 8 * DAY;
    await overtake(world, [3]);
    expect((await (await post(world)).json()).error.message).toContain('no longer shows whether it landed');
    await expectSound(world, range(0, 4));
  });
});

describe('upkeep', () => {
  /** It has a log checkpoint to write, versions to expire, files to compact and an orphan to remove. */
  const overdue = copiesOf(async () => {
    const world = await sinkWith([0]);
    await world.handle(UPKEEP);
    await outcomeOf(world.sql(inserts([99]), (request, send) => (request.name === 'items.put' ? lost() : send())));
    await world.sql(inserts(range(1, 8)));
    world.now += 2 * DAY;
    return world;
  });
  const upkeep: Victim = (world, intercept) => world.handle(UPKEEP, intercept);

  test('that stalls while others write, compact and expire loses nothing', async () => {
    await pausingAtEachRequest(overdue, upkeep, async (world, resume) => {
      await overtake(world, [8]);
      await resume();
      await world.sql(`${inserts([9])}; ${VACUUM}`);
      await expectSound(world, range(0, 10));
    });
  });

  test('that stalls while its table is dropped and made again leaves the new one whole', async () => {
    await pausingAtEachRequest(overdue, upkeep, async (world, resume) => {
      await world.sql(`DROP TABLE sink; ${create(PLAIN)}; ${inserts([20])}`);
      await resume();
      await expectSound(world, [20]);
    });
  });

  test('that loses any reply is finished by a later run', async () => {
    for (const faultAt of range(0, await countRequests(overdue, upkeep))) {
      const world = await overdue();
      await outcomeOf(
        world.handle(
          UPKEEP,
          atRequest(faultAt, (send) => send().then(lost)),
        ),
      );
      for (const _ of range(0, 2)) {
        world.now += 2 * DAY;
        await world.handle(UPKEEP);
      }
      await expectSound(world, range(0, 8));
      expect(world.urls(`${SINK}part-`), `request ${faultAt}`).toHaveLength(1);
    }
  });
});

test('a stream that starts during an expiry keeps its versions, or is refused', async () => {
  const start = `START STREAM copy ON TABLE u STMPROPERTIES (${CONTINUOUS}) AS
    SELECT n FROM sink /*+ OPTIONS('log.scan'='from-timestamp', 'log.scan.timestamp-millis'='0') */`;
  const arrange = async () => {
    const world = await sinkWith([0, 1]);
    await world.sql("CREATE TABLE u (n INT) WITH ('streaming'='true')");
    return world;
  };
  const outcomes = new Set();
  await pausingAtEachRequest(
    arrange,
    (world, intercept) => world.sql(VACUUM, intercept),
    async (world, resume) => {
      world.messages = [];
      const asleep = world.deliver;
      // The stream must still be at its start when the expiry goes on.
      world.deliver = async () => {};
      const outcome = await outcomeOf(world.sql(start));
      await resume();
      world.deliver = asleep;
      outcomes.add(outcome === 'done');
      if (outcome === 'done') expect(await world.column('AWAIT STREAM copy; SELECT n FROM u')).toEqual([0, 1]);
      else expect(outcome).toContain('has expired');
    },
  );
  expect(outcomes.size).toBe(2);
});
