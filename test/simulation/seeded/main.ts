/** The simulation as a program. It exits with 1 if a seed fails, or if a guard can be taken out unnoticed. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { GUARDS } from './guards.ts';
import { runSeed } from './scenario.ts';

const PROGRESS_EVERY = 100;

const cpu = () => `${(process.cpuUsage().user / 1e6).toFixed(1)} s of CPU`;

function wholeNumber(text: string) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

const options = new Command('npm run simulate --')
  .option('--from <seed>', 'the first seed', wholeNumber, 1)
  .option('--seeds <count>', 'how many to run', wholeNumber, 500)
  .option('--trace <seed>', 'run one seed, and print each request and fault', wholeNumber)
  .option('--guards', 'take out each guard in turn, and run its recorded seed; if that passes, look for another')
  .addOption(new Option('--without <guard>', 'take out one guard').choices(Object.keys(GUARDS)))
  .option('--fingerprints', "print a digest of each seed's history")
  .parse()
  .opts();
const seeds =
  options.trace === undefined ? Array.from({ length: options.seeds }, (_, i) => options.from + i) : [options.trace];

async function runSeeds() {
  globalThis.removedGuard = options.without;
  const totals: Record<string, number> = {};
  let [failed, requests] = [0, 0];
  for (const [i, seed] of seeds.entries()) {
    const result = await runSeed(seed, { trace: options.trace === undefined ? undefined : console.log });
    if (options.fingerprints) console.log(`Seed ${seed}: ${result.fingerprint}`);
    if (result.violation) console.log(`Seed ${seed} fails: ${result.violation}`);
    failed += result.violation ? 1 : 0;
    requests += result.requests;
    for (const [what, count] of Object.entries(result.counts)) totals[what] = (totals[what] ?? 0) + count;
    if ((i + 1) % PROGRESS_EVERY === 0) console.log(`${i + 1} seeds so far, ${failed} failed; ${cpu()}`);
  }
  console.log(`Covered: ${JSON.stringify(Object.fromEntries(Object.entries(totals).sort()))}`);
  console.log(`${seeds.length} seeds, ${failed} failed; ${requests} requests, ${cpu()}`);
  return failed === 0;
}

/** A seed counts only if it passes with the guard in place. */
async function catchRemoval(guard: string) {
  const { seed: recorded, needs } = GUARDS[guard];
  for (const seed of [recorded, ...seeds]) {
    globalThis.removedGuard = guard;
    const { violation } = await runSeed(seed, { needs });
    globalThis.removedGuard = undefined;
    if (violation && !(await runSeed(seed)).violation) return { seed, violation };
  }
  return undefined;
}

async function runGuards() {
  let missed = 0;
  for (const guard of options.without ? [options.without] : Object.keys(GUARDS)) {
    const caught = await catchRemoval(guard);
    const note = caught?.seed === GUARDS[guard].seed ? '' : ' (record it in guards.ts)';
    if (caught)
      console.log(`Without ${guard}: caught by seed ${caught.seed}${note}. ${caught.violation.split('\n')[0]}`);
    else console.log(`Without ${guard}: NOT CAUGHT`);
    missed += caught ? 0 : 1;
  }
  return missed === 0;
}

process.exitCode = (await (options.guards ? runGuards() : runSeeds())) ? 0 : 1;
