/** What a stream costs, counted in requests and bytes. */
import { expect, test } from 'vitest';
import { landed, lines, numbersWorld, range, startNumbers } from './numbers.ts';
import { World } from './world.ts';

const deployed = (notifying: string[]) => new World({ root: 's3://state/', workingDirectory: undefined, notifying });

/** Counts from now on. `bytes` is all that is sent to and read from the stores. */
function meter(world: World) {
  const counts = { put: 0, list: 0, requests: 0, bytes: 0 };
  const sizeOf = (value) =>
    JSON.stringify(value, (_, part) => (part instanceof Uint8Array ? ' '.repeat(part.length) : part))?.length ?? 0;
  world.intercept = async ({ name, args }, send) => {
    const reply = await send();
    if (name === 'objects.put') counts.put++;
    if (name === 'objects.list') counts.list++;
    counts.requests++;
    counts.bytes += sizeOf(args) + sizeOf(reply);
    return reply;
  };
  return counts;
}

async function feed(world: World, numbers: number[], event: boolean) {
  for (const n of numbers) {
    await world.write(`s3://landing/in/${n}.csv`, lines([n]), { event });
    await world.pass(1);
  }
}

test.each([
  ['by events', ['s3://landing/']],
  ['by polling', []],
])(
  '1,000 one-file batches found %s average at most 3.5 PUT and 1 LIST, log checkpoints included',
  async (_, notifying) => {
    const world = await numbersWorld("'maxFilesPerTrigger'='1'", deployed(notifying), 's3://landing/in');
    await world.sql(startNumbers());
    const counts = meter(world);
    // Polling lists once a second at most, so its files come two at a time.
    for (const n of range(0, 500)) {
      await world.write(`s3://landing/in/${2 * n}.csv`, lines([2 * n]), { event: notifying.length > 0 });
      if (notifying.length > 0) await world.pass(1);
      await feed(world, [2 * n + 1], notifying.length > 0);
    }
    const { put, list } = counts;
    expect(await world.describe('job')).toMatchObject({ batches: 1000 });
    expect(world.urls('s3://state/warehouse/sink/').filter((url) => url.endsWith('.checkpoint.parquet'))).toHaveLength(
      10,
    );
    expect(put / 1000).toBeLessThanOrEqual(3.5);
    expect(list / 1000).toBeLessThanOrEqual(1);
    expect(await landed(world)).toEqual(range(0, 1000));
  },
);

test('a backlog of 1,000 files, one per batch, is listed once', async () => {
  const world = await numbersWorld("'maxFilesPerTrigger'='1'", deployed(['s3://landing/']), 's3://landing/in');
  for (const n of range(0, 1000)) await world.write(`s3://landing/in/${n}.csv`, lines([n]), { event: false });
  let listings = 0;
  world.intercept = ({ name, args }, send) => {
    if (name === 'objects.list' && args[0] === 's3://landing/in/') listings++;
    return send();
  };
  await world.sql(startNumbers());
  await world.deliver();
  expect(await world.describe('job')).toMatchObject({ batches: 1000, output_rows: 1000 });
  expect(listings).toBe(1);
});

test.each([[['s3://landing/']], [[]]])(
  'an idle poll makes no PUT and at most one LIST (events from %j)',
  async (notifying) => {
    const world = await numbersWorld('', deployed(notifying), 's3://landing/in');
    await world.write('s3://landing/in/0.csv', lines([0]), { event: false });
    await world.sql(`${startNumbers()}; AWAIT STREAM job`);
    world.now += 3_600_000;
    const counts = meter(world);
    await world.handle({ kind: 'run', stream: 'job' });
    expect(counts).toMatchObject({ put: 0, list: 1 });
    await world.pass(600);
    expect(counts.put).toBe(0);
    expect(counts.list).toBeLessThanOrEqual(25);
  },
);

test('a table that another engine has written to many times is opened by its log checkpoint', async () => {
  const world = await numbersWorld('', deployed([]), 's3://landing/in');
  const key = { partition: 'logs', sort: 's3://state/warehouse/sink/' };
  const asCreated = await world.items.get(key);
  for (const n of range(0, 105)) await world.sql(`INSERT INTO sink VALUES (${n})`);
  await world.deliver();
  await world.items.putAll([asCreated]);
  const counts = meter(world);
  expect(await world.column('SELECT count(*) FROM sink WHERE n < 0')).toEqual([0]);
  expect(counts.requests).toBeLessThan(50);
  expect(await landed(world)).toEqual(range(0, 105));
});

test('a batch costs the same after 20,000 files, 150 commits and a restart as after 30 of each', async () => {
  const world = await numbersWorld('', deployed(['s3://landing/']), 's3://landing/in');
  await world.sql(startNumbers());
  const costOfOneMore = async (n: number) => {
    await world.pass(61);
    await world.write(`s3://landing/in/${n}.csv`, lines([n]));
    const counts = meter(world);
    await world.handle(world.messages.pop().message);
    return { ...counts };
  };
  await feed(world, range(0, 30), true);
  const early = await costOfOneMore(30);
  await feed(world, range(31, 150), true);
  for (const n of range(150, 20_000)) await world.write(`s3://landing/in/${n}.csv`, lines([n]), { event: false });
  await world.sql(`AWAIT STREAM job; STOP STREAM job; ${startNumbers()}; AWAIT STREAM job`);
  // A checkpoint lists the files of its own batch, which was a large one.
  await feed(world, [20_000], true);
  const late = await costOfOneMore(20_001);
  expect(await world.describe('job')).toMatchObject({ output_rows: 20_002 });
  expect(late.requests).toBeLessThanOrEqual(early.requests);
  expect(late.bytes).toBeLessThan(early.bytes * 1.1);
});
