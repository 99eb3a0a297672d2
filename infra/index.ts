/** `headrace/cdk`: a whole deployment as one construct. */
import { Duration, Stack, Token } from 'aws-cdk-lib';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { FunctionUrlAuthType, type Function as Lambda } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { DEFAULT_MEMORY_MEGABYTES } from '../src/platform/meter.ts';
import { alarmsIn } from './alarms.ts';
import { announceTo, urlOf } from './folders.ts';
import { functionIn } from './functions.ts';
import { allow, toCommit, toRead, toSweep, toWork } from './permissions.ts';
import type { HeadraceProps } from './props.ts';
import { BATCH_TIMEOUT, LANDING, type Storage, storageIn } from './storage.ts';

export type { Folder, HeadraceProps, Network, SourceFolder } from './props.ts';

/** The folders of our own bucket that users' paths may name. Checkpoints and results are not among them. */
const OPEN_FOLDERS = [LANDING, 'output/', 'warehouse/'];
const DEFAULT_CONCURRENCY = 100;
const TO_CONSUME = ['sqs:ReceiveMessage', 'sqs:DeleteMessage', 'sqs:GetQueueAttributes'];

export class Headrace extends Construct {
  /** Of the HTTP API. */
  readonly url: string;
  readonly bucket: IBucket;
  readonly table: ITable;
  readonly queue: IQueue;
  readonly deadLetters: IQueue;
  readonly adminToken: ISecret;
  readonly readOnlyToken: ISecret;
  /** Every alarm notifies it. */
  readonly alarms: ITopic;
  readonly functions: Readonly<Record<'api' | 'batch' | 'task' | 'sweep', Lambda>>;

  constructor(scope: Construct, id: string, props: HeadraceProps = {}) {
    super(scope, id);
    const {
      memory = DEFAULT_MEMORY_MEGABYTES,
      concurrency,
      lagAlarm = Duration.minutes(15),
      sources = [],
      network,
    } = props;
    checkRange('memory', memory, 512, 10_240);
    checkRange('concurrency', concurrency ?? DEFAULT_CONCURRENCY, 4, 1998);

    const storage = storageIn(this);
    const { queue, adminToken, readOnlyToken } = storage;
    const deployment = `${Stack.of(this).stackName}/${id.replace(/\s/g, '-')}`;
    // Each of the two functions that run streams has half of the ceiling.
    const share = Math.floor((concurrency ?? DEFAULT_CONCURRENCY) / 2);
    const environment = { ...placesOf(storage, props), HEADRACE_DEPLOYMENT: deployment };
    const work = toWork(storage, props);
    const batches = { bundle: 'batch', memory, network, timeout: BATCH_TIMEOUT, schedulesItself: true } as const;
    // A new account can reserve nothing, so only a ceiling that was asked for is held that way.
    const reservedConcurrency = concurrency && share;
    const task = functionIn(this, 'Task', { ...batches, environment, permissions: work, reservedConcurrency });
    task.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: Duration.minutes(1) });

    const sharing = { ...environment, HEADRACE_TASK_FUNCTION: task.functionName, HEADRACE_PARALLELISM: `${share}` };
    const toShare = [...work, ...toCommit(storage), ...allow(['lambda:InvokeFunction'], [task.functionArn])];
    const api = functionIn(this, 'Api', {
      bundle: 'api',
      memory,
      network,
      timeout: Duration.minutes(15),
      environment: sharing,
      permissions: [...toShare, ...toRead([adminToken, readOnlyToken])],
    });
    const batch = functionIn(this, 'Batch', {
      ...batches,
      environment: sharing,
      permissions: [...toShare, ...allow(TO_CONSUME, [queue.queueArn])],
    });
    const sweep = functionIn(this, 'Sweep', {
      bundle: 'sweep',
      memory: 256,
      timeout: Duration.seconds(55),
      environment,
      permissions: toSweep(storage),
    });

    // Every route but /health and /openapi.json asks for a token of ours.
    this.url = api.addFunctionUrl({ authType: FunctionUrlAuthType.NONE }).url;
    // One message to a function, since any of them may take all its memory and time.
    batch.addEventSourceMapping('Triggers', {
      eventSourceArn: queue.queueArn,
      batchSize: 1,
      maxConcurrency: share,
      reportBatchItemFailures: true,
    });
    new Rule(this, 'EachMinute', {
      schedule: Schedule.rate(Duration.minutes(1)),
      targets: [new LambdaFunction(sweep)],
    });
    announceTo(
      queue,
      sources.filter(({ events = true }) => events),
    );

    this.alarms = alarmsIn(this, deployment, storage.deadLetters, lagAlarm);
    this.functions = { api, batch, task, sweep };
    this.bucket = storage.bucket;
    this.table = storage.table;
    this.queue = queue;
    this.deadLetters = storage.deadLetters;
    this.adminToken = adminToken;
    this.readOnlyToken = readOnlyToken;
  }
}

function placesOf(storage: Storage, { sources = [], sinks = [] }: HeadraceProps): Record<string, string> {
  const { bucket } = storage;
  const announced = [{ bucket, prefix: LANDING }, ...sources.filter(({ events = true }) => events)];
  return {
    HEADRACE_ROOT: urlOf({ bucket }),
    HEADRACE_TABLE: storage.table.tableName,
    HEADRACE_QUEUE_URL: storage.queue.queueUrl,
    HEADRACE_TOKEN_SECRET: storage.adminToken.secretArn,
    HEADRACE_READ_ONLY_TOKEN_SECRET: storage.readOnlyToken.secretArn,
    HEADRACE_NOTIFYING: announced.map(urlOf).join(' '),
    HEADRACE_WRITABLE: [...OPEN_FOLDERS.map((prefix) => ({ bucket, prefix })), ...sinks].map(urlOf).join(' '),
    ...(sources.length > 0 && { HEADRACE_READABLE: sources.map(urlOf).join(' ') }),
  };
}

function checkRange(name: string, value: number, least: number, most: number): void {
  if (Token.isUnresolved(value) || !Number.isInteger(value) || value < least || value > most) {
    throw new Error(`Headrace's ${name} must be a whole number from ${least} to ${most}.`);
  }
}
