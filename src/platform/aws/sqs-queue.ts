/** The queue on SQS. */
import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import type { Message, Queue } from '../platform.ts';
import { answered, type Connection, clientSettings } from './requests.ts';

/** A trigger that comes early finds that its time has not come, and queues another. */
const LONGEST_DELAY_SECONDS = 900;

export class SqsQueue implements Queue {
  private readonly client: SQSClient;

  constructor(
    connection: Connection,
    private readonly url: string,
  ) {
    this.client = new SQSClient({ ...clientSettings({ ...connection, endpoint: new URL(url).origin }), md5: false });
  }

  async send(message: Message, delaySeconds = 0): Promise<void> {
    const command = new SendMessageCommand({
      QueueUrl: this.url,
      MessageBody: asciiJson(message),
      DelaySeconds: Math.min(Math.max(Math.ceil(delaySeconds), 0), LONGEST_DELAY_SECONDS),
    });
    await answered(this.client.send(command));
  }
}

/** SQS refuses some characters that a key may have. */
function asciiJson(message: Message): string {
  return JSON.stringify(message).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
