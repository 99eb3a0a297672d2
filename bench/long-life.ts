/**
 * A one-file batch late in a stream's life, against one early in it. The stores are in memory, so time is that of our
 * own code, and requests and bytes stand for what S3 and DynamoDB would add.
 */
import { execFile } from 'node:child_process';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { serialize } from 'node:v8';
import { bundle } from './bundle.ts';
import { CACHE } from './dataset.ts';
import { type Cost, System } from './long-life-system.ts';
import { type Benchmark, measurement, median } from './measurement.ts';

const EARLY_COMMITS = 100;
const FILES_PER_COMMIT = 10;
const UNITS = { milliseconds: 'ms of CPU', requests: 'requests', bytes: 'bytes' } as const;

const longLife: Benchmark = async ({ quick }) => {
  const commits = quick ? 300 : 10_000;
  const systems = [await System.aged(EARLY_COMMITS, 1), await System.aged(commits, FILES_PER_COMMIT)];
  const script = await bundle(fileURLToPath(new URL('long-life-process.ts', import.meta.url)));
  const path = join(CACHE, `long-life-${process.pid}.bin`);
  await writeFile(path, serialize(systems.map((system) => system.save())));
  const cold = await inTurn(quick ? 1 : 9, async (i) => {
    const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', script, path, String(i)]);
    return JSON.parse(stdout);
  }).finally(() => rm(path));
  const warm = await inTurn(quick ? 11 : 51, async (i) => {
    await systems[i].passSecond();
    return systems[i].oneFileBatch();
  });
  for (const system of systems) await system.check();

  const history = `${commits.toLocaleString('en')} commits and ${(commits * FILES_PER_COMMIT).toLocaleString('en')} files`;
  return Object.entries({ warm, cold }).flatMap(([state, [early, late]]) =>
    (['milliseconds', 'requests', 'bytes'] as const).map((figure) =>
      measurement({
        work: `A one-file batch after ${history}, ${state}, in memory`,
        unit: UNITS[figure],
        ours: median(late.map((cost) => cost[figure])),
        peer: { name: `After ${EARLY_COMMITS}`, value: median(early.map((cost) => cost[figure])) },
        target: { atMost: 1.5 },
      }),
    ),
  );
};

/** The two systems alternate, so that whatever else the machine does falls on both. */
async function inTurn(rounds: number, sample: (system: number) => Promise<Cost>): Promise<Cost[][]> {
  const costs: Cost[][] = [[], []];
  for (let round = 0; round < rounds; round++) for (const i of [0, 1]) costs[i].push(await sample(i));
  return costs;
}

export default longLife;
