/** Turns the events of the batch function, from SQS or straight from S3, into messages. */
import * as z from 'zod/mini';
import { delivered, type MessageHandler, parseMessage } from '../messages.ts';
import type { Message, ObjectEvent, Platform } from '../platform.ts';
import { formDecoded } from './addresses.ts';

const sqsEvent = z.object({
  Records: z.array(z.object({ eventSource: z.literal('aws:sqs'), messageId: z.string(), body: z.string() })),
});

/** S3 sends this once, when notifications are set up. */
const testEvent = z.object({ Event: z.literal('s3:TestEvent') });

const s3Event = z.object({
  Records: z.array(
    z.object({
      eventName: z.string(),
      eventTime: z.iso.datetime({ offset: true }),
      s3: z.object({
        bucket: z.object({ name: z.string() }),
        object: z.object({ key: z.string(), size: z.optional(z.number()), eTag: z.optional(z.string()) }),
      }),
    }),
  ),
});

export interface BatchResponse {
  readonly batchItemFailures: { readonly itemIdentifier: string }[];
}

/** A direct event that fails throws, which makes Lambda retry it. */
export async function serveBatch(
  platform: Platform,
  event: unknown,
  deadline: number,
  handle: MessageHandler,
): Promise<BatchResponse> {
  const serve = async (body: unknown) => {
    const message = messageIn(body);
    if (message) await handle(platform, message, deadline);
  };
  const queued = sqsEvent.safeParse(event);
  if (!queued.success) {
    await serve(event);
    return { batchItemFailures: [] };
  }
  // Side by side, because any one of them may run until the deadline.
  const failures = await Promise.all(
    queued.data.Records.map(async ({ messageId, body }) =>
      (await delivered(platform, messageId, () => serve(JSON.parse(body)))) ? [] : [{ itemIdentifier: messageId }],
    ),
  );
  return { batchItemFailures: failures.flat() };
}

function messageIn(body: unknown): Message | undefined {
  if (testEvent.safeParse(body).success) return undefined;
  const notification = s3Event.safeParse(body);
  if (!notification.success) return parseMessage(body);
  const objects = notification.data.Records.filter(({ eventName }) => eventName.includes('ObjectCreated:')).map(
    ({ eventTime, s3: { bucket, object } }): ObjectEvent => ({
      url: `s3://${bucket.name}/${formDecoded(object.key)}`,
      size: object.size ?? 0,
      etag: object.eTag?.replaceAll('"', '') ?? '',
      modified: Date.parse(eventTime),
    }),
  );
  return objects.length > 0 ? { kind: 'objects', objects } : undefined;
}
