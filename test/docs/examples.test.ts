/**
 * Runs each page's examples in order, on an empty system. A block marked `file=PATH` is written there, and one marked
 * `socket=ADDRESS` is sent from there; `sql` and `http` blocks are run; `json result` is the rows of the last statement,
 * and `json reply` the last reply.
 */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { World } from '../simulation/world.ts';
import { PAGES } from './pages.ts';

const blocksOf = (page: string) => [...readFileSync(page, 'utf8').matchAll(/^```(.*)\n([\s\S]*?)^```$/gm)];
const withExamples = PAGES.filter((page) => blocksOf(page).some(([, info]) => info === 'sql' || info === 'http'));

async function send(world: World, request: string) {
  const [head, body] = request.split(/\n\n(.*)/s);
  const [[method, path], ...headers] = head.split('\n').map((line) => line.split(/:? (.*)/, 2));
  return (await world.request(path, { method, body, headers: Object.fromEntries(headers) })).json();
}

test.each(withExamples)('the examples of %s do what it says', async (page) => {
  const world = new World();
  let last;
  for (const [, info, text] of blocksOf(page)) {
    const file = / file=(.+)/.exec(info)?.[1];
    if (file) await world.write(file, text);
    const address = / socket=(.+)/.exec(info)?.[1];
    if (address) world.sockets.listen(address).send(text);
    if (info === 'sql') last = await world.sql(text);
    if (info === 'http') last = await send(world, text);
    if (info === 'json reply') expect(last).toEqual(JSON.parse(text));
    if (info === 'json result')
      expect(last).toMatchObject(
        text
          .trim()
          .split('\n')
          .map((row) => JSON.parse(row)),
      );
  }
  await world.pass(2);
  expect((await world.sql('SHOW STREAMS')).filter(({ status }) => status === 'Failed')).toEqual([]);
});
