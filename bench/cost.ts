/**
 * What a month costs at list prices, from a stretch of simulated time. It counts every invocation: the stream's own,
 * triggers that come to nothing, upkeep and the sweep.
 */
import { readFile } from 'node:fs/promises';
import { NO_USAGE, USAGE_KINDS } from '../src/platform/meter.ts';
import { dollarsFor, MONTH } from '../src/stream/cost.ts';
import { startPython } from '../test/interop/peers/python.ts';
import { Deployment } from './cost-system.ts';
import { COLUMNS, dataset } from './dataset.ts';
import { type Benchmark, measurement } from './measurement.ts';

const INTERVAL_SECONDS = 10;
const BYTES_PER_BATCH = 100e9 / (MONTH / 1000 / INTERVAL_SECONDS);
const HOUR = 3600;

const cost: Benchmark = async ({ quick }) => {
  const python = await startPython();
  const { files } = await dataset(python, { format: 'csv', rows: 5000 }).finally(() => python.stop());
  const text = await readFile(files[0]);
  const file = text.subarray(0, text.indexOf('\n', BYTES_PER_BATCH) + 1);
  if (file.length < BYTES_PER_BATCH) throw new Error('The data set is too small for a batch.');
  const rowsPerFile = file.toString().split('\n').length - 1;

  const idle = await started();
  await idle.land('s3://landing/in/only.csv', file);
  await idle.pass(HOUR);
  const whileIdle = await perMonth(idle, quick ? HOUR : 24 * HOUR, (seconds) => idle.pass(seconds));
  await checkedBatches(idle, rowsPerFile);

  const busy = await started();
  let landed = 0;
  // Files come within an interval, so most batches take two invocations: the event's, and the trigger's.
  const feed = async (seconds: number) => {
    for (let second = 0; second < seconds; second += INTERVAL_SECONDS) {
      await busy.land(`s3://landing/in/${String(landed++).padStart(7, '0')}.csv`, file);
      await busy.pass(landed === 1 ? INTERVAL_SECONDS / 2 : INTERVAL_SECONDS);
    }
  };
  await feed(quick ? 100 : HOUR / 2);
  const whileBusy = await perMonth(busy, quick ? 1000 : 3 * HOUR, feed);
  // The intervals come out a little long, so the cost is scaled up to a commit for each 10 s.
  const shortfall = landed / (await checkedBatches(busy, landed * rowsPerFile));

  const unit = 'dollars a month';
  return [
    measurement({
      work: `An idle file stream (${whileIdle.parts})`,
      unit,
      ours: whileIdle.dollars,
      target: { atMost: 0.5 },
    }),
    measurement({
      work: `100 GB of CSV a month, committed every 10 s (${whileBusy.parts})`,
      unit,
      ours: whileBusy.dollars * shortfall,
      target: { atMost: 12 },
    }),
  ];
};

async function started(): Promise<Deployment> {
  const system = new Deployment();
  await system.sql(`CREATE TABLE source (${COLUMNS}) WITH ('format'='csv', 'path'='s3://landing/in');
    CREATE TABLE sink (${COLUMNS}) WITH ('streaming'='true');
    START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='${INTERVAL_SECONDS} seconds')
    AS SELECT * FROM source`);
  return system;
}

async function perMonth(system: Deployment, seconds: number, run: (seconds: number) => Promise<void>) {
  system.used = NO_USAGE;
  await run(seconds);
  const dollarsOf = (kinds: RegExp) => {
    const usage = { ...NO_USAGE };
    for (const kind of USAGE_KINDS) if (kinds.test(kind)) usage[kind] = system.used[kind];
    return (dollarsFor(usage) * MONTH) / (1000 * seconds);
  };
  const services = { S3: /^object/, DynamoDB: /^item/, SQS: /^queue/, Lambda: /^(invocations|gbSeconds)/ };
  const parts = Object.entries(services).map(([name, kinds]) => `${name} ${dollarsOf(kinds).toFixed(2)}`);
  return { dollars: dollarsOf(/./), parts: parts.join(', ') };
}

async function checkedBatches(system: Deployment, rows: number): Promise<number> {
  await system.pass(2 * INTERVAL_SECONDS);
  const [[count]] = await system.sql('SELECT count(*) FROM sink');
  const [described] = await system.sql('DESCRIBE STREAM job');
  if (count !== rows) throw new Error(`The table has ${count} rows, not ${rows}.`);
  // After the six columns of SHOW STREAMS.
  return Number(described[6]);
}

export default cost;
