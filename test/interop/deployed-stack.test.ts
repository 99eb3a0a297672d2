/** The template that `headrace synth` writes, run in moto with every request held to its function's role. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { SCHEDULE_EVENT } from '../platform/lambda-events.ts';
import { runSql } from '../runtimes/client.ts';
import { deployInMoto } from './deployed/deployment.ts';
import { connectBoto, installedPackage } from './deployed/package.ts';
import { startMoto } from './peers/moto.ts';
import { startPython } from './peers/python.ts';

const CONTINUOUS = "'trigger'='ProcessingTime', 'interval'='0 seconds'";
const SLOWLY = { interval: 500 };

let installed, moto, python, stack, admin;

const call = (service, method, args, field?) =>
  python.run(`reply = aws("${service}").${method}(**args)\nresult = ${field ? `reply.get("${field}")` : 'None'}`, args);
const upload = (Bucket, Key, Body) => call('s3', 'put_object', { Bucket, Key, Body });
const keysIn = async (Bucket, Prefix) =>
  ((await call('s3', 'list_objects_v2', { Bucket, Prefix }, 'Contents')) ?? []).map(({ Key }) => Key);
const tokenIn = (SecretId) => call('secretsmanager', 'get_secret_value', { SecretId }, 'SecretString');
const sql = (text) => runSql(admin, text);

const READ = `
  import deltalake, pyarrow
  options = {"aws_endpoint_url": endpoint, "aws_allow_http": "true", "aws_region": "us-east-1",
             "aws_access_key_id": "testing", "aws_secret_access_key": "testing"}
  table = deltalake.DeltaTable(args[0], storage_options=options)
  rows = pyarrow.table(deltalake.QueryBuilder().register("t", table).execute(args[1]).read_all())
  result = [list(row.values()) for row in rows.to_pylist()]
`;
const deltaRs = (url, query) => python.run(READ, [url, query]);

beforeAll(async () => {
  installed = installedPackage();
  const flags = ['--source', 's3://raw/in', '--sink', 's3://lake/tables'];
  [moto, python] = await Promise.all([
    startMoto(),
    startPython(),
    installed.headrace(['synth', '--out', 'out', ...flags]),
  ]);
  await connectBoto(python, moto);
  for (const Bucket of ['raw', 'lake']) await call('s3', 'create_bucket', { Bucket });
  stack = await deployInMoto(join(installed.home, 'out'), moto, python);
  admin = stack.as(await tokenIn(stack.admin));
});

afterEach(() => {
  expect(stack.denied).toEqual([]);
  expect(stack.failures).toEqual([]);
  expect(stack.logged.filter(({ event }) => event !== 'metrics')).toEqual([]);
});

afterAll(async () => {
  await stack?.stop();
  await Promise.all([moto?.stop(), python?.stop()]);
  rmSync(installed.home, { recursive: true, force: true });
});

test('a stream goes from START over HTTP, by messages and bucket events, to rows that delta-rs reads', async () => {
  await upload('raw', 'in/0.csv', '1,a\n2,b\n');
  await sql(`CREATE TABLE source (n INT, k STRING) WITH ('format'='csv', 'path'='s3://raw/in');
    CREATE TABLE odd (n INT, k STRING) LOCATION 's3://lake/tables/odd'
      TBLPROPERTIES ('streaming'='true', 'delta.checkpointInterval'='2');
    START STREAM job ON TABLE odd STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM source WHERE n % 2 = 1`);
  const rows = () => deltaRs('s3://lake/tables/odd', 'SELECT * FROM t ORDER BY n');
  await expect.poll(rows, SLOWLY).toEqual([[1, 'a']]);
  // The next listing is a minute away, so only its event can bring this file in time.
  await upload('raw', 'in/one more+.csv', '3,a\n');
  await expect.poll(rows, { ...SLOWLY, timeout: 40_000 }).toEqual([
    [1, 'a'],
    [3, 'a'],
  ]);
});

test('upkeep writes a log checkpoint, and OPTIMIZE and VACUUM keep the rows', async () => {
  await expect.poll(() => keysIn('lake', 'tables/odd/'), SLOWLY).toContain('tables/odd/_delta_log/_last_checkpoint');
  await sql('INSERT INTO odd VALUES (5, "c"); OPTIMIZE odd; VACUUM odd');
  expect(await deltaRs('s3://lake/tables/odd', 'SELECT sum(n) FROM t')).toEqual([[9]]);
});

test('a stream with state updates a keyed table, and archives what it has read', async () => {
  const { bucket } = stack;
  await sql(`CREATE TABLE clicks (k STRING) WITH ('format'='csv', 'path'='s3://${bucket}/landing/clicks',
      'cleanSource'='archive', 'sourceArchiveDir'='s3://${bucket}/output/read');
    CREATE TABLE counts (k STRING, n BIGINT, PRIMARY KEY (k) NOT ENFORCED) WITH ('streaming'='true');
    START STREAM counting ON TABLE counts STMPROPERTIES (${CONTINUOUS}) AS SELECT k, count(*) AS n FROM clicks GROUP BY k`);
  for (const [i, text] of ['a\nb\na\n', 'a\n'].entries()) {
    await upload(bucket, `landing/clicks/${i}.csv`, text);
    await sql('AWAIT STREAM counting');
  }
  expect(await deltaRs(`s3://${bucket}/warehouse/counts`, 'SELECT * FROM t ORDER BY k')).toEqual([
    ['a', 3],
    ['b', 1],
  ]);
  await expect.poll(() => keysIn(bucket, 'output/'), SLOWLY).toHaveLength(2);
});

test('a large batch is shared with the task function', async () => {
  const fill =
    'for i in range(2): aws("s3").put_object(Bucket=args, Key=f"landing/wide/{i}.csv", Body=("7," + "x" * 997 + "\\n") * 17000)';
  await python.run(fill, stack.bucket);
  await sql(`CREATE TABLE wide (n INT, s STRING) WITH ('format'='csv', 'path'='s3://${stack.bucket}/landing/wide');
    CREATE TABLE narrow (n INT) WITH ('streaming'='true')`);
  // The batch's own function takes a task that nobody has begun, so it may take several tries for another to get one.
  let runs = 0;
  while (!stack.used.has('Task dynamodb:GetItem') && runs++ < 20) {
    await sql(`START STREAM once ON TABLE narrow STMPROPERTIES ('trigger'='Once') AS SELECT n FROM wide;
      AWAIT STREAM once; DROP STREAM once`);
  }
  expect(await deltaRs(`s3://${stack.bucket}/warehouse/narrow`, 'SELECT count(*) FROM t')).toEqual([[34_000 * runs]]);
  expect(stack.used).toContain('Task dynamodb:GetItem');
  await sql('OPTIMIZE narrow');
});

test('the sweep logs the metrics that the alarms watch, and clears out old results', async () => {
  await upload(stack.bucket, 'results/old', '');
  await stack.functions.Sweep.invoke(SCHEDULE_EVENT, (Math.floor(Date.now() / 600_000) + 12) * 600_000);
  expect(await keysIn(stack.bucket, 'results/old')).toEqual([]);
  const ours = stack.alarms.filter(({ Namespace }) => Namespace !== 'AWS/SQS');
  expect(ours).toHaveLength(2);
  for (const { Namespace, MetricName, Dimensions } of ours) {
    const directive = {
      Namespace,
      Dimensions: [Dimensions.map(({ Name }) => Name)],
      Metrics: expect.arrayContaining([expect.objectContaining({ Name: MetricName })]),
    };
    const line = {
      ...Object.fromEntries(Dimensions.map(({ Name, Value }) => [Name, Value])),
      [MetricName]: expect.any(Number),
      _aws: { Timestamp: expect.any(Number), CloudWatchMetrics: [directive] },
    };
    await expect.poll(() => stack.logged).toContainEqual(expect.objectContaining(line));
  }
});

test('a path outside the grants is refused before S3 is asked, and so is a write by the read-only token', async () => {
  for (const place of ['s3://raw/other', `s3://${stack.bucket}/streams`]) {
    const create = sql(`CREATE TABLE t (n INT) WITH ('format'='csv', 'path'='${place}')`);
    await expect(create).rejects.toThrow('outside the places that this deployment may read');
  }
  await expect(sql("CREATE TABLE t (n INT) LOCATION 's3://raw/in/t'")).rejects.toThrow('deployment may write');
  const reader = stack.as(await tokenIn(stack.reader));
  expect(await runSql(reader, 'SELECT count(*) AS n FROM counts')).toEqual([{ n: 2 }]);
  await expect(runSql(reader, 'DROP TABLE counts')).rejects.toMatchObject({ code: 'ACCESS_DENIED' });
});

test('DROP leaves nothing of a stream or of a table in the warehouse', async () => {
  await sql('DROP STREAM counting; DROP TABLE counts; DROP TABLE clicks');
  expect(await keysIn(stack.bucket, 'warehouse/counts/')).toEqual([]);
  const [{ id }] = await sql('DESCRIBE STREAM job');
  expect(await keysIn(stack.bucket, 'streams/')).toEqual([`streams/${id}/checkpoint.json`]);
});

test('the roles allow no action that was not used, but for three rare ones', () => {
  const granted = Object.entries(stack.functions).flatMap(([name, { statements }]) =>
    statements.flatMap(({ Action }) => [Action].flat().map((action) => `${name} ${action}`)),
  );
  // Lambda itself uses these.
  const unused = granted.filter((each) => !stack.used.has(each) && !/ logs:|GetQueueAttributes/.test(each));
  // For a task that is given up, a statement large enough to share, and upkeep's clearing up after dropped streams.
  const rare = ['Task s3:DeleteObject', 'Api lambda:InvokeFunction', 'Batch dynamodb:DeleteItem'];
  expect(unused.filter((each) => !rare.includes(each))).toEqual([]);
});

test('without one action of its role, the stream fails and the check says why', async () => {
  const { Batch } = stack.functions;
  const whole = Batch.statements;
  const withoutSource = (each) => ({
    ...each,
    Resource: [each.Resource].flat().filter((arn) => !arn.includes(':raw/')),
  });
  Batch.statements = whole.map((each) => (each.Action === 's3:GetObject' ? withoutSource(each) : each));
  await upload('raw', 'in/2.csv', '7,a\n');
  await expect(sql('AWAIT STREAM job')).rejects.toThrow('Access Denied');
  Batch.statements = whole;
  expect(stack.denied.splice(0)).toContain('Batch s3:GetObject arn:aws:s3:::raw/in/2.csv');
  await expect.poll(() => stack.logged).toContainEqual(expect.objectContaining({ event: 'stream failed' }));
  stack.logged.length = 0;
});

test('a token is rotated within a minute, with no deployment', async () => {
  const [old, SecretString] = [await tokenIn(stack.admin), 'a-token-that-is-new'];
  await call('secretsmanager', 'put_secret_value', { SecretId: stack.admin, SecretString });
  expect((await stack.as(SecretString, Date.now() + 60_000)('/v1/tables')).status).toBe(200);
  expect((await stack.as(old)('/v1/tables')).status).toBe(401);
});
