/**
 * Loading the batch function's bundle, until its handler can be called, against starting Node. The engine and two of the
 * AWS clients are loaded when they are first needed, so the time with those is given too.
 */
import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { bundlePath } from '../local/bundles.ts';
import { type Benchmark, measurement, median, secondsOf } from './measurement.ts';

/** The function is loaded and not called, so nothing is sent there. */
const NOWHERE = 'http://127.0.0.1:9';
const ENVIRONMENT = {
  HEADRACE_ROOT: 's3://state/',
  HEADRACE_TOKEN_SECRET: 'token',
  HEADRACE_TABLE: 'headrace',
  HEADRACE_QUEUE_URL: `${NOWHERE}/queue`,
  HEADRACE_S3_ENDPOINT: NOWHERE,
  HEADRACE_DYNAMODB_ENDPOINT: NOWHERE,
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'bench',
  AWS_SECRET_ACCESS_KEY: 'bench',
  AWS_EC2_METADATA_DISABLED: 'true',
};

const bundleLoad: Benchmark = async ({ quick }) => {
  const folder = bundlePath('lambda/batch');
  const importOf = (name: string) => `import ${JSON.stringify(pathToFileURL(join(folder, name)).href)};`;
  const entry = await readFile(join(folder, 'index.mjs'), 'utf8');
  const forABatch = ['triggers', 's3-store', 'sqs-queue'].map((part) => {
    const name = new RegExp(`${part}-\\w+\\.mjs`).exec(entry)?.[0];
    if (!name) throw new Error(`The bundle has no part named ${part}.`);
    return name;
  });
  const scripts = [importOf('index.mjs'), ['index.mjs', ...forABatch].map(importOf).join(''), ''];
  const times: number[][] = scripts.map(() => []);
  // They alternate, so that whatever else the machine does falls on all.
  for (let round = 0; round < (quick ? 3 : 31); round++) {
    for (const [i, script] of scripts.entries()) {
      const args = ['--input-type=module', '--eval', script];
      times[i].push(1000 * (await secondsOf(() => promisify(execFile)(process.execPath, args, { env: ENVIRONMENT }))));
    }
  }
  const [ours, whole, value] = times.map(median);
  const work = `Loading the batch function's bundle (${Math.round(whole)} ms with the parts that a first batch adds)`;
  return [measurement({ work, unit: 'ms', ours, peer: { name: 'An empty Node start', value }, target: { atMost: 4 } })];
};

export default bundleLoad;
