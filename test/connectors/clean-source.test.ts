/** `cleanSource`: a file goes once all its rows are in the sink, and never with a row that is not. */
import { describe, expect, test } from 'vitest';
import { HeadraceError } from '../../src/errors.ts';
import { landed, lines, numbersWorld, ONCE, range, startNumbers } from '../simulation/numbers.ts';
import { countRequests, faults, pausingAtEachRequest, type Victim } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';

const DELETE = "'cleanSource'='delete'";
const IN = 's3://landing/in/';
const deployed = () => new World({ root: 's3://state/', workingDirectory: undefined, notifying: ['s3://landing/'] });
const onS3 = (options = DELETE) => numbersWorld(options, deployed(), IN);
const remembered = (world: World) =>
  [...world.items.partitions].filter(([name]) => /^(seen|cleaning)#/.test(name)).flatMap(([, items]) => [...items]);

test('a file is deleted and forgotten, and another that takes its name is read', async () => {
  const world = await onS3();
  await world.sql(startNumbers());
  for (const content of [[1], [1], [1, 2]]) {
    await world.write(`${IN}a.csv`, lines(content));
    await world.pass(1);
    expect([world.urls(IN), remembered(world)]).toEqual([[], []]);
  }
  expect(await landed(world)).toEqual([1, 1, 1, 2]);
});

test('the archive keeps whole paths, and every file of one name', async () => {
  const world = await onS3("'cleanSource'='archive', 'sourceArchiveDir'='s3://old/done'");
  for (const n of [1, 2]) {
    await world.write(`${IN}day/a.csv`, lines([n]));
    await world.sql(`${startNumbers(ONCE)}; AWAIT STREAM job`);
    await world.pass(1);
  }
  expect(world.urls(IN)).toEqual([]);
  expect(world.text('s3://old/done/in/day/a.csv')).toBe('1\n');
  expect(world.urls('s3://old/done/in/day/a-').map((url) => world.text(url))).toEqual(['2\n']);
});

test('a local file stays while it may grow', async () => {
  const world = await numbersWorld(DELETE);
  await world.sql(startNumbers());
  await world.write('in/a.csv', lines([0]));
  for (const n of range(1, 4)) {
    await world.pass(8);
    await world.append('in/a.csv', lines([n]));
  }
  await world.pass(13);
  expect(world.urls('in/')).toEqual([]);
  expect(await landed(world)).toEqual(range(0, 4));
});

test('a file that changes at the very moment of its deletion stays, and is read on', async () => {
  const world = await numbersWorld(DELETE);
  await world.write('in/a.csv', lines([0]));
  let grown = false;
  world.intercept = async ({ name }, send) => {
    if (name === 'objects.deleteUnchanged' && !grown) {
      grown = true;
      await world.append('in/a.csv', lines([1]));
    }
    return send();
  };
  await world.sql(startNumbers());
  await world.pass(30);
  expect([await landed(world), world.urls('in/')]).toEqual([[0, 1], []]);
});

test('a file that was replaced, or that failed the stream, stays', async () => {
  const world = await numbersWorld(DELETE);
  await world.write('in/a.csv', lines([0]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  await world.write('in/a.csv', lines([7]));
  await world.pass(30);
  await world.write('in/b.csv', lines([1, 'bad']));
  await world.pass(30);
  expect(await world.describe('job')).toMatchObject({ status: 'Failed' });
  expect(world.urls('in/')).toHaveLength(2);
});

test('a failure to clean is a warning until it is cured', async () => {
  const world = await onS3();
  world.intercept = async ({ name }, send) => {
    if (name === 'objects.deleteUnchanged') throw new HeadraceError('ACCESS_DENIED', 'Access is denied.');
    return send();
  };
  await world.write(`${IN}a.csv`, lines([0]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  const warnings = expect.stringMatching(/a\.csv was read but could not be deleted.*Access is denied/);
  expect(await world.describe('job')).toMatchObject({ status: 'Started', warnings });
  world.intercept = (_, send) => send();
  await world.pass(130);
  expect(await world.describe('job')).toMatchObject({ warnings: null, output_rows: 1 });
  expect(world.urls(IN)).toEqual([]);
});

test.each([
  ["'cleanSource'='archive'", "'sourceArchiveDir' of"],
  ["'cleanSource'='archive', 'sourceArchiveDir'='in/old'", 'inside the source'],
  ["'cleanSource'='archive', 'sourceArchiveDir'='s3://old'", 'must both be'],
  ["'sourceArchiveDir'='old'", "needs 'cleanSource'='archive'"],
  ["'cleanSource'='move'", 'off, delete, archive'],
])('%s is refused', async (options, message) => {
  await expect(numbersWorld(options)).rejects.toThrow(message);
});

describe('a function that reads and deletes a file', () => {
  const arrange = async () => {
    const world = await onS3();
    await world.write(`${IN}a.csv`, lines([0]), { event: false });
    await world.sql(startNumbers());
    return world;
  };
  const victim: Victim = (world, intercept) => world.handle({ kind: 'run', stream: 'job' }, intercept);
  const settle = async (world: World) => {
    world.now += 61_000;
    await world.sql('AWAIT STREAM job');
    await world.handle({ kind: 'run', stream: 'job' });
  };

  test.each(['before', 'after'])('stalls, and wakes %s a new file takes the name', async (when) => {
    await pausingAtEachRequest(arrange, victim, async (world, resume) => {
      await settle(world);
      expect(world.urls(IN)).toEqual([]);
      if (when === 'before') await resume();
      await world.write(`${IN}a.csv`, lines([1]));
      await resume();
      await settle(world);
      expect([await landed(world), world.urls(IN)]).toEqual([[0, 1], []]);
    });
  });

  test.each([[[1]], [[0]]])('dies anywhere, and %j arrives as soon as the name is free', async (content) => {
    for (const faultAt of range(0, await countRequests(arrange, victim))) {
      const world = await arrange();
      await victim(world, faults['dies at'](faultAt)).catch(() => {});
      if (world.urls(IN).length > 0) await settle(world);
      world.now += 1000;
      await world.write(`${IN}a.csv`, lines(content));
      await settle(world);
      await settle(world);
      expect([await landed(world), world.urls(IN)], `request ${faultAt}`).toEqual([[0, ...content], []]);
    }
  });
});
