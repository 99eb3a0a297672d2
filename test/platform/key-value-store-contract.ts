/** What every KeyValueStore does. */
import { randomUUID } from 'node:crypto';
import { beforeEach, expect, test } from 'vitest';

export function keyValueStoreContract(open) {
  let store;
  let partition;
  beforeEach(() => {
    store = open();
    partition = randomUUID();
  });
  const key = (sort) => ({ partition, sort });
  const item = (sort, revision = 'r', value = { sort }) => ({ partition, sort, revision, value });

  async function sortKeys(from = {}) {
    const page = await store.query(partition, from);
    expect(page.items.length).toBeLessThanOrEqual(from.limit ?? Number.POSITIVE_INFINITY);
    const rest = page.next === undefined ? [] : await sortKeys({ ...from, after: page.next });
    return [...page.items.map(({ sort }) => sort), ...rest];
  }

  test('any JSON value comes back as it was stored', async () => {
    for (const [i, value] of [null, '', 0, 0.1, false, [], { a: [{ b: '日本\n😀' }], '': 2 ** 53 - 1 }].entries()) {
      expect(await store.get(key(`${i}`))).toBeUndefined();
      await store.put(item(`${i}`, 'r', value), undefined);
      expect(await store.get(key(`${i}`))).toEqual(item(`${i}`, 'r', value));
    }
  });

  test('writes and deletes go through only at the expected revision', async () => {
    expect(await store.put(item('k', '0'), 'none')).toBe(false);
    expect(await store.put(item('k', '1'), undefined)).toBe(true);
    expect(await store.put(item('k', '2'), undefined)).toBe(false);
    expect(await store.put(item('k', '3'), '1')).toBe(true);
    expect(await store.put(item('k', '4'), '1')).toBe(false);
    expect(await store.delete(key('k'), '1')).toBe(false);
    expect(await store.get(key('k'))).toEqual(item('k', '3'));
    expect(await store.delete(key('k'), '3')).toBe(true);
    expect(await store.delete(key('k'), '3')).toBe(false);
    expect(await store.get(key('k'))).toBeUndefined();
  });

  test('of racing writes exactly one wins', async () => {
    const won = await Promise.all(Array.from({ length: 8 }, (_, i) => store.put(item('k', `${i}`), undefined)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await store.get(key('k'))).revision).toBe(`${won.indexOf(true)}`);
  });

  test('a query pages through one partition in the order of UTF-8 bytes', async () => {
    const ordered = ['', ' ', '10', '9', 'B', 'a', 'a/b', 'a~', 'é', 'ā', '日本'];
    const neighbour = { ...item('x'), partition: `${partition}x` };
    await store.putAll([...ordered.toReversed().map((sort) => item(sort)), neighbour]);
    expect(await sortKeys()).toEqual(ordered);
    expect(await sortKeys({ limit: 1 })).toEqual(ordered);
    expect(await sortKeys({ after: 'a.', limit: 2 })).toEqual(ordered.slice(6));
  });

  test('batches take any number of keys', async () => {
    const sorts = Array.from({ length: 230 }, (_, i) => `${i}`).sort();
    await Promise.all([store.putAll([]), store.deleteAll([])]);
    expect(await store.getAll([])).toEqual([]);
    await store.putAll(sorts.map((sort) => item(sort)));
    const found = await store.getAll([...sorts, 'missing'].map(key));
    expect(found.toSorted((a, b) => (a.sort < b.sort ? -1 : 1))).toEqual(sorts.map((sort) => item(sort)));
    await store.deleteAll([...sorts.slice(1), 'missing'].map(key));
    expect(await sortKeys()).toEqual([sorts[0]]);
  });
}
