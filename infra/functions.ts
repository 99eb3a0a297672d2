/** One of the Lambda functions, with a log group and a role of its own. */
import { fileURLToPath } from 'node:url';
import { type Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { PolicyDocument, PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { allow, type Permission } from './permissions.ts';
import type { Network } from './props.ts';

const BUNDLES = new URL(import.meta.url.endsWith('.ts') ? '../dist/lambda/' : '../lambda/', import.meta.url);

export interface FunctionDesign {
  readonly bundle: 'api' | 'batch' | 'sweep';
  readonly memory: number;
  readonly timeout: Duration;
  readonly environment: Record<string, string>;
  readonly permissions: readonly Permission[];
  readonly network?: Network;
  /** It is part of a stream's chain of triggers, which Lambda would otherwise cut at the 16th. */
  readonly schedulesItself?: boolean;
  readonly reservedConcurrency?: number;
}

const IN_A_VPC: Permission = {
  actions: [
    'ec2:CreateNetworkInterface',
    'ec2:DescribeNetworkInterfaces',
    'ec2:DescribeSubnets',
    'ec2:DeleteNetworkInterface',
    'ec2:AssignPrivateIpAddresses',
    'ec2:UnassignPrivateIpAddresses',
  ],
  resources: ['*'],
};

export function functionIn(
  parent: Construct,
  name: 'Api' | 'Batch' | 'Task' | 'Sweep',
  design: FunctionDesign,
): lambda.Function {
  const scope = new Construct(parent, name);
  const { network } = design;
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: RetentionDays.ONE_MONTH,
    removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  });
  const statements = [
    ...allow(['logs:CreateLogStream', 'logs:PutLogEvents'], [logGroup.logGroupArn]),
    ...design.permissions,
    ...(network ? [IN_A_VPC] : []),
  ].map((permission) => new PolicyStatement(permission));
  const role = new Role(scope, 'Role', {
    assumedBy: new ServicePrincipal('lambda.amazonaws.com'),
    inlinePolicies: { Headrace: new PolicyDocument({ statements }) },
  });
  Validations.of(role).acknowledge({
    id: 'AwsSolutions-IAM5',
    reason:
      'No action has a wildcard. Resources have one for the objects of a granted folder and the topics of a granted ' +
      'cluster, which are named at run time, and Lambda requires "*" for the network interfaces of a VPC.',
  });
  Validations.of(scope).acknowledge({
    id: 'AwsSolutions-L1',
    reason: 'The runtime is the newest that Headrace supports, and does not change with the release of CDK.',
  });
  return new lambda.Function(scope, 'Function', {
    code: lambda.Code.fromAsset(fileURLToPath(new URL(design.bundle, BUNDLES))),
    handler: 'index.handler',
    runtime: lambda.Runtime.NODEJS_24_X,
    architecture: lambda.Architecture.ARM_64,
    memorySize: design.memory,
    timeout: design.timeout,
    environment: design.environment,
    role,
    logGroup,
    loggingFormat: lambda.LoggingFormat.JSON,
    recursiveLoop: design.schedulesItself ? lambda.RecursiveLoop.ALLOW : undefined,
    reservedConcurrentExecutions: design.reservedConcurrency,
    vpc: network?.vpc,
    vpcSubnets: network?.subnets,
    securityGroups: network?.securityGroups,
  });
}
