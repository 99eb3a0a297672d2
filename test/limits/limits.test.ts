/** The stated limits and the fuzzing, in a process of their own, where a hang or a huge allocation is the end of it. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { bundle } from '../../bench/bundle.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
/** The time is the processor's, which a busy machine does not use up. */
const CAPS = `ulimit -t ${60 * ROUNDS}; ulimit -d ${1 << 20}`;
const UNITS = { KB: 1000, MB: 2 ** 20, GB: 2 ** 30 };

const STATED = [...readFileSync('docs/limits.md', 'utf8').matchAll(/^\| (.+?) \| ([\d,]+) ?(\w*)/gm)].map(
  ([, name, figure, unit]) => ({ name, limit: Number(figure.replaceAll(',', '')) * (UNITS[unit] ?? 1) }),
);
const FUZZED = `queries functions streams statements projects csv json debezium avro parquetFiles recordBatches deltaLog
  logCheckpoints deletionVectors stateFiles cursors`.split(/\s+/);

let outcomeOf: (name: string) => string;

beforeAll(async () => {
  const trials = JSON.stringify([...STATED, ...FUZZED.map((name) => ({ name, rounds: ROUNDS }))]);
  const node = [process.execPath, '--max-old-space-size=256', await bundle('test/limits/capped-process.ts'), trials];
  const { stdout, stderr, signal } = spawnSync('sh', ['-c', `${CAPS}; exec "$@"`, 'sh', ...node], { encoding: 'utf8' });
  const outcomes = new Map(stdout.match(/.+/g)?.map((line) => JSON.parse(line)));
  outcomeOf = (name) =>
    outcomes.get(name) ?? `The process ended before this was done: ${signal} ${stderr.slice(-2000)}`;
}, 300_000 * ROUNDS);

test.each(STATED)('$name: just past $limit comes a refusal that names the limit', ({ name }) => {
  expect(outcomeOf(name)).toBe('ok');
});

test.each(FUZZED)('mutated %s give an answer or an error of our own', (name) => {
  expect(outcomeOf(name)).toBe('ok');
});
