/**
 * A batch that counts 1,000 random keys, with 5M keys in state against 500,000. The Lambda bundle runs it against the
 * local S3 and DynamoDB. Its window stays open until the end, so that the time is that of the state and not of a sink.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundlePath } from '../local/bundles.ts';
import { layoutOf } from '../local/layout.ts';
import { startServices } from '../local/services.ts';
import { namedPlaces } from '../src/catalog/places.ts';
import { platformFrom } from '../src/platform/aws/environment.ts';
import { bundle } from './bundle.ts';
import { CACHE } from './dataset.ts';
import { runSql } from './in-process.ts';
import { type Benchmark, measurement, median, peakMegabytes } from './measurement.ts';

const TOUCHED = 1000;
const KEYS_PER_FILE = 500_000;
const TOKEN = 'the-token-of-this-benchmark';
const SCRIPT = `
  CREATE TABLE events (key BIGINT, at TIMESTAMP, WATERMARK FOR at AS at - INTERVAL '1' SECOND)
    TBLPROPERTIES ('format'='csv', 'path'='s3://lake/');
  CREATE TABLE counts (key BIGINT, times BIGINT) TBLPROPERTIES ('streaming'='true');
  START STREAM job ON TABLE counts STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
    AS SELECT key, count(*) AS times FROM events GROUP BY window(at, '1 day'), key`;

interface Invocation {
  readonly seconds: number;
  readonly megabytes: number;
}

/** Linux counts a parent's size into its child's peak, so a small shell stands between this process and Node. */
function startFunction(script: string, env: Record<string, string>) {
  const command = ['-c', '"$@"; exit $?', 'sh', process.execPath, script, bundlePath('lambda/batch/index.mjs')];
  const child = spawn('/bin/sh', command, { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  return {
    async invoke(event: object): Promise<Invocation> {
      child.send(event);
      return (await once(child, 'message'))[0];
    },
    async stop() {
      child.disconnect();
      await once(child, 'exit');
    },
  };
}

async function trial(home: string, keys: number, runs: number) {
  const script = await bundle(fileURLToPath(new URL('state-process.ts', import.meta.url)));
  const layout = layoutOf(home);
  for (const folder of [layout.database, `${layout.buckets}/state`, `${layout.buckets}/lake`])
    await mkdir(folder, { recursive: true });
  const services = await startServices(layout, 's3://state/', async () => {}, namedPlaces);
  const env = {
    HEADRACE_ROOT: 's3://state/',
    HEADRACE_TOKEN: TOKEN,
    HEADRACE_TABLE: services.table,
    HEADRACE_QUEUE_URL: services.queueUrl,
    HEADRACE_NOTIFYING: 's3://lake/',
    HEADRACE_S3_ENDPOINT: services.url,
    HEADRACE_DYNAMODB_ENDPOINT: services.url,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: services.secret,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
  const platform = platformFrom(env);
  const sql = (text: string) => runSql(platform, text);
  let [files, seed] = [0, 1];
  async function arrival(values: readonly number[], day = 1) {
    const name = `${files++}.csv`;
    await writeFile(
      join(layout.buckets, 'lake', name),
      values.map((key) => `${key},2026-01-0${day} 12:00:00\n`).join(''),
    );
    return { kind: 'objects', objects: [await platform.objects.head(`s3://lake/${name}`)] };
  }
  const randomKey = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % keys;
  };
  const touch = () => arrival(Array.from({ length: TOUCHED }, randomKey));
  async function onNewFunction<T>(work: (invoke: (event: object) => Promise<Invocation>) => Promise<T>): Promise<T> {
    const { invoke, stop } = startFunction(script, env);
    return work(invoke).finally(stop);
  }

  try {
    await sql(SCRIPT);
    await onNewFunction(async (invoke) => {
      await invoke({ kind: 'run', stream: 'job' });
      for (let first = 0; first < keys; first += KEYS_PER_FILE) {
        await invoke(await arrival(Array.from({ length: Math.min(KEYS_PER_FILE, keys - first) }, (_, i) => first + i)));
      }
    });
    const [cold, warm]: Invocation[][] = [[], []];
    for (let run = 0; run < runs; run++) cold.push(await onNewFunction(async (invoke) => invoke(await touch())));
    await onNewFunction(async (invoke) => {
      for (let run = 0; run < 2 * runs; run++) warm.push(await invoke(await touch()));
    });
    await onNewFunction(async (invoke) => invoke(await arrival([0], 3)));
    const [totals] = await sql('SELECT count(*), sum(times) FROM counts');
    if (`${totals}` !== `${keys},${keys + 3 * runs * TOUCHED}`) throw new Error(`The closed window has ${totals}.`);
    return { cold, warm: warm.slice(runs) };
  } finally {
    await services.close();
  }
}

const state: Benchmark = async ({ quick }) => {
  const { sizes, runs } = quick ? { sizes: [20_000, 200_000], runs: 1 } : { sizes: [500_000, 5_000_000], runs: 7 };
  await mkdir(CACHE, { recursive: true });
  const results = [];
  for (const keys of sizes) {
    const home = await mkdtemp(join(CACHE, 'trial-'));
    results.push(await trial(home, keys, runs).finally(() => rm(home, { recursive: true, force: true })));
  }
  const [[small, large], [fewer, more]] = [results, sizes.map((keys) => keys.toLocaleString('en'))];
  const idle = await peakMegabytes('--print', 'process.resourceUsage().maxRSS * 1024');
  return (['cold', 'warm'] as const).flatMap((kind) => {
    const [ours, value] = [large, small].map((result) => 1000 * median(result[kind].map(({ seconds }) => seconds)));
    const work = `1,000 keys of ${more} in state, ${kind}`;
    const peak = Math.max(...large[kind].map(({ megabytes }) => megabytes));
    const resident = `peak RSS (${peak.toFixed(0)} MB) above an idle Node's (${idle.toFixed(0)} MB)`;
    return [
      measurement({
        work: `${work}, median of ${runs}`,
        unit: 'ms',
        ours,
        peer: { name: `of ${fewer}`, value },
        target: { atMost: 2 },
      }),
      measurement({ work: `${work}: ${resident}`, unit: 'MB', ours: peak - idle, target: { atMost: 128 } }),
    ];
  });
};

export default state;
