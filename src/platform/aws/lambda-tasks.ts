/**
 * Tasks go straight to a function of their own. Lambda adds readers of a queue by some 300 a minute, which is too slow
 * for a batch that wants hundreds now. Nothing retries such a call: whoever offers a task does it if nobody else has.
 */
import type { LambdaClient } from '@aws-sdk/client-lambda';
import type { Message, Platform } from '../platform.ts';
import { answered, clientSettings } from './requests.ts';
import { awsConnection, type Environment, optional } from './variables.ts';

export function invokingTasks(platform: Platform, environment: Environment): Platform {
  const FunctionName = optional(environment, 'HEADRACE_TASK_FUNCTION');
  if (FunctionName === undefined) return platform;
  const connection = awsConnection(environment, optional(environment, 'HEADRACE_LAMBDA_ENDPOINT'));
  let client: LambdaClient | undefined;

  async function send(message: Message, delaySeconds?: number): Promise<void> {
    if (message.kind !== 'task' || delaySeconds) return platform.queue.send(message, delaySeconds);
    const { InvokeCommand, LambdaClient } = await import('./lambda-client.ts');
    client ??= new LambdaClient(clientSettings(connection));
    const Payload = JSON.stringify(message);
    await answered(client.send(new InvokeCommand({ FunctionName, InvocationType: 'Event', Payload })));
  }
  return { ...platform, queue: { send } };
}
