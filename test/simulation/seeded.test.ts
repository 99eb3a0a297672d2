/** A taste of the seeded simulation, which test/interop runs in full, and the state that each release has stored. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { version } from '../../package.json';
import { runSeed } from './seeded/scenario.ts';
import { expectToResume, writeState } from './stored-state/state.ts';

const STATES = new URL('stored-state/', import.meta.url);

test('seeds pass, and replay request for request whatever ran before them', async () => {
  const results = [];
  for (const seed of [1, 2, 3, 2, 1]) results.push(await runSeed(seed));
  expect(results.flatMap(({ violation }) => violation ?? [])).toEqual([]);
  expect(results).toEqual(results.toReversed());
  expect(new Set(results.map(({ fingerprint }) => fingerprint)).size).toBe(3);
});

test('what the present code stores opens and resumes', async () => {
  const state = await writeState();
  await expectToResume(state);
  if (process.env.KEEP_STORED_STATE) writeFileSync(new URL(`${version}.json.gz`, STATES), state, { flag: 'wx' });
});

test('what each release has stored opens and resumes', async () => {
  const names = readdirSync(STATES).filter((name) => name.endsWith('.json.gz'));
  expect(names).toContain('0.1.0.json.gz');
  for (const name of names) await expectToResume(readFileSync(new URL(name, STATES)));
});
