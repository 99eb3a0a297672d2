/** What the local stores refuse, and how plain files behave as objects. */
import { execFileSync, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Access } from '../../local/s3/access.ts';
import { DynamoStore } from '../../src/platform/aws/dynamo-store.ts';
import { S3Store } from '../../src/platform/aws/s3-store.ts';
import { localConnection } from '../../src/platform/aws/variables.ts';
import { systemClock } from '../../src/platform/clock.ts';
import { localServices } from './local-services.ts';
import { bytes, namesUnder, text } from './object-store-contract.ts';

let local;
let objects;
beforeEach(async () => {
  local = await localServices();
  objects = local.objects;
});
afterEach(() => local.remove());

const path = (name) => `${local.home}/${name}`;
const url = (name) => `file://${path(name)}`;
const denied = (call) => expect(call).rejects.toMatchObject({ name: 'HeadraceError', code: 'ACCESS_DENIED' });

function save(name, content = 'x') {
  fs.mkdirSync(dirname(path(name)), { recursive: true });
  fs.writeFileSync(path(name), content);
}

test("no service answers without this start's credential", async () => {
  const wrong = localConnection(local.url, 'another');
  await denied(new S3Store(systemClock, wrong, wrong).put(`${local.root}warehouse/a`, bytes('x')));
  const item = { partition: 'p', sort: 's', revision: 'r', value: 1 };
  await expect(new DynamoStore(systemClock, wrong, local.table).put(item, undefined)).rejects.toThrow();
  expect(await local.items.get(item)).toBeUndefined();
  expect((await fetch(local.url)).status).toBe(403);
  const headers = { 'x-amz-target': 'AmazonSQS.SendMessage' };
  expect((await fetch(local.url, { method: 'POST', headers, body: '{}' })).status).toBe(403);
});

test('a folder is served once it is named, and its neighbours never', async () => {
  save('in/a');
  save('in2/b');
  await denied(objects.head(url('in/a')));
  local.name('in');
  expect(text(await objects.get(url('in/a')))).toBe('x');
  expect(await namesUnder(objects, url('in'))).toEqual(['/a']);
  await denied(objects.get(url('in2/b')));
  await denied(objects.list(url('')));
});

test('a source with cleanSource can lose an unchanged file, but not gain one or lose a folder', async () => {
  for (const name of ['in/day/a', 'in/tab\there', 'kept/a']) save(name);
  local.name('in', 'delete');
  local.name('kept');
  local.name('old', 'write');
  const stale = [await objects.head(url('in/day/a')), await objects.head(url('in/tab\there'))];
  for (const name of ['in/day/a', 'in/tab\there']) save(name, 'longer');
  expect(await objects.copy(stale[0], url('old/a'))).toBe(false);
  await objects.deleteUnchanged(stale);
  expect([await namesUnder(objects, url('in/')), await namesUnder(objects, url('old/'))]).toEqual([
    ['day/a', 'tab\there'],
    [],
  ]);
  await denied(objects.put(url('in/b'), bytes('x')));
  await denied(objects.copy(await objects.head(url('kept/a')), url('in/b')));
  await denied(objects.copy({ url: url('unnamed'), etag: 'any' }, url('old/b')));
  await denied(objects.deleteUnchanged([await objects.head(url('kept/a'))]));
  await objects.deleteUnchanged([await objects.head(url('in/day/a'))]);
  expect(fs.readdirSync(path('in/day'))).toEqual([]);
});

test('a place that is no longer named loses access', async () => {
  const places = [{ url: url('in'), access: 'read' }];
  const access = new Access(local.layout, local.root, async () => [...places]);
  await access.grant(url('in/a'), 'read');
  places.pop();
  await access.refresh();
  await expect(access.grant(url('in/a'), 'read')).rejects.toMatchObject({ status: 403 });
});

test('a source is neither written nor deleted', async () => {
  save('in/a');
  local.name('in');
  await denied(objects.put(url('in/b'), new Uint8Array(5_000_000)));
  await denied(objects.delete([url('in/a')]));
  expect(fs.readdirSync(path('in'))).toEqual(['a']);
});

test('the token and the database stay private under a named folder, and behind a link', async () => {
  save('state/endpoint.json');
  save('mine');
  local.places.push({ url: `file://${local.home}`, access: 'write' });
  expect(await namesUnder(objects, url(''))).toEqual(['mine']);
  fs.symlinkSync(local.layout.database, path('alias'));
  local.name('alias');
  for (const name of ['state/endpoint.json', 'state/dynamodb/data/CURRENT', 'alias/data/CURRENT']) {
    await denied(objects.get(url(name)));
    await denied(objects.put(url(name), bytes('')));
    await denied(objects.delete([url(name)]));
  }
});

test('links work inside a place and as the place, but do not lead out of it', async () => {
  save('real/sub/a');
  save('outside/secret');
  fs.symlinkSync(path('real'), path('in'));
  const links = { b: 'sub/a', file: '../outside/secret', folder: '../outside', loop: '.', self: 'self', gone: 'no' };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path(`real/${name}`));
  local.name('in', 'write');
  const warnings = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  expect(await namesUnder(objects, url('in/'))).toEqual(['b', 'sub/a']);
  expect(warnings.mock.calls.join()).toContain('real/file is a link');
  warnings.mockRestore();
  await denied(objects.get(url('in/file')));
  await denied(objects.list(url('in/folder/')));
  await denied(objects.put(url('in/folder/new/a'), bytes('')));
  await denied(objects.delete([url('in/folder/secret')]));
  await expect(objects.list(url('in/../outside/'))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  expect(fs.readdirSync(path('outside'))).toEqual(['secret']);
});

test('a FIFO is not an object', async () => {
  save('in/a');
  execFileSync('mkfifo', [path('in/pipe')]);
  expect(await namesUnder(objects, `${local.name('in')}/`)).toEqual(['a']);
  expect(await objects.get(url('in/pipe'))).toBeUndefined();
});

test.runIf(process.getuid() !== 0)('an unreadable file or folder is an error', async () => {
  save('in/a');
  fs.chmodSync(path('in/a'), 0);
  fs.mkdirSync(path('in/closed'), 0);
  await denied(objects.list(`${local.name('in')}/`));
  await denied(objects.get(url('in/a')));
  fs.rmdirSync(path('in/closed'));
});

test.runIf(process.platform === 'linux')('a name that is not UTF-8 is an error', async () => {
  save('in/a');
  fs.writeFileSync(Buffer.from(path('in/caf\xe9.csv'), 'latin1'), '');
  await expect(objects.list(`${local.name('in')}/`)).rejects.toThrow('not UTF-8');
});

test('a key that a file system cannot hold is refused', async () => {
  await objects.put(`${local.root}streams/a/b`, bytes(''));
  for (const key of ['a', 'a/b/c', 'a//c', 'x'.repeat(300)]) {
    const put = objects.put(`${local.root}streams/${key}`, bytes(''), { ifAbsent: true });
    await expect(put).rejects.toMatchObject({ name: 'HeadraceError' });
  }
});

test('ETags do not repeat, survive a restart, and change with an edit', async () => {
  const key = `${local.root}streams/checkpoint`;
  const etags = [];
  for (let i = 0; i < 60; i++) {
    if (i % 3 === 0) await objects.delete([key]);
    etags.push(await objects.put(key, bytes(`${i % 10}`)));
  }
  await local.close();
  local = await localServices(local.home);
  expect((await local.objects.head(key)).etag).toBe(etags.at(-1));
  for (const edit of [fs.writeFileSync, fs.appendFileSync]) {
    edit(path('state/streams/checkpoint'), 'e');
    etags.push((await local.objects.head(key)).etag);
  }
  expect(new Set(etags).size).toBe(62);
});

test('drafts are never listed, and those of a dead process are removed', async () => {
  const [dead, live] = [spawnSync('true').pid, process.pid].map((pid) => `.headrace-${pid}-0123456789abcdef.tmp`);
  for (const name of [dead, live]) save(`state/warehouse/t/${name}`);
  expect(await namesUnder(objects, `${local.root}warehouse/`)).toEqual([]);
  expect(fs.readdirSync(path('state/warehouse/t'))).toEqual([live]);
});

test('deleting prunes emptied folders, but not the place itself', async () => {
  const urls = [`${local.root}warehouse/t/p=1/a`, `${local.name('out', 'write')}/p=1/a`];
  for (const each of urls) await objects.put(each, bytes(''));
  await objects.delete(urls);
  expect([fs.readdirSync(path('state/warehouse')), fs.readdirSync(path('out'))]).toEqual([[], []]);
});

test('a bucket is a folder, and a missing one is named', async () => {
  local.places.push({ url: 's3://lake/in', access: 'read' });
  await expect(objects.list('s3://lake/in/')).rejects.toThrow(path('state/buckets/lake'));
  save('state/buckets/lake/in/a');
  expect(await namesUnder(objects, 's3://lake/in/')).toEqual(['a']);
  await denied(objects.list('s3://lake/'));
});

test('an item too large for DynamoDB is refused', async () => {
  const item = { partition: 'p', sort: 's', revision: 'r', value: 'x'.repeat(500_000) };
  await expect(local.items.put(item, undefined)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test('a query, whole or cut short, leaves no LevelDB iterator open', async () => {
  await local.items.putAll(
    Array.from({ length: 50 }, (_, i) => ({ partition: 'p', sort: `${i}`, revision: 'r', value: 1 })),
  );
  const opened = vi.spyOn(ClassicLevel.prototype, 'attachResource');
  const closed = vi.spyOn(ClassicLevel.prototype, 'detachResource');
  await local.items.query('p');
  await local.items.query('p', { limit: 1 });
  expect(opened).toHaveBeenCalled();
  await expect.poll(() => closed.mock.calls.length).toBe(opened.mock.calls.length);
  vi.restoreAllMocks();
});
