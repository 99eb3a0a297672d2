/** What users of the construct may choose. */
import type { Duration } from 'aws-cdk-lib';
import type { ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';

export interface Folder {
  readonly bucket: IBucket;
  /** Such as `orders/2026`. Without it, the whole bucket. */
  readonly prefix?: string;
}

export interface SourceFolder extends Folder {
  /** Whether the bucket is told to announce new objects, as it is by default. Without events the folder is polled. */
  readonly events?: boolean;
}

export interface Network {
  readonly vpc: IVpc;
  /** They need a way to S3, DynamoDB, SQS, Lambda and Secrets Manager. By default the VPC's private ones. */
  readonly subnets?: SubnetSelection;
  /** By default each function gets one that lets nothing in and everything out. */
  readonly securityGroups?: ISecurityGroup[];
}

export interface HeadraceProps {
  /** Existing folders that may be read. */
  readonly sources?: readonly SourceFolder[];
  /** Existing folders that may be read, written and deleted from. */
  readonly sinks?: readonly Folder[];
  /** Secrets that table properties may refer to. */
  readonly secrets?: readonly ISecret[];
  /** Keys that encrypt those folders and secrets, where the bucket or secret does not name its own. */
  readonly keys?: readonly IKey[];
  /** For Kafka brokers that are private. */
  readonly network?: Network;
  /** The ARNs of MSK clusters to reach with IAM authentication. */
  readonly mskClusters?: readonly string[];
  /** Megabytes for all functions but the sweep, from 512 to 10,240. The default is 1,024; 1,769 has a whole processor. */
  readonly memory?: number;
  /**
   * The most functions that run streams at once, from 4 to 1,998: half for batches, and half, which is reserved, for
   * their tasks. Without it 50 batches run at once, each shared among up to 50 functions, and nothing is reserved.
   */
  readonly concurrency?: number;
  /** The lag that raises an alarm; by default 15 minutes. */
  readonly lagAlarm?: Duration;
}
