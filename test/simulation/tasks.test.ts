/** A large batch is shared among functions. Whatever becomes of those, it commits once, with each row once. */
import { expect, test } from 'vitest';
import { CONTINUOUS, lines, numbersWorld, range, startNumbers } from './numbers.ts';
import { type Interceptor, World } from './world.ts';

const REDIRECT = `${CONTINUOUS}, 'bad_records_action'='REDIRECT'`;

/** Six files whose event overstates their size, which is all that a batch is split by. The last has a bad record. */
async function largeBatch(properties: string, onOffer: (world: World, message) => Promise<unknown>) {
  const world = await numbersWorld('', new World({ parallelism: 3 }));
  await world.sql(startNumbers(properties));
  await world.deliver();
  for (const n of range(0, 6)) await world.write(`in/${n}.csv`, lines(n === 5 ? [n, 'bad'] : [n]), { event: false });
  const objects = world.urls('in/').map((url) => ({ ...world.objects.info(url), size: 20 << 20 }));
  const read = [];
  await world.handle({ kind: 'objects', objects }, async ({ name, args: [subject] }, send) => {
    if (name === 'objects.get' && String(subject).endsWith('.csv')) read.push(subject);
    return name === 'queue.send' && subject.kind === 'task' ? onOffer(world, subject) : send();
  });
  return { world, readByBatchFunction: read.length };
}

async function expectOneCommit(world: World) {
  expect(await world.column('SELECT n FROM sink')).toEqual(range(0, 6));
  expect(await world.describe('job')).toMatchObject({ batches: 1, input_rows: 7, output_rows: 6, bad_records: 1 });
  expect(await world.sql('SHOW BAD RECORDS FOR STREAM job')).toMatchObject([{ source: '/data/in/5.csv' }]);
}

test.each([
  ['taken up', (world, message) => world.handle(message), 2],
  ['delivered twice', (world, message) => Promise.all([world.handle(message), world.handle(message)]), 2],
  ['lost', async () => {}, 6],
  ['delivered after the batch', async (world, message) => world.messages.push({ message, at: 0 }), 6],
])('tasks that are %s', async (_, onOffer, filesLeft) => {
  const { world, readByBatchFunction } = await largeBatch(REDIRECT, onOffer);
  await world.deliver();
  expect(readByBatchFunction).toBe(filesLeft);
  await expectOneCommit(world);
  expect(world.urls('file:///state/results/')).toEqual([]);
});

test.each([
  [1, 0],
  [2, 1],
  [16, 2],
])("with 'parallelism'='%i', %i more of three functions write each batch", async (parallelism, others) => {
  let offers = 0;
  const { world } = await largeBatch(`${REDIRECT}, 'parallelism'='${parallelism}'`, (world, message) => {
    offers++;
    return world.handle(message);
  });
  expect(offers / (await world.describe('job')).batches).toBe(others);
  expect(await world.column('SELECT n FROM sink')).toEqual(range(0, 6));
});

test.each(['fails', 'stalls until the batch is over'])(
  'a task that %s, at each of its requests in turn',
  async (fate) => {
    for (let stopAt = 0, reached = true; reached; stopAt++) {
      reached = false;
      const thaws = [];
      const { world } = await largeBatch(REDIRECT, (other, message) => {
        let seen = 0;
        return new Promise<void>((goOn) => {
          const intercept: Interceptor = async (_, send) => {
            if (seen++ !== stopAt) return send();
            reached = true;
            if (fate === 'fails') throw new Error('503 Slow Down');
            await new Promise((thaw) => goOn(void thaws.push(() => thaw(undefined) ?? running)));
            return send();
          };
          const running = other.handle(message, intercept).then(goOn, goOn);
        });
      });
      for (const thaw of thaws) await thaw();
      await expectOneCommit(world);
    }
  },
);

test("a bad record in another function's task fails the stream by name, and commits nothing", async () => {
  const { world } = await largeBatch(CONTINUOUS, (other, message) => other.handle(message));
  const failure = expect.stringContaining('/data/in/5.csv line 2');
  expect(await world.describe('job')).toMatchObject({ status: 'Failed', batches: 0, last_error: failure });
  expect(await world.sql('SELECT * FROM sink')).toEqual([]);
});
