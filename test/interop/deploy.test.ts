/** The ways to deploy, from the installed package: `synth`, `deploy`, the construct, and wrangler. */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { installedPackage } from './deployed/package.ts';
import { modulesPath, pythonPath } from './peers/installed.ts';
import { startMoto } from './peers/moto.ts';
import { dependencies as pinned } from './peers/package.json';

const EVERY_FLAG = `--name Full --source s3://raw/in s3://raw/in/part s3://raw/more --polled-source s3://theirs
  --sink s3://lake/tables --secret kafka/password --kms-key arn:aws:kms:us-east-1:123456789012:key/a-1
  --msk-cluster arn:aws:kafka:us-east-1:123456789012:cluster/main/b-2 --vpc vpc-0123abcd --subnet subnet-0123abcd
  --security-group sg-0123abcd --memory 3008 --concurrency 400 --lag-alarm 30 --alarm-email ops@example.com`;

/** A user's own app, in TypeScript that is JavaScript too. Its careless bucket shows that cdk-nag is looking. */
const OWN_APP = `
import { App, Stack, Validations, aws_ec2 as ec2, aws_s3 as s3 } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { Headrace } from 'headrace/cdk';

const app = new App({ outdir: 'own' });
new Headrace(new Stack(app, 'Plain'), 'Streams');
const stack = new Stack(app, 'Own');
const bucket = s3.Bucket.fromBucketName(stack, 'Raw', 'raw');
const vpc = ec2.Vpc.fromVpcAttributes(stack, 'Vpc', {
  vpcId: 'vpc-0123abcd', availabilityZones: ['a'], privateSubnetIds: ['subnet-0123abcd'], privateSubnetRouteTableIds: ['r'],
});
const mskClusters = ['arn:aws:kafka:us-east-1:123456789012:cluster/main/b-2'];
const streams = new Headrace(stack, 'Streams', { sources: [{ bucket }], sinks: [{ bucket, prefix: 'out' }], network: { vpc }, mskClusters });
// @ts-expect-error
streams.functions.missing;
new s3.Bucket(stack, 'Careless');
Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
app.synth();
`;

let installed, synthesized, template;
const propertiesOf = (type) =>
  Object.values(template.Resources).flatMap((it) => (it.Type === type ? [it.Properties] : []));
const functionNamed = (name) =>
  Object.entries(template.Resources).find(([id]) => id.startsWith(`Headrace${name}Function`))[1].Properties;

beforeAll(async () => {
  installed = installedPackage();
  synthesized = await installed.headrace(['synth', '--out', 'full', ...EVERY_FLAG.split(/\s+/)]);
  template = JSON.parse(readFileSync(join(installed.home, synthesized.stdout.trim()), 'utf8'));
});

afterAll(() => rmSync(installed.home, { recursive: true, force: true }));

test('the first synth fetches the pinned CDK, and says so', () => {
  const pins = `aws-cdk-lib@${pinned['aws-cdk-lib']} constructs@${pinned.constructs}`;
  expect(readFileSync(join(installed.home, 'npm-calls'), 'utf8')).toContain(pins);
  expect(synthesized.stderr).toMatch(/^Fetching aws-cdk-lib@.* with npm into .*\n$/);
});

test('data is encrypted, private and kept', () => {
  for (const { Type, DeletionPolicy } of Object.values(template.Resources)) {
    if (/::(Bucket|Table|LogGroup)$/.test(Type)) expect(DeletionPolicy).toMatch(/^Retain/);
  }
  const [bucket] = propertiesOf('AWS::S3::Bucket');
  expect(Object.values(bucket.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
  expect(JSON.stringify(bucket.BucketEncryption)).toContain('AES256');
  expect(propertiesOf('AWS::SQS::Queue')).toMatchObject([
    { SqsManagedSseEnabled: true },
    { SqsManagedSseEnabled: true },
  ]);
});

test('each flag reaches the template', () => {
  const VpcConfig = { SubnetIds: ['subnet-0123abcd'], SecurityGroupIds: ['sg-0123abcd'] };
  const working = { Runtime: 'nodejs24.x', Architectures: ['arm64'], MemorySize: 3008, VpcConfig };
  expect(functionNamed('Api')).toMatchObject(working);
  expect(functionNamed('Batch')).toMatchObject({ ...working, RecursiveLoop: 'Allow' });
  expect(functionNamed('Task')).toMatchObject({ ...working, ReservedConcurrentExecutions: 200 });
  expect(propertiesOf('AWS::Lambda::EventSourceMapping')).toMatchObject([
    { BatchSize: 1, ScalingConfig: { MaximumConcurrency: 200 }, FunctionResponseTypes: ['ReportBatchItemFailures'] },
  ]);
  expect(propertiesOf('AWS::Events::Rule')).toMatchObject([{ ScheduleExpression: 'rate(1 minute)' }]);
  expect(propertiesOf('AWS::CloudWatch::Alarm')).toContainEqual(
    expect.objectContaining({ MetricName: 'Lag', Threshold: 1800 }),
  );
  expect(propertiesOf('AWS::SNS::Subscription')).toMatchObject([{ Endpoint: 'ops@example.com' }]);
  const [{ BucketName, NotificationConfiguration }, ...others] = propertiesOf('Custom::S3BucketNotifications');
  const prefixes = NotificationConfiguration.QueueConfigurations.map(({ Filter }) => Filter.Key.FilterRules[0].Value);
  expect([BucketName, prefixes, others]).toEqual(['raw', ['in/', 'more/'], []]);
  const roles = JSON.stringify(propertiesOf('AWS::IAM::Role'));
  for (const arn of [':theirs/*', ':lake/tables/*', 'secret:kafka/password-??????', ':key/a-1', ':topic/main/b-2/*']) {
    expect(roles).toContain(arn);
  }
});

test('the function URL has both permissions that Lambda asks for', () => {
  expect(propertiesOf('AWS::Lambda::Permission').filter(({ Principal }) => Principal === '*')).toMatchObject([
    { Action: 'lambda:InvokeFunctionUrl' },
    { Action: 'lambda:InvokeFunction', InvokedViaFunctionUrl: true },
  ]);
});

test('the template passes cfn-lint', async () => {
  const lint = join(dirname(pythonPath()), 'cfn-lint');
  expect(await promisify(execFile)(lint, [join(installed.home, 'full/Full.template.json')])).toMatchObject({
    stdout: '',
  });
});

// moto can go no further: it misreads the template's URL, and its CloudFormation has no Function URLs.
test('deploy bootstraps moto, uploads the assets and the template, and passes on the refusal of its change set', async () => {
  const moto = await startMoto();
  try {
    const account = {
      AWS_ENDPOINT_URL: moto.url,
      AWS_REGION: 'us-east-1',
      AWS_ACCESS_KEY_ID: 'testing',
      AWS_SECRET_ACCESS_KEY: 'testing',
    };
    const failure = await installed.headrace(['deploy', '--yes', '--bootstrap'], account).catch((error) => error);
    expect(failure.stderr).toContain('aws://123456789012/us-east-1 bootstrapped');
    expect(failure.stderr.match(/success: Published/g)).toHaveLength(4);
    expect(failure.stderr).toMatch(/Headrace: creating CloudFormation changeset.*`cdk deploy` failed/s);
    expect(failure).toMatchObject({ code: 1, stdout: '' });
  } finally {
    await moto.stop();
  }
});

test("the construct's own source type-checks", async () => {
  const paths = Object.fromEntries(
    ['aws-cdk-lib', 'aws-cdk-lib/*', 'constructs'].map((name) => [name, [join(modulesPath(), name)]]),
  );
  const compilerOptions = { paths, typeRoots: [resolve('node_modules/@types')] };
  writeFileSync(
    join(installed.home, 'infra.json'),
    JSON.stringify({ extends: resolve('infra/tsconfig.json'), compilerOptions }),
  );
  const checked = installed.node([resolve('node_modules/typescript/bin/tsc'), '-p', 'infra.json']);
  expect((await checked.catch((failure) => failure)).stdout).toBe('');
});

test("the construct type-checks in a user's app, and passes cdk-nag", async () => {
  const { home, node } = installed;
  mkdirSync(join(home, 'node_modules/@types'));
  for (const name of ['aws-cdk-lib', 'constructs', 'cdk-nag']) {
    symlinkSync(join(modulesPath(), name), join(home, 'node_modules', name));
  }
  symlinkSync(resolve('node_modules/@types/node'), join(home, 'node_modules/@types/node'));
  for (const name of ['app.mts', 'app.mjs']) writeFileSync(join(home, name), OWN_APP);
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  await node([resolve('node_modules/typescript/bin/tsc'), ...flags, 'app.mts']);
  const { stderr } = await node(['app.mjs']).catch((failure) => failure);
  const found = [...stderr.matchAll(/^ +((?:Plain|Own)\/\S+)/gm)].map(([, path]) => path);
  expect(new Set(found)).toEqual(new Set(['Own/Careless/Resource']));
});

test("the Cloudflare configuration passes wrangler's dry run", async () => {
  const { home, folder, node } = installed;
  const args = [
    'deploy',
    '--dry-run',
    '--config',
    join(folder, 'infra/cloudflare/wrangler.jsonc'),
    '--outdir',
    join(home, 'worker'),
  ];
  const quiet = { WRANGLER_SEND_METRICS: 'false', WRANGLER_HIDE_BANNER: 'true', WRANGLER_SEND_ERROR_REPORTS: 'false' };
  const { stdout } = await node([join(modulesPath(), 'wrangler/bin/wrangler.js'), ...args], quiet);
  expect(stdout).toContain('HEADRACE_QUEUE');
  expect(readdirSync(join(home, 'worker'))).toEqual(expect.arrayContaining(readdirSync(join(folder, 'dist/worker'))));
});
