/** Builds the platform from a function's environment variables. */
import { systemClock } from '../clock.ts';
import type { Config, Platform, Queue } from '../platform.ts';
import { DynamoStore } from './dynamo-store.ts';
import { S3Store } from './s3-store.ts';
import { SqsQueue } from './sqs-queue.ts';
import { awsConnection, type Environment, invalid, localConnection, optional, required } from './variables.ts';

/** Nothing in the result belongs to one invocation, so a process or isolate needs only one. */
export function platformFrom(environment: Environment, queue?: Queue): Platform {
  const localEndpoint = optional(environment, 'HEADRACE_LOCAL_ENDPOINT');
  const local = localEndpoint
    ? localConnection(localEndpoint, required(environment, 'HEADRACE_LOCAL_SECRET'))
    : undefined;
  const s3 = optional(environment, 'HEADRACE_S3_ENDPOINT');
  const services = local ?? awsConnection(environment, optional(environment, 'HEADRACE_DYNAMODB_ENDPOINT'));
  return {
    objects: new S3Store(systemClock, local && !s3 ? local : awsConnection(environment, s3), local),
    items: new DynamoStore(systemClock, services, required(environment, 'HEADRACE_TABLE')),
    queue: queue ?? new SqsQueue(services, required(environment, 'HEADRACE_QUEUE_URL')),
    clock: systemClock,
    config: configOf(environment, local !== undefined),
    uuid: () => crypto.randomUUID(),
    log: (event, details) => console.log(JSON.stringify({ time: new Date(), event, ...details }, loggable)),
  };
}

function configOf(environment: Environment, local: boolean): Config {
  const root = required(environment, 'HEADRACE_ROOT');
  if (!local && root.startsWith('file:')) throw invalid('HEADRACE_ROOT', 'is a local path');
  return {
    root,
    token: required(environment, 'HEADRACE_TOKEN'),
    workingDirectory: local ? required(environment, 'HEADRACE_WORKING_DIRECTORY') : undefined,
    notifying: optional(environment, 'HEADRACE_NOTIFYING')?.split(/\s+/) ?? [],
    parallelism: Number(optional(environment, 'HEADRACE_PARALLELISM') ?? 1),
    epoch: optional(environment, 'HEADRACE_EPOCH') ?? 'deployed',
  };
}

function loggable(_key: string, value: unknown): unknown {
  if (value instanceof Error) return value.stack ?? value.message;
  return typeof value === 'bigint' ? String(value) : value;
}
