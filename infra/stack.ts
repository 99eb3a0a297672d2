/** The stack behind `headrace deploy` and `headrace synth`: their flags as the construct's props. */
import { type App, CfnOutput, Duration, Fn, Stack } from 'aws-cdk-lib';
import { SecurityGroup, Subnet, Vpc } from 'aws-cdk-lib/aws-ec2';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import type { StackFlags } from '../src/cli/stack-flags.ts';
import { type Folder, Headrace, type Network } from './index.ts';

export function stackIn(app: App, flags: StackFlags): Stack {
  const { source = [], polledSource = [], sink = [], secret = [], kmsKey = [], lagAlarm } = flags;
  const stack = new Stack(app, flags.name, { description: 'Headrace: streaming SQL with no cluster' });
  // W3005 is for a DependsOn that a reference implies already. CDK writes those itself, and they change nothing.
  stack.addMetadata('cfn-lint', { config: { ignore_checks: ['W3005'] } });

  const buckets = new Map<string, IBucket>();
  const folderAt = (url: string): Folder => {
    const [name, ...prefix] = url.slice('s3://'.length).split('/');
    const bucket = buckets.get(name) ?? Bucket.fromBucketName(stack, `Bucket-${name}`, name);
    buckets.set(name, bucket);
    return { bucket, prefix: prefix.join('/') };
  };
  const headrace = new Headrace(stack, 'Headrace', {
    sources: [...source.map(folderAt), ...polledSource.map((url) => ({ ...folderAt(url), events: false }))],
    sinks: sink.map(folderAt),
    secrets: secret.map((id, i) =>
      (id.startsWith('arn:') ? Secret.fromSecretCompleteArn : Secret.fromSecretNameV2)(stack, `Secret${i}`, id),
    ),
    keys: kmsKey.map((arn, i) => Key.fromKeyArn(stack, `Key${i}`, arn)),
    network: networkOf(stack, flags),
    mskClusters: flags.mskCluster,
    memory: flags.memory,
    concurrency: flags.concurrency,
    lagAlarm: lagAlarm === undefined ? undefined : Duration.minutes(lagAlarm),
  });
  for (const address of flags.alarmEmail ?? []) headrace.alarms.addSubscription(new EmailSubscription(address));

  const outputs = {
    Url: headrace.url,
    Bucket: headrace.bucket.bucketName,
    AdminToken: headrace.adminToken.secretArn,
    ReadOnlyToken: headrace.readOnlyToken.secretArn,
    Alarms: headrace.alarms.topicArn,
  };
  for (const [name, value] of Object.entries(outputs)) new CfnOutput(stack, name, { value });
  return stack;
}

/** From ids alone, so that synthesis asks AWS nothing. */
function networkOf(stack: Stack, { vpc: vpcId, subnet = [], securityGroup }: StackFlags): Network | undefined {
  if (vpcId === undefined) return undefined;
  // Nothing here uses a route table, but CDK warns of a subnet without one.
  const subnetOf = (subnetId: string) =>
    Subnet.fromSubnetAttributes(stack, subnetId, { subnetId, routeTableId: 'unused' });
  return {
    vpc: Vpc.fromVpcAttributes(stack, 'Vpc', { vpcId, availabilityZones: Fn.getAzs() }),
    subnets: { subnets: subnet.map(subnetOf) },
    securityGroups: securityGroup?.map((id) => SecurityGroup.fromSecurityGroupId(stack, id, id, { mutable: false })),
  };
}
