/** The whole system, warm: Nexmark-style queries over a backlog of events, in four batches, into Delta tables. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { CACHE, quoted } from './dataset.ts';
import { type Benchmark, measurement } from './measurement.ts';
import { headrace, type StartContender, spark } from './nexmark-contenders.ts';
import { nexmarkEvents } from './nexmark-events.ts';
import { QUERIES } from './nexmark-queries.ts';

interface Outcome {
  readonly seconds: number;
  /** The count of the sink's rows, and a sum of their hashes. */
  readonly output: string;
}

/** With `warm`, each query runs once untimed first. */
async function trial(start: StartContender, python: Python, events: string, warm: boolean) {
  const folder = await mkdtemp(join(CACHE, 'trial-'));
  const outcomes: Outcome[] = [];
  const system = await start(folder, events);
  try {
    for (const [i, query] of QUERIES.entries()) {
      const sink = join(folder, `sink${i}`);
      if (warm) await system.time(query, `${sink}-warming`);
      const seconds = await system.time(query, sink);
      const [[rows, hash]] = await python.duckdb(`SELECT count(*), sum(hash(t)) FROM delta_scan(${quoted(sink)}) t`);
      if (rows === 0) throw new Error(`The ${query.name} gave no rows.`);
      outcomes.push({ seconds, output: `${rows} rows, hash ${hash}` });
    }
    return outcomes;
  } finally {
    await system.stop();
    await rm(folder, { recursive: true, force: true });
  }
}

const geometricMean = (values: readonly number[]) =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

const nexmark: Benchmark = async ({ quick }) => {
  const bids = quick ? 80_000 : 2_000_000;
  await mkdir(CACHE, { recursive: true });
  const python = await startPython();
  try {
    const events = await nexmarkEvents(python, bids);
    // One after the other, so that each has the whole machine.
    const ours = await trial(headrace, python, events, !quick);
    const theirs = await trial(spark, python, events, !quick);
    for (const [i, { name }] of QUERIES.entries()) {
      if (ours[i].output === theirs[i].output) continue;
      throw new Error(`The ${name} gave ${ours[i].output}, but in Spark ${theirs[i].output}.`);
    }
    const [ourRates, theirRates] = [ours, theirs].map((outcomes) => outcomes.map(({ seconds }) => bids / seconds));
    const compared = (work: string, rate: number, value: number, atLeast: number) =>
      measurement({ work, unit: 'bids/s', ours: rate, peer: { name: 'Spark', value }, target: { atLeast } });
    return [
      ...QUERIES.map(({ name }, i) =>
        compared(`Nexmark ${name}, ${bids.toLocaleString('en')} bids, warm`, ourRates[i], theirRates[i], 2),
      ),
      compared('Nexmark, geometric mean', geometricMean(ourRates), geometricMean(theirRates), 5),
    ];
  } finally {
    await python.stop();
  }
};

export default nexmark;
