/** When batches run, and what happens when triggers or requests fail. */
import { expect, test } from 'vitest';
import { sweep } from '../../src/stream/sweep.ts';
import { CONTINUOUS, landed, lines, numbersWorld, ONCE, range, startNumbers } from './numbers.ts';
import { World } from './world.ts';

const every = (interval: string) => `'trigger'='ProcessingTime', 'interval'='${interval}'`;

test('a batch starts no sooner than the interval after the last, and takes all that has come', async () => {
  const world = await numbersWorld();
  await world.write('in/0.csv', lines([0]));
  await world.sql(startNumbers(every('10 seconds')));
  await world.pass(1);
  await world.write('in/1.csv', lines([1]));
  await world.write('in/2.csv', lines([2]));
  await world.pass(7);
  expect(await landed(world)).toEqual([0]);
  await world.pass(2);
  expect(await landed(world)).toEqual([0, 1, 2]);
  expect(await world.describe('job')).toMatchObject({ batches: 2 });
});

test('files that come within an interval take no turn each, and one trigger between them', async () => {
  const world = await numbersWorld();
  await world.write('in/0.csv', lines([0]), { event: false });
  await world.sql(startNumbers(every('10 seconds')));
  await world.pass(1);
  const requests: string[] = [];
  world.intercept = ({ name }, send) => {
    requests.push(name);
    return send();
  };
  for (const n of range(1, 7)) {
    await world.write(`in/${n}.csv`, lines([n]));
    await world.pass(1);
  }
  expect(requests.filter((name) => /^objects|^items.put$|^queue/.test(name))).toEqual(['items.put', 'queue.send']);
  await world.pass(4);
  expect(await landed(world)).toEqual(range(0, 7));
  expect(await world.describe('job')).toMatchObject({ batches: 2 });
});

test('a stream that is started again with a shorter interval does not sit out the old one', async () => {
  const world = await numbersWorld();
  await world.write('in/0.csv', lines([0]));
  await world.sql(`${startNumbers(every('1 hour'))}; AWAIT STREAM job; STOP STREAM job; ${startNumbers()}`);
  await world.pass(1);
  await world.write('in/1.csv', lines([1]));
  await world.pass(1);
  expect(await landed(world)).toEqual([0, 1]);
});

test('an interval longer than a minute is kept by the sweep', async () => {
  const world = await numbersWorld("'maxFilesPerTrigger'='1'");
  for (const n of [0, 1]) await world.write(`in/${n}.csv`, lines([n]));
  await world.sql(startNumbers(every('5 minutes')));
  await world.pass(298);
  expect(await landed(world)).toEqual([0]);
  await world.pass(4);
  expect(await landed(world)).toEqual([0, 1]);
});

test.each([ONCE, "'trigger'='AvailableNow'"])(
  '%s reads what was there, in several batches, and finishes',
  async (trigger) => {
    const world = await numbersWorld("'maxFilesPerTrigger'='2'");
    for (const n of range(0, 5)) await world.write(`in/${n}.csv`, lines([n]));
    await world.sql(startNumbers(trigger));
    await world.write('in/00-late.csv', lines([5]));
    await world.sql('AWAIT STREAM job');
    await world.pass(130);
    expect(await landed(world)).toEqual(range(0, 5));
    expect(await world.describe('job')).toMatchObject({ status: 'Finished', batches: 3 });
    await world.sql(`${startNumbers(trigger)}; AWAIT STREAM job`);
    expect(await landed(world)).toEqual(range(0, 6));
  },
);

test('Once over an empty folder finishes with no batch', async () => {
  const world = await numbersWorld();
  await world.sql(`${startNumbers(ONCE)}; AWAIT STREAM job`);
  expect(await world.describe('job')).toMatchObject({ status: 'Finished', batches: 0 });
});

test('a file whose event is lost is found by the next listing, and at once by AWAIT', async () => {
  const world = await numbersWorld();
  await world.sql(startNumbers());
  await world.pass(1);
  await world.write('in/0.csv', lines([0]), { event: false });
  await world.pass(30);
  expect(await landed(world)).toEqual([]);
  await world.pass(35);
  expect(await landed(world)).toEqual([0]);
  await world.write('in/1.csv', lines([1]), { event: false });
  await world.sql("AWAIT STREAM job TIMEOUT '1 second'");
  expect(await landed(world)).toEqual([0, 1]);
});

test('files that came while the system was down are read as soon as it is back', async () => {
  const world = await numbersWorld();
  await world.sql(startNumbers());
  await world.pass(58);
  await world.write('in/0.csv', lines([0]), { event: false });
  await world.pass(3);
  await world.write('in/1.csv', lines([1]), { event: false });
  world.messages = [];
  world.config.epoch = '2';
  await sweep(world.platform());
  await world.deliver();
  expect(await landed(world)).toEqual([0, 1]);
});

test('doubled triggers leave one chain, and the sweep revives a lost one', async () => {
  const world = await numbersWorld('', new World({ notifying: [] }));
  await world.sql(startNumbers());
  for (const _ of range(0, 20)) {
    world.messages.push(...world.messages, { message: { kind: 'run', stream: 'job' }, at: world.now });
    await world.pass(1);
  }
  await world.pass(35);
  expect(world.messages).toHaveLength(1);
  world.messages = [];
  await world.write('in/0.csv', lines([0]), { event: false });
  await world.pass(60);
  expect(await landed(world)).toEqual([0]);
});

test('a passing fault shows in the status, is retried with back-off, and clears', async () => {
  const world = await numbersWorld();
  await world.write('in/0.csv', lines([0]));
  await world.sql(startNumbers());
  world.messages.shift();
  let tries = 0;
  world.intercept = ({ name, args }, send) => {
    if (name !== 'objects.get' || args[0] !== 'file:///data/in/0.csv') return send();
    tries++;
    return Promise.reject(new Error('503 Slow Down'));
  };
  await world.pass(40);
  expect(tries).toBe(6);
  expect(await world.describe('job')).toMatchObject({ status: 'Started', last_error: '503 Slow Down', backlog: 1 });
  await expect(world.sql("AWAIT STREAM job TIMEOUT '1 second'")).rejects.toMatchObject({
    code: 'TIMEOUT',
    message: expect.stringContaining('503 Slow Down'),
  });
  world.intercept = (_, send) => send();
  await world.pass(130);
  expect(await world.describe('job')).toMatchObject({ output_rows: 1, last_error: null });
});

test('a batch that runs out of time is retried smaller until it fits', async () => {
  const world = await numbersWorld();
  const rows = 1_000_000;
  await world.write('in/big.csv', lines(range(1_000_000, 1_000_000 + rows)));
  world.timeLimit = 60_000;
  world.intercept = async ({ name }, send) => {
    const reply = await send();
    if (name !== 'objects.stream') return reply;
    async function* slowly() {
      for await (const chunk of reply.chunks) {
        world.now += 12_000;
        yield chunk;
      }
    }
    return { ...reply, chunks: slowly() };
  };
  await world.sql(startNumbers(CONTINUOUS));
  await world.pass(120);
  const totals = await world.sql('SELECT count(*) AS n, sum(n - 1000000) AS total FROM sink');
  expect(totals).toEqual([{ n: rows, total: (rows * (rows - 1)) / 2 }]);
  expect((await world.describe('job')).batches).toBeGreaterThan(1);
});
