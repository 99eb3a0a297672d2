/** The Lambda function that runs streams, woken by SQS or S3, and the one that is called to do their tasks. */
import { platformFrom } from '../src/platform/aws/environment.ts';
import { serveBatch } from '../src/platform/aws/lambda-batch.ts';
import { deadlineOf, type LambdaContext } from '../src/platform/aws/lambda-context.ts';
import { invokingTasks } from '../src/platform/aws/lambda-tasks.ts';
import { dispatcher } from '../src/stream/dispatch.ts';

const platform = invokingTasks(platformFrom(process.env), process.env);
const handleMessage = dispatcher(async () => (await import('../src/stream/triggers.ts')).ENGINE);

export function handler(event: unknown, context: LambdaContext) {
  return serveBatch(platform, event, deadlineOf(context), handleMessage);
}
