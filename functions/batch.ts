/** The Lambda function that runs streams, woken by SQS or S3. */
import { platformFrom } from '../src/platform/aws/environment.ts';
import { serveBatch } from '../src/platform/aws/lambda-batch.ts';
import { deadlineOf, type LambdaContext } from '../src/platform/aws/lambda-context.ts';
import { handleMessage } from '../src/stream/triggers.ts';

const platform = platformFrom(process.env);

export function handler(event: unknown, context: LambdaContext) {
  return serveBatch(platform, event, deadlineOf(context), handleMessage);
}
