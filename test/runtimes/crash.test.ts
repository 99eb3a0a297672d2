/** `kill -9` of the real process, while it works. */
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { temporaryFolder } from '../platform/local-services.ts';
import { moveIn } from './client.ts';
import { startDev } from './dev-process.ts';

const ROWS_PER_FILE = 200;
const START = `START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
               AS SELECT * FROM source`;

let home;
let dev;
let files;
beforeEach(async () => {
  home = temporaryFolder();
  files = 0;
  dev = await startDev(home);
  await dev.sql(`CREATE TABLE source (id INT) TBLPROPERTIES ('format'='csv', 'path'='in', 'maxFilesPerTrigger'='1');
                 CREATE TABLE sink (id INT) TBLPROPERTIES ('streaming'='true')`);
});
afterEach(async () => {
  await dev.kill('SIGTERM');
  await dev.gone;
  rmSync(home, { recursive: true, force: true });
});

const pauses = (count, seed) => fc.sample(fc.nat(60), { seed, numRuns: count, unbiased: true });

/** Each file is one commit, after the one that made the table. */
function committed() {
  return (
    readdirSync(join(home, 'state/warehouse/sink/_delta_log')).filter((name) => /^\d+\.json$/.test(name)).length - 1
  );
}

function keepBacklog() {
  for (const wanted = committed() + 30; files < wanted; files++) {
    const ids = Array.from({ length: ROWS_PER_FILE }, (_, i) => `${files * ROWS_PER_FILE + i}\n`);
    moveIn(join(home, `in/${files}.csv`), ids.join(''));
  }
}

async function nextCommit() {
  await expect.poll(committed, { interval: 2 }).toBeGreaterThan(committed());
}

async function expectEachRowOnce() {
  const rows = await dev.sql('AWAIT STREAM job; SELECT id FROM sink ORDER BY id');
  expect(rows.length).toBe(files * ROWS_PER_FILE);
  expect(rows.findIndex(({ id }, i) => id !== i)).toBe(-1);
}

test('twenty kills in the middle of a backlog leave each row exactly once', { timeout: 900_000 }, async () => {
  keepBacklog();
  await dev.sql(START);
  for (const pause of pauses(20, 1)) {
    await nextCommit();
    await sleep(pause);
    await dev.kill('SIGKILL');
    expect(committed(), 'work was left when the kill came').toBeLessThan(files);
    keepBacklog();
    [dev] = await Promise.all([startDev(home, new URL(dev.url).port), dev.gone]);
  }
  await expectEachRowOnce();
});

test('once STOP has returned the sink does not change, not even after a kill', async () => {
  for (const [round, pause] of pauses(5, 2).entries()) {
    keepBacklog();
    await dev.sql(START);
    await nextCommit();
    await sleep(pause);
    await dev.sql('STOP STREAM job');
    const atStop = committed();
    expect(atStop, 'work was left when STOP came').toBeLessThan(files);
    if (round === 0) {
      await dev.kill('SIGKILL');
      dev = await startDev(home);
    }
    await sleep(300);
    expect(committed()).toBe(atStop);
  }
  await dev.sql(START);
  await expectEachRowOnce();
});
