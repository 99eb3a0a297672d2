import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { Access } from '../../local/s3/access.ts';
import { Watcher } from '../../local/s3/watcher.ts';
import { localServices } from './local-services.ts';
import { AWKWARD_NAMES, bytes } from './object-store-contract.ts';

let local;
beforeEach(async () => {
  local = await localServices();
});
afterEach(() => local.remove());

const path = (name) => `${local.home}/${name}`;
const events = () => local.messages.flatMap(({ objects }) => objects);
const watch = (name) => local.objects.list(`${local.name(name)}/`);

function save(name, content = 'x') {
  fs.mkdirSync(dirname(path(name)), { recursive: true });
  fs.writeFileSync(path(name), content);
}

/** Waits for an event that says of the file what a listing says. */
async function reported(name) {
  const [listed] = (await local.objects.list(`file://${path(name)}`)).objects;
  await expect.poll(events, { interval: 5 }).toContainEqual(listed);
}

test('files moved in at once make one message, and files that were there make none', async () => {
  save('in/old');
  const names = [...Array.from({ length: 50 }, (_, i) => `${i}.csv`), ...AWKWARD_NAMES.filter((n) => !/^_|\//.test(n))];
  for (const name of names) save(`ready/${name}`);
  await watch('in');
  for (const name of names) fs.renameSync(path(`ready/${name}`), path(`in/${name}`));
  await reported('in/49.csv');
  expect(local.messages).toHaveLength(1);
  expect(events().map(({ url }) => url)).toEqual(names.map((name) => `file://${path(`in/${name}`)}`));
});

test('new folders, and folders moved in or renamed, are read and then watched', async () => {
  save('in/old/a');
  save('ready/deep/b');
  await watch('in');
  save('in/new/deep/c');
  fs.renameSync(path('ready'), path('in/moved'));
  fs.renameSync(path('in/old'), path('in/renamed'));
  for (const name of ['new/deep/c', 'moved/deep/b', 'renamed/a']) await reported(`in/${name}`);
  for (const name of ['new/deep/d', 'moved/deep/e', 'renamed/f']) {
    save(`in/${name}`);
    await reported(`in/${name}`);
  }
});

test('a folder is watched before it exists, and after it or its parent is deleted and made again', async () => {
  await watch('far/away/in');
  for (const [i, doomed] of ['far/away/in/sub', 'far/away/in', 'far', 'far'].entries()) {
    for (const name of [`far/away/in/sub/first${i}`, `far/away/in/sub/second${i}`]) {
      save(name);
      await reported(name);
    }
    fs.rmSync(path(doomed), { recursive: true });
  }
});

test('a file that is being written is reported a few times, and last as it ends', async () => {
  save('in/log', '');
  await watch('in');
  for (let i = 0; i < 300; i++) {
    fs.appendFileSync(path('in/log'), 'line\n');
    await sleep(1);
  }
  await reported('in/log');
  expect(local.messages.length).toBeLessThan(50);
});

test('a source that is one file is watched, without its neighbours', async () => {
  save('one.csv');
  await local.objects.head(local.name('one.csv'));
  save('one.csv.bak');
  fs.appendFileSync(path('one.csv'), 'more');
  await reported('one.csv');
  expect(new Set(events().map(({ url }) => url)).size).toBe(1);
});

test('events spell a linked folder as the table does, and leave out links that lead out', async () => {
  save('real/old');
  save('secret');
  fs.symlinkSync(path('real'), path('in'));
  await watch('in');
  fs.symlinkSync(path('secret'), path('real/link'));
  save('real/a');
  await reported('in/a');
  expect(events()).toHaveLength(1);
});

test("the endpoint's own writes to a source are reported", async () => {
  await watch('in');
  await local.objects.put(`${local.name('in', 'write')}/a`, bytes('x'));
  await reported('in/a');
  expect(new Set(events().map(({ url }) => url)).size).toBe(1);
});

test('a new source inside a known place is watched once it is known, and one that is dropped no longer', async () => {
  const outer = { url: `file://${path('out')}`, access: 'write' };
  let places = [outer];
  const access = new Access(local.layout, local.root, async () => places);
  const watcher = new Watcher(access, (objects) => local.messages.push({ objects }));
  await access.refresh();
  places = [outer, { url: local.name('out/in'), access: 'read' }];
  watcher.cover(`${outer.url}/in/`);
  save('out/in/early');
  await access.refresh();
  watcher.review();
  await expect.poll(events).toMatchObject([{ url: `${outer.url}/in/early` }]);
  places = [outer];
  await access.refresh();
  watcher.review();
  save('out/in/late');
  await sleep(50);
  expect(events()).toHaveLength(1);
  watcher.close();
});
