/** What an operator sees and relies on: metrics, lag, the account, the brake, hand-over, and one chain of triggers. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sweep } from '../../src/stream/sweep.ts';
import { CONTINUOUS, landed, lines, numbersWorld, range, startNumbers } from './numbers.ts';
import { World } from './world.ts';

const SETTINGS = { root: 's3://state/', workingDirectory: undefined, deployment: 'test', memoryMegabytes: 2048 };
const deployed = (options = '', notifying = ['s3://raw/']) =>
  numbersWorld(options, new World({ ...SETTINGS, notifying }), 's3://raw/in');
const every = (interval) => `'trigger'='ProcessingTime', 'interval'='${interval}'`;

const metricsOf = (world, stream?) => world.logged.filter((line) => line.event === 'metrics' && line.stream === stream);
const scraped = async (world) => (await (await world.request('/v1/metrics')).text()).split('\n');

test('a batch logs embedded metrics, and Prometheus reads the same', async () => {
  const world = await deployed();
  await world.write('s3://raw/in/0.csv', lines([1, 'x', 3]));
  await world.sql(`${startNumbers(`${CONTINUOUS}, 'bad_records_action'='IGNORE'`)} WHERE n > 1; AWAIT STREAM job`);
  const [line] = metricsOf(world, 'job');
  expect(line).toMatchObject({ deployment: 'test', InputRows: 3, OutputRows: 1, BadRecords: 1, Lag: 0 });
  const [{ Dimensions, Metrics }] = line._aws.CloudWatchMetrics;
  expect(Dimensions).toEqual([['deployment', 'stream']]);
  for (const { Name } of Metrics) expect(line[Name]).toBeTypeOf('number');
  expect(await scraped(world)).toEqual(
    expect.arrayContaining([
      '# TYPE headrace_stream_input_rows_total counter',
      'headrace_stream_input_rows_total{stream="job"} 3',
      'headrace_stream_output_rows_total{stream="job"} 1',
      'headrace_stream_bad_records_total{stream="job"} 1',
      'headrace_stream_failed{stream="job"} 0',
    ]),
  );
});

test('the sweep reports a failed stream until it is started again, and the failure counts once', async () => {
  const world = await deployed();
  await world.write('s3://raw/in/0.csv', lines(['x']));
  await world.sql(startNumbers());
  await world.pass(3700);
  expect(metricsOf(world).every(({ FailedStreams, Lag }) => FailedStreams === 1 && Lag === 0)).toBe(true);
  expect(metricsOf(world, 'job')).toMatchObject([{ Failures: 1 }]);
  expect(await scraped(world)).toContain('headrace_stream_failed{stream="job"} 1');
  await world.write('s3://raw/in/0.csv', lines([1]));
  await world.sql(startNumbers());
  await world.pass(60);
  expect(metricsOf(world).at(-1).FailedStreams).toBe(0);
  expect(await world.describe('job')).toMatchObject({ failures: 1, output_rows: 1 });
});

test('lag is the time for which input has been left over, and waiting for the interval is none', async () => {
  const world = await deployed("'maxFilesPerTrigger'='1'");
  for (const n of range(0, 3)) await world.write(`s3://raw/in/${n}.csv`, lines([n]));
  await world.sql(startNumbers(every('100 seconds')));
  await world.pass(210);
  await world.write('s3://raw/in/3.csv', lines([3]));
  await world.pass(100);
  expect(metricsOf(world).map(({ Lag }) => Lag)).toEqual([60, 120, 180, 0, 0]);
});

test.each([
  ['faults', ({ name }, send) => (name === 'objects.list' ? Promise.reject(new Error('503')) : send())],
  ['a queue that delivers nothing', ({ name }, send) => (name === 'queue.send' ? Promise.resolve() : send())],
])('lag grows with %s', async (_, intercept) => {
  const world = await deployed();
  await world.sql(startNumbers(), ({ name }, send) => (name === 'queue.send' ? Promise.resolve() : send()));
  world.intercept = intercept;
  await world.pass(480);
  expect((await world.describe('job')).lag_seconds).toBeGreaterThanOrEqual(420);
  world.intercept = (_, send) => send();
  await world.pass(360);
  expect((await world.describe('job')).lag_seconds).toBe(0);
});

test('the account holds the requests and the time of a turn, at list prices', async () => {
  const world = await deployed();
  await world.write('s3://raw/in/0.csv', lines([0]), { event: false });
  await world.sql(startNumbers());
  const names = [];
  await world.handle(world.messages.pop().message, ({ name }, send) => {
    names.push(name);
    if (name === 'objects.put') world.now += 1000;
    return send();
  });
  const count = (pattern) => names.filter((name) => pattern.test(name)).length;
  world.now += 600_000 - 3000;
  const described = await world.describe('job');
  expect(described).toMatchObject({ invocations: 1, gb_seconds: 6, queue_requests: 3, s3_requests: count(/^objects/) });
  expect(described.dynamodb_units).toBeGreaterThanOrEqual(count(/^items\.(get|put|query)$/));
  const known = 0.2 + 6 * 13.3334 + 3 * 0.4 + 5 * count(/objects.(put|list)/) + 0.4 * count(/objects.(get|head)/);
  const [least, most] = [0.125, 0.625].map((price) => (4320 * (known + price * described.dynamodb_units)) / 1e6);
  expect(described.dollars_per_month).toBeGreaterThan(least);
  expect(described.dollars_per_month).toBeLessThan(most);
  expect(await (await world.request('/v1/streams/job')).json()).toMatchObject(described);

  await world.sql('STOP STREAM job');
  for (const _ of range(0, 3)) {
    world.now += 86_400_000;
    await world.handle({ kind: 'run', stream: 'job' });
  }
  expect((await world.describe('job')).dollars_per_month).toBe(0);
});

test('a stream that only calls itself is braked, and goes on once it can work', async () => {
  const world = await deployed();
  await world.write('s3://raw/in/0.csv', lines([0]), { event: false });
  await world.sql(startNumbers());
  // No batch fits into such a function, so each hands over at once.
  world.timeLimit = 1000;
  await world.pass(3600);
  const { invocations, lag_seconds } = await world.describe('job');
  expect(invocations).toBeLessThan(50);
  expect(lag_seconds).toBeGreaterThan(3500);
  expect(world.logged.filter(({ event }) => event === 'stream braked')).toHaveLength(1);
  world.timeLimit = 300_000;
  await world.pass(360);
  expect(await landed(world)).toEqual([0]);
});

test('a backlog longer than any invocation is handed from one to the next, each ending in time', async () => {
  const world = await deployed("'maxFilesPerTrigger'='1'");
  for (const n of range(0, 60)) await world.write(`s3://raw/in/${n}.csv`, lines([n]), { event: false });
  await world.sql(startNumbers());
  world.timeLimit = 30_000;
  const slowly = (_, send) => {
    world.now += 300;
    return send();
  };
  const times = [];
  while (world.messages[0]?.at <= world.now) {
    const startedAt = world.now;
    await world.handle(world.messages.shift().message, slowly);
    times.push(world.now - startedAt);
  }
  expect(times.length).toBeGreaterThan(5);
  expect(Math.max(...times)).toBeLessThan(30_000);
  expect(await world.describe('job')).toMatchObject({ output_rows: 60, failures: 0 });
});

test('whatever is lost, doubled or delayed, each stream is left with exactly one chain of triggers', async () => {
  const mishap = fc.constantFrom('lose', 'double', 'delay', 'double late', 'stray', 'sweep', 'file');
  const steps = fc.array(fc.tuple(mishap, fc.nat(200)), { minLength: 20, maxLength: 60 });
  const property = fc.asyncProperty(steps, async (mishaps) => {
    const world = await deployed('', []);
    await world.sql(`CREATE TABLE twin (n INT) WITH ('streaming'='true');
      ${startNumbers()}; ${startNumbers(every('3 seconds'), 'other').replace('sink', 'twin')}`);
    let files = 0;
    for (const [kind, n] of mishaps) {
      const chosen = world.messages[n % world.messages.length];
      if (kind === 'lose') world.messages = world.messages.filter((each) => each !== chosen);
      if (kind === 'delay' && chosen) chosen.at += 1000 * n;
      if (kind === 'double' && chosen) world.messages.push({ ...chosen });
      if (kind === 'double late' && chosen) world.messages.push({ ...chosen, at: chosen.at + 1000 * n });
      if (kind === 'stray') world.messages.push({ message: { kind: 'run', stream: 'job' }, at: world.now });
      if (kind === 'sweep') await sweep(world.platform());
      if (kind === 'file') await world.write(`s3://raw/in/${files}.csv`, lines([files++]), { event: false });
      // Messages that are due together run side by side, as on Lambda.
      const due = world.messages.filter(({ at }) => at <= world.now);
      world.messages = world.messages.filter((each) => !due.includes(each));
      await Promise.all(due.map(({ message }) => world.handle(message)));
      world.now += 1000;
    }
    await world.pass(Math.max(120, ...world.messages.map(({ at }) => (at - world.now) / 1000)));
    // With no sweep to add to them or revive them, the messages that remain are the chains.
    for (const _ of range(0, 5)) {
      world.now += 30_000;
      await world.deliver();
    }
    expect(world.messages.flatMap(({ message }) => message.stream ?? []).sort()).toEqual(['job', 'other']);
    expect(await landed(world)).toEqual(range(0, files));
    expect(await world.column('SELECT n FROM twin ORDER BY n')).toEqual(range(0, files));
  });
  await fc.assert(property, { seed: 8, numRuns: 10 });
});
