/** The state store against a Map, across batches, levels, tasks and cold functions. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BINARY } from '../../src/columns/types.ts';
import { valuesOf, vectorOf } from '../../src/columns/values.ts';
import { forgetCachedState } from '../../src/stream/state/files.ts';
import { hashesOf } from '../../src/stream/state/hash.ts';
import { hashRangeOf } from '../../src/stream/state/shuffle.ts';
import { filesIn, removeObsoleteState, StateStore } from '../../src/stream/state/store.ts';
import { range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const HOME = 'file:///state/streams/s/';
const bytes = (texts) =>
  vectorOf(
    BINARY,
    texts.map((text) => (text === null ? null : Buffer.from(text))),
  );
const texts = (vector) => valuesOf(vector).map((value) => value && Buffer.from(value).toString());
const hash = (key) => hashesOf(bytes([key]))[0];

test("the hash is MurmurHash3's, by its published values", () => {
  const keys = ['', 'test', 'Hello, world!', 'The quick brown fox jumps over the lazy dog'];
  expect(keys.map(hash)).toEqual([0, 0xba6bd213, 0xc0363e43, 0x2e4ff723]);
});

class Stream {
  readonly world = new World();
  batch = 0;
  manifest;

  store(hashes?) {
    const platform = this.world.platform();
    return new StateStore(
      platform,
      HOME,
      `${this.batch + 1}-${platform.uuid()}`,
      this.manifest,
      async () => {},
      hashes,
    );
  }

  async commit(change) {
    const stored = JSON.parse(JSON.stringify(change));
    this.manifest = stored.manifest;
    await removeObsoleteState(this.world.platform(), HOME, ++this.batch, stored);
  }

  async run(work) {
    const store = this.store();
    const result = await work(store.open('a'));
    await this.commit(await store.finish());
    return result;
  }
}

async function collect(pieces, pick) {
  const all = [];
  for await (const piece of pieces) for (const item of pick(piece)) all.push(item);
  return all;
}

const batches = fc.array(
  fc.record({
    first: fc.nat(3000),
    count: fc.constantFrom(0, 1, 20, 700, 2500),
    // Large values fill the levels with few keys.
    size: fc.constantFrom(0, 5, 200, 1500, 1500, null),
    tasks: fc.constantFrom([0, 256], [0, 256], [0, 128, 256], [0, 1, 90, 256]),
    cold: fc.boolean(),
  }),
  { minLength: 4, maxLength: 9 },
);

test('putFirsts keeps the first of equal keys among its rows, and replaces what was put before', async () => {
  await new Stream().run(async (state) => {
    await state.put({ keys: bytes(['b']), values: bytes(['old']) });
    const entries = { keys: bytes(['a', 'a', 'b', 'a', 'b', 'c']), values: bytes(['0', '1', '2', '3', '4', '5']) };
    expect([...(await state.putFirsts(entries, Int32Array.of(1, 2, 3, 4)))]).toEqual([1, 2]);
    expect(texts(await state.get(bytes(['a', 'b', 'c'])))).toEqual(['1', '2', null]);
  });
});

test('it gives back what was put, and each timer once, however the keys are shared among tasks', async () => {
  const property = fc.asyncProperty(batches, async (steps) => {
    const stream = new Stream();
    const model = new Map();
    let timers = [];
    for (const [time, { first, count, size, tasks, cold }] of steps.entries()) {
      if (cold) forgetCachedState();
      const all = range(first, first + count).map((n) => `key ${n}`);
      const value = (key) => (size === null ? null : `${time}${key}`.padEnd(size, '.').slice(0, size));
      const dueAt = (key) => time + (hash(key) % 4);
      const [changes, due] = [[], []];
      for (const task of range(1, tasks.length)) {
        const owned = hashRangeOf({ start: tasks[task - 1], end: tasks[task] });
        const keys = all.filter((key) => hash(key) >= owned.low && hash(key) <= owned.high);
        const store = stream.store(tasks.length > 2 ? owned : undefined);
        const state = store.open('a');
        expect(texts(await state.get(bytes(keys))).join()).toBe(keys.map((key) => model.get(key) ?? null).join());
        await state.put({ keys: bytes(keys), values: bytes(keys.map(value)) });
        expect(texts(await state.get(bytes(keys.slice(0, 9))))).toEqual(keys.slice(0, 9).map(value));
        await state.remind(bytes(keys), Float64Array.from(keys, dueAt));
        due.push(...(await collect(state.due(time), texts)));
        changes.push(await store.finish());
      }
      await stream.commit(changes.length > 1 ? await stream.store().join(changes) : changes[0]);
      for (const key of all) size === null ? model.delete(key) : model.set(key, value(key));
      timers.push(...all.map((key) => ({ key, at: dueAt(key) })));
      const expected = timers.filter(({ at }) => at <= time).map(({ key }) => key);
      expect(due.sort().join()).toBe(expected.sort().join());
      timers = timers.filter(({ at }) => at > time);
    }
    const entries = await collect(stream.store().open('a').entries(), ({ keys, values }) => {
      const found = texts(values);
      return texts(keys).map((key, i) => [key, found[i]]);
    });
    expect(entries.length).toBe(model.size);
    expect(entries.filter(([key, value]) => model.get(key) !== value)).toEqual([]);
    const named = new Set(filesIn(stream.manifest).map(({ name }) => `${HOME}state/${name}`));
    expect(stream.world.urls(HOME)).toEqual([...named].sort());
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.RUNS ?? 12) });
});

test('keys with one hash stay apart', async () => {
  const seen = new Map();
  const keys = range(0, 300_000).map((n) => `k${n * 7919}`);
  const second = keys.find((key) => seen.has(hash(key)) || void seen.set(hash(key), key));
  const pair = [seen.get(hash(second)), second];
  const stream = new Stream();
  for (const key of pair) await stream.run((state) => state.put({ keys: bytes([key]), values: bytes([`of ${key}`]) }));
  expect(texts(await stream.run((state) => state.get(bytes(pair))))).toEqual(pair.map((key) => `of ${key}`));
});

test('a cold batch of 20 keys reads and writes a sliver of 20 MB of state', async () => {
  const stream = new Stream();
  const keys = range(0, 40_000).map((n) => `key ${n}`);
  await stream.run((state) => state.put({ keys: bytes(keys), values: bytes(keys.map((key) => key.padEnd(500))) }));
  forgetCachedState();
  let moved = 0;
  stream.world.intercept = async ({ name, args }, send) => {
    const reply = await send();
    moved += (name === 'objects.put' ? args[1] : reply?.bytes)?.length ?? 0;
    return reply;
  };
  const touched = keys.filter((_, n) => n % 2000 === 0);
  await stream.run(async (state) => {
    expect(texts(await state.get(bytes(touched)))).toEqual(touched.map((key) => key.padEnd(500)));
    await state.put({ keys: bytes(touched), values: bytes(touched) });
  });
  expect(moved).toBeLessThan(400_000);
});

test('the files of an attempt that failed are removed in time, and those of one under way are not', async () => {
  const stream = new Stream();
  const attempt = async () => {
    const store = stream.store();
    await store.open('a').put({ keys: bytes(['lost']), values: bytes(['']) });
    return filesIn((await store.finish()).manifest).map(({ name }) => `${HOME}state/${name}`);
  };
  await attempt();
  stream.batch = 64;
  const underWay = await attempt();
  stream.batch = 63;
  await stream.run(async () => {});
  expect(stream.world.urls(HOME)).toEqual(underWay);
});

test('a state file that is gone is an error that names it', async () => {
  const stream = new Stream();
  await stream.run((state) => state.put({ keys: bytes(['k']), values: bytes(['v']) }));
  await stream.world.objects.delete(stream.world.urls(HOME));
  forgetCachedState();
  await expect(stream.run((state) => state.get(bytes(['k'])))).rejects.toThrow(/state\/1-.* has been deleted/);
});
