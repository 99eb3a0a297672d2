/** Builds the platform from a function's environment variables. */
import { systemClock } from '../clock.ts';
import { environmentSecrets } from '../environment-secrets.ts';
import { confined } from '../grants.ts';
import type { ObjectStore } from '../object-store.ts';
import { onDemand } from '../on-demand.ts';
import type { Config, Platform, Queue } from '../platform.ts';
import { systemSockets } from '../sockets.ts';
import { DynamoStore } from './dynamo-store.ts';
import { mskToken } from './msk-token.ts';
import type { Connection } from './requests.ts';
import { SecretsManager } from './secrets-manager.ts';
import {
  awsConnection,
  bucketsConnection,
  type Environment,
  invalid,
  localConnection,
  optional,
  required,
} from './variables.ts';

/** Nothing in the result belongs to one invocation, so a process or isolate needs only one. */
export function platformFrom(environment: Environment, queue?: Queue): Platform {
  const localEndpoint = optional(environment, 'HEADRACE_LOCAL_ENDPOINT');
  const local = localEndpoint
    ? localConnection(localEndpoint, required(environment, 'HEADRACE_LOCAL_SECRET'))
    : undefined;
  const s3 = optional(environment, 'HEADRACE_S3_ENDPOINT');
  const services = local ?? awsConnection(environment, optional(environment, 'HEADRACE_DYNAMODB_ENDPOINT'));
  const buckets = local && !s3 ? local : bucketsConnection(environment, s3);
  const secrets = { ...services, endpoint: optional(environment, 'HEADRACE_SECRETS_ENDPOINT') };
  const config = configOf(environment, local !== undefined);
  const write = lineWriter(environment);
  const objects = onDemand<ObjectStore>(
    async () => new (await import('./s3-store.ts')).S3Store(systemClock, buckets, local),
  );
  return {
    objects: confined(objects, config),
    items: new DynamoStore(systemClock, services, required(environment, 'HEADRACE_TABLE')),
    queue: queue ?? sqsQueue(services, required(environment, 'HEADRACE_QUEUE_URL')),
    sockets: systemSockets,
    clock: systemClock,
    config,
    secrets: environmentSecrets(environment, local ? undefined : new SecretsManager(systemClock, secrets)),
    async kafka(settings) {
      const { Cluster, KafkaClient } = await import('../kafka/client.ts');
      const signIam = (host: string) => mskToken(awsConnection(environment, undefined), host, systemClock.now());
      return new KafkaClient(new Cluster(settings, systemClock, signIam));
    },
    uuid: () => crypto.randomUUID(),
    log: (event, details) => write(JSON.stringify({ time: new Date(), event, ...details }, loggable)),
  };
}

function sqsQueue(connection: Connection, url: string): Queue {
  return onDemand<Queue>(async () => new (await import('./sqs-queue.ts')).SqsQueue(connection, url));
}

function configOf(environment: Environment, local: boolean): Config {
  const root = required(environment, 'HEADRACE_ROOT');
  if (!local && root.startsWith('file:')) throw invalid('HEADRACE_ROOT', 'is a local path');
  const tokenSecret = optional(environment, 'HEADRACE_TOKEN_SECRET');
  const read = optional(environment, 'HEADRACE_READABLE')?.split(/\s+/);
  const write = optional(environment, 'HEADRACE_WRITABLE')?.split(/\s+/);
  return {
    root,
    token: (tokenSecret ? optional : required)(environment, 'HEADRACE_TOKEN'),
    readOnlyToken: optional(environment, 'HEADRACE_READ_ONLY_TOKEN'),
    tokenSecret,
    readOnlyTokenSecret: optional(environment, 'HEADRACE_READ_ONLY_TOKEN_SECRET'),
    grants: (read || write) && { read: read ?? [], write: write ?? [] },
    deployment: optional(environment, 'HEADRACE_DEPLOYMENT'),
    memoryMegabytes: Number(optional(environment, 'AWS_LAMBDA_FUNCTION_MEMORY_SIZE')) || undefined,
    workingDirectory: local ? required(environment, 'HEADRACE_WORKING_DIRECTORY') : undefined,
    notifying: optional(environment, 'HEADRACE_NOTIFYING')?.split(/\s+/) ?? [],
    parallelism: Number(optional(environment, 'HEADRACE_PARALLELISM') ?? 1),
    epoch: optional(environment, 'HEADRACE_EPOCH') ?? 'deployed',
  };
}

/** Lambda wraps what `console.log` prints, and CloudWatch finds embedded metrics only at the top of a line. */
function lineWriter(environment: Environment): (line: string) => void {
  const onLambda = optional(environment, 'AWS_LAMBDA_FUNCTION_NAME') !== undefined;
  return onLambda ? (line) => void process.stdout.write(`${line}\n`) : (line) => console.log(line);
}

function loggable(_key: string, value: unknown): unknown {
  if (value instanceof Error) return value.stack ?? value.message;
  return typeof value === 'bigint' ? String(value) : value;
}
