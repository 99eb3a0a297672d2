/** A Worker's bindings as a platform, and its queue batches as messages. */
import { platformFrom } from '../aws/environment.ts';
import type { Environment } from '../aws/variables.ts';
import { delivered, type MessageHandler, parseMessage } from '../messages.ts';
import type { Message, Platform } from '../platform.ts';

export interface Bindings extends Environment {
  /** A Cloudflare queue. Without one, triggers go to the SQS queue at HEADRACE_QUEUE_URL. */
  readonly HEADRACE_QUEUE?: { send(message: Message, options: { delaySeconds: number }): Promise<unknown> };
}

export interface MessageBatch {
  readonly messages: readonly { readonly id: string; readonly body: unknown; ack(): void; retry(): void }[];
}

export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

/** Within the five minutes of CPU time that an invocation can be given. */
const INVOCATION_MS = 4 * 60_000;
const LONGEST_DELAY_SECONDS = 12 * 3600;

let platform: Platform | undefined;

export function workerPlatform(bindings: Bindings): Platform {
  const queue = bindings.HEADRACE_QUEUE;
  platform ??= platformFrom(
    bindings,
    queue && {
      async send(message, delaySeconds = 0) {
        await queue.send(message, {
          delaySeconds: Math.min(Math.max(Math.ceil(delaySeconds), 0), LONGEST_DELAY_SECONDS),
        });
      },
    },
  );
  return platform;
}

export function workerDeadline(): number {
  return Date.now() + INVOCATION_MS;
}

/** Side by side, because any one message may run until the deadline. */
export async function consume(platform: Platform, batch: MessageBatch, handle: MessageHandler): Promise<void> {
  const deadline = workerDeadline();
  await Promise.all(
    batch.messages.map(async (message) => {
      if (await delivered(platform, message.id, () => handle(platform, parseMessage(message.body), deadline)))
        message.ack();
      else message.retry();
    }),
  );
}
