/** `headrace init`, and the commands that it says to run. */
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { init } from '../../src/cli/init.ts';
import { STARTERS } from '../../src/cli/starters.ts';
import { Project } from '../flow/project.ts';
import { World } from '../simulation/world.ts';
import { launch } from './command.ts';

let cwd = '';
beforeEach(() => {
  cwd = mkdtempSync(join(tmpdir(), 'headrace-init-'));
  return () => rmSync(cwd, { recursive: true });
});

const MORE = 'id,city,total\n5,Rome,1.00\n';
const revenue = (orders, revenue) => [
  { city: 'Oslo', orders: 2, revenue: '42.50' },
  { city: 'Rome', orders, revenue },
];

test('it writes the project, keeps a .gitignore that is there, and says what to run', async () => {
  mkdirSync(join(cwd, 'my shop'));
  writeFileSync(join(cwd, 'my shop/.gitignore'), 'mine');
  const { status, stderr } = await launch(['init', 'my shop', '--template', 'yaml'], { cwd }).ended;
  expect([status, stderr]).toEqual([0, expect.stringMatching(/cd 'my shop'\n.*headrace flow project build\n/)]);
  const read = (name) => readFileSync(join(cwd, 'my shop', name), 'utf8');
  expect([read('.gitignore'), read('project.yml')]).toEqual(['mine', STARTERS.yaml.files['project.yml']]);
});

test.each([
  ['pipeline.sql', () => writeFileSync(join(cwd, 'pipeline.sql'), 'mine')],
  ['pipeline.sql', () => symlinkSync('elsewhere', join(cwd, 'pipeline.sql'))],
  ['landing', () => writeFileSync(join(cwd, 'landing'), 'mine')],
  ['landing', () => mkdirSync(join(cwd, 'landing/mine'), { recursive: true })],
])('it writes nothing if %s is taken', (name, take) => {
  take();
  expect(() => init(cwd, STARTERS.sql)).toThrow(`${name}" is`);
  expect(readdirSync(cwd)).toEqual([name]);
});

test('the script reads each file once, however often it is run, and takes a new query after STOP', async () => {
  const { 'pipeline.sql': script, 'landing/monday.csv': monday } = STARTERS.sql.files;
  const world = new World();
  await world.write('landing/monday.csv', monday);
  expect(await world.sql(script)).toEqual(revenue(1, '7.25'));
  await world.write('landing/tuesday.csv', MORE);
  expect(await world.sql(script)).toEqual(revenue(2, '8.25'));
  await world.sql(/-e "(.*)"/.exec(script)[1]);
  await world.write('landing/wednesday.csv', `${MORE}6,Rome,10.00\n`);
  expect(await world.sql(script.replace('total > 0', 'total > 5'))).toEqual(revenue(3, '18.25'));
});

test('the YAML project builds, and reads new files with --force', async () => {
  const project = new Project(STARTERS.yaml.files);
  const [, query] = /-e "(.*)"/.exec(STARTERS.yaml.commands[1]);
  await project.world.write('landing/monday.csv', STARTERS.yaml.files['landing/monday.csv']);
  await project.run('build');
  expect(await project.world.sql(query)).toEqual(revenue(1, '7.25'));
  await project.world.write('landing/tuesday.csv', MORE);
  await project.run('build', { force: true });
  expect(await project.world.sql(query)).toEqual(revenue(2, '8.25'));
});
