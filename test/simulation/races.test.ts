/** Stops a function at each of its requests in turn, lets something else happen, and checks that each row lands once. */
import { describe, expect, test } from 'vitest';
import { CONTINUOUS, lines, range } from './numbers.ts';
import { atRequest, countRequests, faults, lost, pausingAtEachRequest, type Victim } from './sweeps.ts';
import { type Interceptor, World } from './world.ts';

const RUN = { kind: 'run', stream: 'job' } as const;
const LEASE_SECONDS = 31;
const LONG_ENOUGH = 130;

const start = (tag: string, name = 'job') => `START STREAM ${name} ON TABLE sink
  STMPROPERTIES (${CONTINUOUS}, 'bad_records_action'='REDIRECT') AS SELECT n, '${tag}' AS tag FROM source`;
const tagged = (world: World, tag: string) => world.column(`SELECT n FROM sink WHERE tag = '${tag}' ORDER BY n`);
const logOf = (world: World) => world.urls('file:///state/warehouse/sink/_delta_log/');

/** Two batches are waiting, the first with a bad record, and no function has run. */
async function twoFilesWaiting() {
  const world = new World();
  await world.write('in/a.csv', lines([0, 1, 'bad', 2]), { event: false });
  await world.write('in/b.csv', lines([3, 4, 5]), { event: false });
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES ('format'='csv', 'path'='in', 'maxFilesPerTrigger'='1');
    CREATE TABLE sink (n INT, tag STRING) TBLPROPERTIES ('streaming'='true');
    ${start('first')}`);
  world.messages = [];
  return world;
}

/** A batch is committed, and its function died before it could publish. */
async function unpublishedBatch() {
  const world = await twoFilesWaiting();
  let committed = false;
  const diesAfterCommit: Interceptor = async ({ name, args }, send) => {
    if (committed) throw new Error('dead');
    committed = name === 'objects.put' && String(args[0]).endsWith('checkpoint.json');
    return send();
  };
  await expect(world.handle(RUN, diesAfterCommit)).rejects.toThrow('dead');
  return world;
}

async function expectEachRowOnce(world: World, rows: number, tag = 'first') {
  await world.pass(LONG_ENOUGH);
  expect(await tagged(world, tag)).toEqual(range(0, rows));
  expect(await world.column('SHOW BAD RECORDS FOR STREAM job')).toHaveLength(1);
  const counts = { status: 'Started', output_rows: rows, bad_records: 1, backlog: 0, last_error: null };
  expect(await world.describe('job')).toMatchObject(counts);
}

const batchFunction: Victim = (world, intercept) => world.handle(RUN, intercept);

describe.each([
  ['a function with two batches to do', twoFilesWaiting],
  ['a function that recovers a committed batch', unpublishedBatch],
])('%s', (_, arrange) => {
  const prepared = async () => {
    const world = await arrange();
    world.now += LEASE_SECONDS * 1000;
    return world;
  };

  test.each([0, LEASE_SECONDS])('is paused for %i s while a second function runs', async (seconds) => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      world.now += seconds * 1000;
      await world.write('in/c.csv', lines([6, 7]));
      await world.deliver();
      await resume();
      await expectEachRowOnce(world, 8);
    });
  });

  test('is paused while a second function reads on in a file that has grown', async () => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      await world.pass(LONG_ENOUGH);
      await world.append('in/a.csv', lines([6]));
      await world.deliver();
      await resume();
      await world.append('in/a.csv', lines([7]));
      await expectEachRowOnce(world, 8);
    });
  });

  test('is paused while STOP runs, and the sink never changes after STOP', async () => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      await world.sql('STOP STREAM job');
      const [log, rows] = [logOf(world), await tagged(world, 'first')];
      expect(await world.describe('job')).toMatchObject({ status: 'Stopped', output_rows: rows.length });
      await resume();
      await world.write('in/c.csv', lines([6, 7]));
      await world.pass(LONG_ENOUGH);
      expect(logOf(world)).toEqual(log);
      await world.sql(start('first'));
      await expectEachRowOnce(world, 8);
    });
  });

  test('is paused while STOP and START run', async () => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      await world.sql(`STOP STREAM job; ${start('first')}`);
      await world.deliver();
      await resume();
      await expectEachRowOnce(world, 6);
    });
  });

  test('is paused while DROP and START run, and means nothing to the new stream', async () => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      await world.sql('DROP STREAM job');
      const old = await tagged(world, 'first');
      expect([[], range(0, 3), range(0, 6)]).toContainEqual(old);
      await world.sql(start('second'));
      await world.deliver();
      await resume();
      await expectEachRowOnce(world, 6, 'second');
      expect(await tagged(world, 'first')).toEqual(old);
    });
  });

  test('is paused while its sink is dropped and made again, and leaves the new table empty', async () => {
    await pausingAtEachRequest(prepared, batchFunction, async (world, resume) => {
      await world.sql('STOP STREAM job; DROP TABLE sink; CREATE TABLE sink (n INT, tag STRING)');
      await resume();
      await world.pass(LONG_ENOUGH);
      expect(logOf(world)).toHaveLength(1);
      expect(await world.sql('SELECT * FROM sink')).toEqual([]);
    });
  });

  test.each(Object.keys(faults))('%s each request in turn', async (fault) => {
    for (const faultAt of range(0, await countRequests(prepared, batchFunction))) {
      const world = await prepared();
      await world.handle(RUN, faults[fault](faultAt)).catch(() => {});
      await expectEachRowOnce(world, 6).catch((error) => {
        throw new Error(`At request ${faultAt}`, { cause: error });
      });
    }
  });
});

test('a commit lands, its reply is lost, and its lease and lock pass to a second function: the batch appears once', async () => {
  const world = await twoFilesWaiting();
  let overtaken = false;
  let meanwhile = [];
  const outlivesItsLock: Interceptor = async ({ name, args }, send) => {
    if (overtaken || name !== 'objects.put' || !String(args[0]).includes('_delta_log')) return send();
    overtaken = true;
    await send();
    await world.pass(LONG_ENOUGH);
    meanwhile = await tagged(world, 'first');
    return lost();
  };
  await world.handle(RUN, outlivesItsLock).catch(() => {});
  expect(meanwhile).toEqual(range(0, 6));
  await expectEachRowOnce(world, 6);
  expect(logOf(world)).toHaveLength(3);
});

describe('a statement', () => {
  const stopped = async () => {
    const world = await unpublishedBatch();
    await world.sql('STOP STREAM job');
    return world;
  };

  test.each([
    ['STOP STREAM job', unpublishedBatch, 'first'],
    ['DROP STREAM IF EXISTS job', unpublishedBatch, 'second'],
    [start('first').replace('STREAM', 'STREAM IF NOT EXISTS'), stopped, 'first'],
  ])('that loses each reply in turn can be run again: %s', async (sql, arrange, tag) => {
    for (const faultAt of range(0, await countRequests(arrange, (world, intercept) => world.sql(sql, intercept)))) {
      const world = await arrange();
      await world
        .sql(
          sql,
          atRequest(faultAt, (send) => send().then(lost)),
        )
        .catch(() => world.sql(sql));
      expect(await tagged(world, 'first')).toEqual(range(0, 3));
      await world.sql(start(tag).replace('STREAM', 'STREAM IF NOT EXISTS'));
      await expectEachRowOnce(world, 6, tag);
    }
  });

  test('that sends each request twice succeeds, and takes effect once', async () => {
    const script = `CREATE TABLE t (n INT, tag STRING) TBLPROPERTIES ('streaming'='true');
      INSERT INTO t VALUES (1, 'x'); ${start('other', 'other').replace('TABLE sink', 'TABLE t')}; STOP STREAM other`;
    const total = await countRequests(twoFilesWaiting, (world, intercept) => world.sql(script, intercept));
    for (const faultAt of range(0, total)) {
      const world = await twoFilesWaiting();
      await world.sql(
        script,
        atRequest(faultAt, (send) => send().then(send)),
      );
      expect(await world.sql("SELECT * FROM t WHERE tag = 'x'")).toEqual([{ n: 1, tag: 'x' }]);
    }
  });

  test('START, paused at each request while another stream starts on its sink, leaves one of them running', async () => {
    const outcomeOf = (starting) => starting.then(() => 'Started').catch((error) => error.message);
    const victim: Victim = (world, intercept) => outcomeOf(world.sql(start('one', 'one'), intercept));
    await pausingAtEachRequest(stopped, victim, async (world, resume) => {
      const two = await outcomeOf(world.sql(start('two', 'two')));
      const one = await resume();
      const [winner, refusal] = one === 'Started' ? ['one', two] : ['two', one];
      expect(refusal).toContain(`Stream "${winner}" is writing to table "sink"`);
      const streams = (await world.sql('SHOW STREAMS')).map((row) => `${row['Job name']} ${row.status}`);
      expect(streams).toEqual(['job Stopped', `${winner} Started`]);
    });
  });

  test('INSERT, paused at each request while a stream and another INSERT commit, adds its rows once', async () => {
    const victim: Victim = (world, intercept) => world.sql("INSERT INTO sink VALUES (1, 'insert')", intercept);
    await pausingAtEachRequest(twoFilesWaiting, victim, async (world, resume) => {
      await world.sql("INSERT INTO sink VALUES (2, 'insert'); AWAIT STREAM job");
      await resume();
      expect(await tagged(world, 'insert')).toEqual([1, 2]);
      await expectEachRowOnce(world, 6);
    });
  });
});

describe('posted rows with an Idempotency-Key', () => {
  const headers = { 'content-type': 'text/csv', 'idempotency-key': 'k' };
  const post = (world, intercept?) =>
    world.request('/v1/tables/sink/rows', { method: 'POST', headers, body: '1,posted\n' }, intercept);

  test('land once when the request is repeated while the first is paused anywhere', async () => {
    await pausingAtEachRequest(twoFilesWaiting, post, async (world, resume) => {
      expect((await post(world)).status).toBe(200);
      expect(await tagged(world, 'posted')).toEqual([1]);
      expect((await resume()).status).toBe(200);
      expect(await tagged(world, 'posted')).toEqual([1]);
    });
  });

  test('land once when each reply is lost in turn and the request is repeated', async () => {
    for (const faultAt of range(0, await countRequests(twoFilesWaiting, post))) {
      const world = await twoFilesWaiting();
      await post(
        world,
        atRequest(faultAt, (send) => send().then(lost)),
      );
      await world.sql('AWAIT STREAM job');
      expect(await (await post(world)).json()).toMatchObject({ rows: 1 });
      expect(await tagged(world, 'posted')).toEqual([1]);
    }
  });
});

describe('a sink that forgets', () => {
  test('is not sent a batch again when its log has lost the transaction', async () => {
    const world = await twoFilesWaiting();
    await world.sql('AWAIT STREAM job; STOP STREAM job');
    for (const url of logOf(world))
      await world.write(url, world.text(url).replace(/^{"txn".*\n/m, ''), { event: false });
    await world.sql(start('first'));
    await expectEachRowOnce(world, 6);
  });

  test('fails the stream loudly when a staged file has been deleted', async () => {
    const world = await unpublishedBatch();
    const [staged] = world.urls('file:///state/warehouse/sink/part-');
    await world.remove(staged);
    await world.pass(LONG_ENOUGH);
    const failure = expect.stringContaining(`${staged.slice('file://'.length)} was deleted before it was committed`);
    expect(await world.describe('job')).toMatchObject({ status: 'Failed', last_error: failure });
    await world.sql('DROP STREAM job');
    expect(world.warnings).toEqual([expect.stringContaining('did not reach its sink')]);
  });
});
