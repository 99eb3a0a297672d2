/** Checks what comes out of a queue, and hands it to the core. */
import * as z from 'zod/mini';
import { messageOf } from '../errors.ts';
import type { Message, Platform } from './platform.ts';

export type MessageHandler = (platform: Platform, message: Message, deadline: number) => Promise<void>;

const objectEvent = z.object({ url: z.string(), size: z.number(), etag: z.string(), modified: z.number() });

const message: z.ZodMiniType<Message> = z.discriminatedUnion('kind', [
  z.looseObject({ kind: z.literal('run'), stream: z.string(), chain: z.optional(z.string()) }),
  z.looseObject({ kind: z.literal('objects'), objects: z.array(objectEvent) }),
  z.looseObject({ kind: z.literal('task'), task: z.string() }),
  z.looseObject({ kind: z.literal('relay'), table: z.string() }),
  z.looseObject({ kind: z.literal('upkeep'), table: z.string() }),
]);

export function parseMessage(body: unknown): Message {
  const parsed = message.safeParse(body);
  if (!parsed.success) throw new Error('The message is neither a trigger nor an S3 notification.');
  return parsed.data;
}

/** Whether `work` succeeded. If not, its message is due for another delivery and in the end the dead-letter queue. */
export async function delivered(platform: Platform, id: string, work: () => Promise<void>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    platform.log('message failed', { id, error: messageOf(error) });
    return false;
  }
}
