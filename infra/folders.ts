/** Granted folders as prefixes and URLs, and the events of those that are sources. */
import { Stack, Token, Validations } from 'aws-cdk-lib';
import { EventType } from 'aws-cdk-lib/aws-s3';
import { SqsDestination } from 'aws-cdk-lib/aws-s3-notifications';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Folder } from './props.ts';

/** Empty, or ending in `/`. */
export function keyPrefix({ prefix = '' }: Folder): string {
  if (!Token.isUnresolved(prefix) && /[\s*?$]|^\/|\/\//.test(prefix)) {
    throw new Error(`The prefix "${prefix}" has a space, "*", "?", "$" or a stray "/". Grant the folder above it.`);
  }
  return prefix === '' || prefix.endsWith('/') ? prefix : `${prefix}/`;
}

export function urlOf(folder: Folder): string {
  return `s3://${folder.bucket.bucketName}/${keyPrefix(folder)}`;
}

/** S3 refuses notifications that overlap, so a folder within another gets none of its own. */
export function announceTo(queue: IQueue, folders: readonly Folder[]): void {
  const urls = folders.map(urlOf);
  const outermost = folders.filter((_, i) =>
    urls.every((url, j) => (url === urls[i] ? j >= i : !urls[i].startsWith(url))),
  );
  for (const folder of outermost) {
    const prefix = keyPrefix(folder);
    folder.bucket.addEventNotification(
      EventType.OBJECT_CREATED,
      new SqsDestination(queue),
      ...(prefix ? [{ prefix }] : []),
    );
    const handlers = Stack.of(folder.bucket).node.children.filter(({ node }) =>
      node.id.startsWith('BucketNotificationsHandler'),
    );
    for (const handler of handlers) {
      Validations.of(handler).acknowledge({
        id: 'AwsSolutions-IAM4',
        reason: "CDK's own function for the notifications of an existing bucket logs under AWS's basic policy.",
      });
    }
  }
}
