/** Does the trials that its argument lists, and prints a line of JSON after each. The test runs it bundled, and capped. */
import { TARGETS } from './fuzz.ts';
import { Mutator } from './mutator.ts';
import { LIMITS } from './past-limits.ts';

/** A mutation must not reach the network. */
globalThis.fetch = () => Promise.reject(new Error('There is no network.'));

async function tryLimit({ name, limit }) {
  const { words, attempt, fits } = LIMITS[name];
  if (fits) await attempt(limit);
  const refusal = await attempt(limit + 1).then(
    () => new Error('It was accepted.'),
    (error) => error,
  );
  if (!words.test(refusal.message) || refusal.status === 500) throw refusal;
}

async function fuzz({ name, rounds }) {
  const [prepare, seeds] = TARGETS[name];
  const attempt = await prepare();
  for (let seed = 0; seed < seeds * rounds; seed++) {
    const mutator = new Mutator(Math.imul(seed, 0x2545f491));
    await Promise.resolve(mutator)
      .then(attempt)
      .catch((error) => {
        throw new Error(`Seed ${seed} made ${String(mutator.made).slice(0, 2000)}\n${error.stack}`);
      });
  }
}

for (const trial of JSON.parse(process.argv[2])) {
  const outcome = await (trial.rounds ? fuzz(trial) : tryLimit(trial)).then(
    () => 'ok',
    (error) => error.message.slice(0, 4000),
  );
  console.log(JSON.stringify([trial.name, outcome]));
}
