/** The whole system, warm: a backlog of JSON messages into a Delta table and into a topic, from START to the end. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type KafkaPeer, startKafka } from '../test/interop/peers/kafka.ts';
import { type Python, startPython } from '../test/interop/peers/python.ts';
import { CACHE, dataset, duckdbScan, fingerprint, quoted } from './dataset.ts';
import { headrace, type Job, spark } from './kafka-contenders.ts';
import { type Benchmark, measurement, secondsOf } from './measurement.ts';

const PARTITIONS = 4;
const SINKS = ['delta', 'kafka'] as const;

const kafka: Benchmark = async ({ quick }) => {
  const rows = quick ? 100_000 : 2_000_000;
  await mkdir(CACHE, { recursive: true });
  const folder = await mkdtemp(join(CACHE, 'trial-'));
  const [python, broker] = await Promise.all([startPython(), startKafka({ longLived: true })]);
  try {
    const { files } = await dataset(python, { format: 'json', rows, files: PARTITIONS });
    await broker.client.createTopic('input', PARTITIONS);
    await broker.produce('input', [], { files });
    const expected = await fingerprint(python, `${duckdbScan('json', files)} WHERE id % 2 = 1`);

    // One after the other, so that each has the whole machine.
    const rates: number[][] = [];
    for (const start of [headrace, spark]) {
      const system = await start(folder, broker.servers);
      const seconds = async (run: string, sink: Job['sink']) => {
        const job = { name: `${start.name}_${sink}_${run}`, source: 'input', sink };
        if (sink === 'kafka') await broker.client.createTopic(job.name, PARTITIONS);
        await system.define(job);
        return secondsOf(() => system.drain(job));
      };
      try {
        for (const sink of SINKS) await seconds('warming', sink);
        rates.push([rows / (await seconds('timed', 'delta')), rows / (await seconds('timed', 'kafka'))]);
      } finally {
        await system.stop();
      }
      for (const sink of SINKS) {
        const found = await outputOf(python, broker, folder, `${start.name}_${sink}_timed`, sink);
        if (found !== expected)
          throw new Error(`${start.name} wrote ${found} to ${sink}, but DuckDB computes ${expected}.`);
      }
    }
    return SINKS.map((sink, i) =>
      measurement({
        work: `${rows.toLocaleString('en')} JSON messages, Kafka to ${sink === 'delta' ? 'Delta' : 'Kafka'}, warm`,
        unit: 'messages/s',
        ours: rates[0][i],
        peer: { name: 'Spark', value: rates[1][i] },
        target: { atLeast: 3 },
      }),
    );
  } finally {
    await Promise.all([python.stop(), broker.stop()]);
    await rm(folder, { recursive: true, force: true });
  }
};

/** A topic is read by Java's consumer. */
async function outputOf(python: Python, broker: KafkaPeer, folder: string, name: string, sink: Job['sink']) {
  if (sink === 'delta') return fingerprint(python, `delta_scan(${quoted(join(folder, name))})`);
  const file = join(folder, `${name}.json`);
  await broker.exportValues(name, file);
  return fingerprint(python, duckdbScan('json', [file]));
}

export default kafka;
