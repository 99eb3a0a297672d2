/** The flags that `headrace deploy` and `headrace synth` share. They reach the CDK app as JSON. */
import { type Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../errors.ts';
import { resolvePath } from '../platform/urls.ts';
import { wholeNumber } from './arguments.ts';
import { WrongCall } from './terminal.ts';

export interface StackFlags {
  readonly name: string;
  /** Folder URLs with no trailing slash. */
  readonly source?: readonly string[];
  readonly polledSource?: readonly string[];
  readonly sink?: readonly string[];
  readonly secret?: readonly string[];
  readonly kmsKey?: readonly string[];
  readonly mskCluster?: readonly string[];
  readonly vpc?: string;
  readonly subnet?: readonly string[];
  readonly securityGroup?: readonly string[];
  readonly memory?: number;
  readonly concurrency?: number;
  /** In minutes. */
  readonly lagAlarm?: number;
  readonly alarmEmail?: readonly string[];
}

const NAME = like(/^[A-Za-z][A-Za-z\d-]{0,63}$/, 'a letter, and then up to 63 letters, digits and hyphens');
const SECRET = like(
  /^([\w/+=.@-]+|arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:[\w/+=.@-]+-\w{6})$/,
  'a name or a whole ARN',
);
const KEY = like(/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/, "a key's ARN");
const CLUSTER = like(/^arn:[\w-]+:kafka:[\w-]+:\d{12}:cluster\/[\w-]+\/[\w-]+$/, "a cluster's ARN");
const EMAIL = like(/^[^\s@]+@[^\s@]+$/, 'an email address');
const idOf = (kind: string) => like(new RegExp(`^${kind}-[\\da-f]{8,17}$`), `an id such as ${kind}-0123abcd`);

export function withStackFlags(command: Command): Command {
  return command
    .option('--name <stack>', 'the name of the CloudFormation stack', NAME, 'Headrace')
    .option('--source <url...>', 'an S3 folder to read, whose bucket will announce new files', each(folder))
    .option('--polled-source <url...>', 'one to read by polling, with its bucket left as it is', each(folder))
    .option('--sink <url...>', 'an S3 folder to read, write and delete from', each(folder))
    .option('--secret <id...>', 'a secret that table properties may refer to', each(SECRET))
    .option('--kms-key <arn...>', 'a key that encrypts those folders or secrets', each(KEY))
    .option('--msk-cluster <arn...>', 'an MSK cluster to reach with IAM authentication', each(CLUSTER))
    .option('--vpc <id>', 'the VPC of private Kafka brokers', idOf('vpc'))
    .option('--subnet <id...>', 'a private subnet of that VPC', each(idOf('subnet')))
    .option('--security-group <id...>', 'a security group for the functions', each(idOf('sg')))
    .option('--memory <megabytes>', 'of all functions but the sweep (default: 1024)', wholeNumber(512, 10_240))
    .option('--concurrency <count>', 'the most functions that run streams at once', wholeNumber(4, 1998))
    .option('--lag-alarm <minutes>', 'the lag that raises an alarm (default: 15)', wholeNumber(1, 10_080))
    .option('--alarm-email <address...>', 'who is told of alarms', each(EMAIL))
    .hook('preAction', () => checkNetwork(command.opts<StackFlags>()));
}

function checkNetwork({ vpc, subnet, securityGroup }: StackFlags): void {
  if (vpc && !subnet) throw new WrongCall('--vpc needs at least one --subnet.');
  if (!vpc && (subnet || securityGroup)) throw new WrongCall('--subnet and --security-group need --vpc.');
}

function folder(text: string): string {
  if (!/^s3a?:\/\/[^\s*?$]+$/.test(text)) {
    throw new InvalidArgumentError('Give s3://bucket or s3://bucket/prefix, with no space, "*", "?" or "$".');
  }
  try {
    return resolvePath(text, undefined);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

function like(pattern: RegExp, wanted: string): (text: string) => string {
  return (text) => {
    if (pattern.test(text)) return text;
    throw new InvalidArgumentError(`Give ${wanted}.`);
  };
}

function each(parse: (text: string) => string) {
  return (text: string, earlier: readonly string[] = []) => [...new Set([...earlier, parse(text)])];
}
