/** What each function may do. CDK's `grant` methods allow far more than is used, so the actions are listed. */
import { Fn } from 'aws-cdk-lib';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import { keyPrefix } from './folders.ts';
import type { Folder, HeadraceProps } from './props.ts';
import type { Storage } from './storage.ts';

export interface Permission {
  readonly actions: string[];
  readonly resources: string[];
}

const TO_COMMIT = ['BatchGetItem', 'Query', 'PutItem', 'DeleteItem', 'BatchWriteItem'];

const KAFKA_ACTIONS = {
  topic: ['DescribeTopic', 'CreateTopic', 'DeleteTopic', 'ReadData', 'WriteData'],
  group: ['DescribeGroup', 'AlterGroup'],
  'transactional-id': ['DescribeTransactionalId', 'AlterTransactionalId'],
};

/** Nothing, if there is nothing to allow it on. */
export function allow(actions: string[], resources: string[]): Permission[] {
  return resources.length > 0 ? [{ actions, resources: [...new Set(resources)] }] : [];
}

const of = (service: string, actions: string[]) => actions.map((action) => `${service}:${action}`);

/** To read input and write files, as a task does. */
export function toWork({ bucket, table }: Storage, props: HeadraceProps): Permission[] {
  const { sources = [], sinks = [], secrets = [], keys = [], mskClusters = [] } = props;
  const written = [{ bucket }, ...sinks];
  const read = [...written, ...sources];
  const buckets = read.map((folder) => folder.bucket);
  const keyArns = (owners: readonly (ISecret | Folder['bucket'])[]) =>
    [...keys, ...owners.flatMap(({ encryptionKey }) => encryptionKey ?? [])].map(({ keyArn }) => keyArn);
  return [
    // On whole buckets, since without it S3 answers 403 for a key that is merely missing.
    ...allow(
      ['s3:ListBucket'],
      buckets.map(({ bucketArn }) => bucketArn),
    ),
    ...allow(['s3:GetObject'], read.flatMap(objectsIn)),
    ...allow(['s3:PutObject', 's3:DeleteObject'], written.flatMap(objectsIn)),
    ...allow(['dynamodb:GetItem'], [table.tableArn]),
    ...toRead(secrets),
    ...allow(['kms:Decrypt'], keyArns([...buckets, ...secrets])),
    ...allow(['kms:GenerateDataKey'], sinks.length > 0 ? keyArns(sinks.map((folder) => folder.bucket)) : []),
    ...allow(of('kafka-cluster', ['Connect', 'WriteDataIdempotently']), [...mskClusters]),
    ...Object.entries(KAFKA_ACTIONS).flatMap(([kind, actions]) =>
      allow(
        of('kafka-cluster', actions),
        mskClusters.map((arn) => `${Fn.join(`:${kind}/`, Fn.split(':cluster/', arn))}/*`),
      ),
    ),
  ];
}

/** For statements and for batches alike: STOP publishes a batch, and INSERT commits as one does. */
export function toCommit({ table, queue }: Storage): Permission[] {
  return [...allow(of('dynamodb', TO_COMMIT), [table.tableArn]), ...allow(['sqs:SendMessage'], [queue.queueArn])];
}

/** A secret that is known only by name has an ARN that goes on with six random characters. */
export function toRead(secrets: readonly ISecret[]): Permission[] {
  const arns = secrets.map(({ secretFullArn, secretArn }) => secretFullArn ?? `${secretArn}-??????`);
  return allow(['secretsmanager:GetSecretValue'], arns);
}

/** The sweep reads no data and changes no item. */
export function toSweep({ bucket, table, queue }: Storage): Permission[] {
  return [
    ...allow(['dynamodb:Query'], [table.tableArn]),
    ...allow(['sqs:SendMessage'], [queue.queueArn]),
    ...allow(['s3:ListBucket'], [bucket.bucketArn]),
    ...allow(['s3:DeleteObject'], [bucket.arnForObjects('results/*')]),
  ];
}

/** A table's path may name one file, so the prefix itself is looked at as a key too. */
function objectsIn(folder: Folder): string[] {
  const prefix = keyPrefix(folder);
  return [`${prefix}*`, ...(prefix ? [prefix.slice(0, -1)] : [])].map((key) => folder.bucket.arnForObjects(key));
}
