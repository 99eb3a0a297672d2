/** The expected rows are worked out from the examples' files. test/interop/kafka.test.ts runs the one that needs a broker. */
import { copyFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Dev, launch, startDev } from '../cli/command.ts';
import { commandOf, copyExamples, runScript } from './example-folders.ts';

const cwd = copyExamples();
let dev: Dev;

beforeAll(async () => {
  dev = await startDev(cwd, ['--workers', '1']);
});

afterAll(async () => {
  await dev?.stop();
  rmSync(cwd, { recursive: true, force: true });
});

const pathOf = (...parts: string[]) => join(cwd, 'examples', ...parts);
const copyLater = (example: string, folder: string) =>
  copyFileSync(pathOf(example, 'later.ndjson'), pathOf(example, folder, 'later.ndjson'));

test('every example has a command', () => {
  for (const example of readdirSync('examples').filter((name) => name !== 'README.md')) {
    expect(commandOf(example)).not.toEqual([]);
  }
});

test('files to a table: a second run adds only the rows of a new file', async () => {
  const first = await runScript('files-to-table', cwd);
  expect(first.map((row) => row.split(',')[0])).toEqual(['id', '1', '2', '4', '5']);
  const file = 'id,item,quantity,price,placed\n6,tray,3,4.10,2026-03-02 15:00:00\n';
  writeFileSync(pathOf('files-to-table/orders/day=2026-03-02/afternoon.csv'), file);
  expect(await runScript('files-to-table', cwd)).toEqual([...first, '6,tray,12.30,2026-03-02 15:00:00,2026-03-02']);
});

test('a windowed aggregate: later readings close the open minute, and a late one changes nothing', async () => {
  const closed = [
    'minute,sensor,readings,mean',
    '2026-03-01 10:00:00,boiler,2,62.5',
    '2026-03-01 10:00:00,cellar,1,11.5',
    '2026-03-01 10:01:00,boiler,1,70.0',
    '2026-03-01 10:01:00,cellar,2,12.25',
  ];
  expect(await runScript('windowed-aggregate', cwd)).toEqual(closed);
  copyLater('windowed-aggregate', 'readings');
  expect(await runScript('windowed-aggregate', cwd)).toEqual([...closed, '2026-03-01 10:02:00,boiler,2,73.5']);
});

test('change data: the table follows the events, and an old one does not bring a row back', async () => {
  expect(await runScript('change-data', cwd)).toEqual(['id,name,city,version', '1,Ada,London,1', '3,Edsger,Austin,2']);
  copyLater('change-data', 'events');
  expect(await runScript('change-data', cwd)).toEqual(['id,name,city,version', '1,Ada,Turin,2']);
});

test('the YAML project: with --force, a second run counts a new file, and the others once', async () => {
  const run = async (...flags: string[]) => {
    const { status, stderr } = await launch([...commandOf('weather'), ...flags], { cwd }).ended;
    expect(status, stderr).toBe(0);
    return (await dev.sql('SELECT observations FROM extremes ORDER BY year, usaf')).flat().map(Number);
  };
  expect(await run()).toEqual([3, 3, 2, 2]);
  copyFileSync(pathOf('weather/data/2026.txt'), pathOf('weather/data/again.txt'));
  expect(await run('--force')).toEqual([3, 3, 4, 4]);
});
