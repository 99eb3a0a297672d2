/** What every ObjectStore does. `open` gives the store and a folder URL that it may fill. */
import { randomBytes, randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { beforeEach, expect, test } from 'vitest';
import { listPages } from '../../src/platform/object-store.ts';

export const bytes = (text) => new TextEncoder().encode(text);
export const text = (object) => new TextDecoder().decode(object.bytes);

export async function collect(iterable) {
  const all = [];
  for await (const each of iterable) all.push(each);
  return all;
}

export async function namesUnder(store, prefix, startAfter) {
  return (await collect(listPages(store, prefix, startAfter))).flat().map(({ url }) => url.slice(prefix.length));
}

export const AWKWARD_NAMES = [
  'a b',
  'a+b',
  'a%20b',
  '100%',
  'a&amp;<b>"c\'',
  'what?#=;',
  'line\nbreak',
  'carriage\rreturn',
  'tab\there',
  ' padded ',
  'back\\slash',
  '(a)*!~[b]{c}',
  'größe-日本-😀',
  'city=São Paulo/part',
  '__proto__',
];

export function objectStoreContract(open, awkward = AWKWARD_NAMES) {
  let store;
  let at;
  beforeEach(() => {
    store = open().store;
    at = `${open().folder}${randomUUID()}/`;
  });

  test('a missing object is undefined', async () => {
    expect(await store.head(`${at}none`)).toBeUndefined();
    expect(await store.get(`${at}none`)).toBeUndefined();
    expect(await store.get(`${at}none`, { start: 0, end: 0 })).toBeUndefined();
    expect(await store.stream(`${at}none`, { start: 0, end: 9 })).toBeUndefined();
    expect(await namesUnder(store, at)).toEqual([]);
  });

  test('a write, a read and a listing agree on size and ETag', async () => {
    const url = `${at}a/b`;
    const etag = await store.put(url, bytes('<hello>').subarray(1, 6));
    expect(etag).toMatch(/^[^"]+$/);
    expect(text(await store.get(url))).toBe('hello');
    const [listed] = (await collect(listPages(store, at))).flat();
    for (const info of [listed, await store.head(url), await store.get(url)]) {
      expect(info).toMatchObject({ url, size: 5, etag });
      expect(Math.floor(info.modified / 1000)).toBe(Math.floor(listed.modified / 1000));
    }
    expect(await store.head(`${at}a`)).toBeUndefined();
    expect(await store.get(`${at}a/b/c`)).toBeUndefined();
  });

  test.each([
    ['0123456789', 2, 5, '234'],
    ['0123456789', 8, 99, '89'],
    ['0123456789', 8, Number.POSITIVE_INFINITY, '89'],
    ['0123456789', 4, 4, ''],
    ['0123456789', 10, 20, ''],
    ['0123456789', 50, 60, ''],
    ['', 0, 10, ''],
  ])('"%s" from %d to %d is "%s"', async (content, start, end, expected) => {
    const etag = await store.put(`${at}r`, bytes(content));
    const read = await store.get(`${at}r`, { start, end });
    const stream = await store.stream(`${at}r`, { start, end });
    expect([text(read), read.size, read.etag]).toEqual([expected, content.length, etag]);
    expect([String(Buffer.concat(await collect(stream.chunks))), stream.size]).toEqual([expected, content.length]);
  });

  test('a large object streams in chunks that stay as they were, and a stream can be left early', async () => {
    const content = randomBytes(3_500_000);
    await store.put(`${at}big`, content);
    const range = { start: 7, end: content.length };
    for await (const _ of (await store.stream(`${at}big`, range)).chunks) break;
    const chunks = await collect((await store.stream(`${at}big`, range)).chunks);
    expect(chunks.length).toBeGreaterThan(1);
    expect(Buffer.concat(chunks).equals(content.subarray(7))).toBe(true);
    expect(content.equals((await store.get(`${at}big`)).bytes)).toBe(true);
  });

  test('a conditional write goes through only if its condition holds', async () => {
    const url = `${at}c`;
    expect(await store.put(url, bytes('0'), { ifMatch: 'abc' })).toBeUndefined();
    const first = await store.put(url, bytes('1'), { ifAbsent: true });
    expect(await store.put(url, bytes('2'), { ifAbsent: true })).toBeUndefined();
    const second = await store.put(url, bytes('3'), { ifMatch: first });
    expect(await store.put(url, bytes('4'), { ifMatch: first })).toBeUndefined();
    const stored = await store.get(url);
    expect([text(stored), stored.etag]).toEqual(['3', second]);
  });

  test('of racing conditional writes exactly one wins', async () => {
    let condition = { ifAbsent: true };
    for (let round = 0; round < 3; round++) {
      const racers = Array.from({ length: 8 }, (_, i) => store.put(`${at}race`, bytes(`${round}:${i}`), condition));
      const etags = await Promise.all(racers);
      expect(etags.filter(Boolean)).toHaveLength(1);
      expect(text(await store.get(`${at}race`))).toBe(`${round}:${etags.findIndex(Boolean)}`);
      condition = { ifMatch: etags.find(Boolean) };
    }
  });

  test('keys keep every character through writes, listings and deletes', async () => {
    for (const name of awkward) await store.put(at + name, bytes(name));
    for (const name of awkward) {
      expect(text(await store.get(at + name))).toBe(name);
      expect(await namesUnder(store, at + name)).toEqual(['']);
    }
    expect((await namesUnder(store, at)).sort()).toEqual(awkward.toSorted());
    await store.delete(awkward.map((name) => at + name));
    expect(await namesUnder(store, at)).toEqual([]);
  });

  test('a copy has the same bytes, whatever its key', async () => {
    for (const name of awkward) {
      const etag = await store.put(at + name, bytes(name));
      expect(await store.copy({ url: at + name, etag }, `${at}copies/${name}`)).toBe(true);
      expect(text(await store.get(`${at}copies/${name}`))).toBe(name);
    }
    expect(await store.copy({ url: `${at}missing`, etag: 'none' }, `${at}copy`)).toBe(false);
  });

  test('objects that are unchanged are deleted, whatever their keys', async () => {
    const put = async (name) => ({ url: at + name, etag: await store.put(at + name, bytes(name)) });
    await store.deleteUnchanged([...(await pMap(awkward, put)), { url: `${at}missing`, etag: 'none' }]);
    expect(await namesUnder(store, at)).toEqual([]);
  });

  test('a listing is in the order of UTF-8 bytes, from any prefix and after any key', async () => {
    const ordered = ['B', 'a-1', 'a.csv', 'a/b', 'a/c/d', 'a0', 'b', 'é', '\uFF5E', '😀'];
    for (const name of ordered.toReversed()) await store.put(at + name, bytes(''));
    for (const [i, name] of ordered.entries())
      expect(await namesUnder(store, at, at + name)).toEqual(ordered.slice(i + 1));
    expect(await namesUnder(store, at)).toEqual(ordered);
    expect(await namesUnder(store, at, `${at}a/bb`)).toEqual(ordered.slice(4));
    expect(await namesUnder(store, `${at}a`)).toEqual(['-1', '.csv', '/b', '/c/d', '0']);
  });

  test('more objects than fit a page are listed and deleted', async () => {
    const names = Array.from({ length: 1005 }, (_, i) => `${i % 3}/${i}`).sort();
    await pMap(names, (name) => store.put(at + name, bytes('')), { concurrency: 8 });
    expect(await namesUnder(store, at, at + names[1])).toEqual(names.slice(2));
    await store.delete([]);
    await store.delete([...names.slice(1), 'missing'].map((name) => at + name));
    expect(await namesUnder(store, at)).toEqual([names[0]]);
  });
}
