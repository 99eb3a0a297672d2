/** Loading the batch function's bundle, until it has all that a first batch needs, against starting Node. */
import { execFile } from 'node:child_process';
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
  const url = JSON.stringify(pathToFileURL(bundlePath('lambda/batch/index.mjs')).href);
  const scripts = [`import { handler } from ${url};`, ''];
  const times: number[][] = [[], []];
  // The two alternate, so that whatever else the machine does falls on both.
  for (let round = 0; round < (quick ? 3 : 31); round++) {
    for (const [i, script] of scripts.entries()) {
      const args = ['--input-type=module', '--eval', script];
      times[i].push(1000 * (await secondsOf(() => promisify(execFile)(process.execPath, args, { env: ENVIRONMENT }))));
    }
  }
  const [ours, value] = times.map(median);
  const peer = { name: 'An empty Node start', value };
  return [measurement({ work: "Loading the batch function's bundle", unit: 'ms', ours, peer, target: { atMost: 4 } })];
};

export default bundleLoad;
