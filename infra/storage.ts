/** Where a deployment keeps things: the bucket, the table, the queues and the tokens. */
import { Duration, RemovalPolicy, Stack, Validations } from 'aws-cdk-lib';
import { AttributeType, BillingMode, Table } from 'aws-cdk-lib/aws-dynamodb';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { BlockPublicAccess, Bucket, BucketEncryption, CfnBucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';

/** The folder of our own bucket whose new objects wake streams. Events for all of it would follow each of our writes. */
export const LANDING = 'landing/';
export const BATCH_TIMEOUT = Duration.minutes(5);

export interface Storage {
  readonly bucket: Bucket;
  readonly table: Table;
  readonly queue: Queue;
  readonly deadLetters: Queue;
  readonly adminToken: Secret;
  readonly readOnlyToken: Secret;
}

export function storageIn(scope: Construct): Storage {
  const queues = queuesIn(scope);
  const table = new Table(scope, 'Table', {
    partitionKey: { name: 'pk', type: AttributeType.STRING },
    sortKey: { name: 'sk', type: AttributeType.STRING },
    billingMode: BillingMode.PAY_PER_REQUEST,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  });
  return {
    ...queues,
    table,
    bucket: bucketIn(scope, queues.queue),
    adminToken: tokenIn(scope, 'AdminToken', 'run any statement'),
    readOnlyToken: tokenIn(scope, 'ReadOnlyToken', 'query, show and describe'),
  };
}

function queuesIn(scope: Construct) {
  const guarded = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true };
  const deadLetters = new Queue(scope, 'DeadLetters', { ...guarded, retentionPeriod: Duration.days(14) });
  const queue = new Queue(scope, 'Queue', {
    ...guarded,
    // Lambda's advice. No stream waits for it: the sweep revives one whose function died.
    visibilityTimeout: Duration.seconds(6 * BATCH_TIMEOUT.toSeconds()),
    deadLetterQueue: { queue: deadLetters, maxReceiveCount: 5 },
  });
  return { queue, deadLetters };
}

function bucketIn(scope: Construct, queue: Queue): Bucket {
  const bucket = new Bucket(scope, 'Bucket', {
    encryption: BucketEncryption.S3_MANAGED,
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    enforceSSL: true,
    removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  });
  Validations.of(bucket).acknowledge({
    id: 'AwsSolutions-S1',
    reason: 'Access logs would record several requests for each batch. CloudTrail data events can be added instead.',
  });

  // Set on the resource, since `addEventNotification` would bring a function and a role just to do this. The policy
  // names the account and not the bucket, because S3 tests it while the bucket is being made.
  const { policyDependable } = queue.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('s3.amazonaws.com')],
      actions: ['sqs:SendMessage'],
      resources: [queue.queueArn],
      conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(scope).account } },
    }),
  );
  const resource = bucket.node.defaultChild;
  if (!(resource instanceof CfnBucket) || !policyDependable) throw new Error('This release of CDK is not supported.');
  const filter = { s3Key: { rules: [{ name: 'prefix', value: LANDING }] } };
  resource.notificationConfiguration = {
    queueConfigurations: [{ event: 's3:ObjectCreated:*', queue: queue.queueArn, filter }],
  };
  resource.node.addDependency(policyDependable);
  return bucket;
}

function tokenIn(scope: Construct, id: string, powers: string): Secret {
  const secret = new Secret(scope, id, {
    description: `Bearer tokens of the Headrace API, between spaces, that may ${powers}`,
    generateSecretString: { passwordLength: 48, excludePunctuation: true },
  });
  Validations.of(secret).acknowledge({
    id: 'AwsSolutions-SMG4',
    reason: 'Clients hold the token, so their owner decides when it changes. A new value takes effect within a minute.',
  });
  return secret;
}
