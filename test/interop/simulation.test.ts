/** The seeded simulation of test/simulation/seeded. It needs no peer, only more time than `npm test` has. */
import { execFile } from 'node:child_process';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildSimulation } from '../simulation/seeded/build.ts';
import { FAULTS } from '../simulation/seeded/faults.ts';
import { GUARDS } from '../simulation/seeded/guards.ts';

let simulation;
beforeAll(async () => {
  simulation = await buildSimulation();
});
afterAll(() => simulation?.remove());

function simulate(...args: string[]) {
  return new Promise<string[]>((resolve, reject) => {
    execFile(process.execPath, [...simulation.program, ...args], (error, stdout, stderr) =>
      error ? reject(new Error(stdout.replace(/^Seed \d+: .*\n/gm, '') + stderr)) : resolve(stdout.trim().split('\n')),
    );
  });
}

test.concurrent('500 seeds pass, meet every fault, and replay alone as they ran among the others', async () => {
  const lines = await simulate('--seeds', '500', '--fingerprints');
  expect(lines.at(-1)).toMatch(/^500 seeds, 0 failed/);
  const covered = Object.keys(JSON.parse(lines.at(-2).replace('Covered: ', '')));
  const messages = ['message lost', 'message doubled', 'message late'];
  const statements = ['STOP', 'DROP', 'VACUUM', 'OPTIMIZE', 'INSERT'];
  const others = ['skewed clock', 'task', 'upkeep', 'query: windows', 'shape: chained', 'shape: fanned out'];
  expect(covered).toEqual(expect.arrayContaining([...Object.keys(FAULTS), ...messages, ...statements, ...others]));
  const replayed = await simulate('--from', '498', '--seeds', '3', '--fingerprints');
  expect(lines).toEqual(expect.arrayContaining(replayed.slice(0, 3)));
});

test.concurrent('taking out any one guard makes a seed fail', async () => {
  const lines = await simulate('--guards', '--seeds', '20000');
  expect(lines.map((line) => /^Without (.*?): caught by seed/.exec(line)?.[1])).toEqual(Object.keys(GUARDS));
});
