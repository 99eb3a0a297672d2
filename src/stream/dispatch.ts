/**
 * The first steps of every message. Many end there: a trigger that no longer counts, an event for a stream that is busy.
 * So the engine is passed in, and on Lambda is loaded only by a function that turns out to have work.
 */
import { listStreams } from '../catalog/streams.ts';
import { noteEvents } from '../connectors/files/discovery.ts';
import { sharingKafka } from '../platform/kafka/invocation.ts';
import type { MessageHandler } from '../platform/messages.ts';
import { metered } from '../platform/meter.ts';
import type { Message, ObjectEvent, Platform } from '../platform/platform.ts';
import { Turn } from './turn.ts';

export type Chore = Exclude<Message, { kind: 'run' | 'objects' }>;

export interface Engine {
  runTurn(platform: Platform, turn: Turn, deadline: number): Promise<void>;
  runChore(platform: Platform, chore: Chore, deadline: number): Promise<void>;
}

/** The handler throws only if the message should come again. `deadline` is when the function must have returned. */
export function dispatcher(engine: () => Promise<Engine>): MessageHandler {
  return (shared, message, deadline) =>
    sharingKafka(metered(shared), async (platform) => {
      if (message.kind !== 'run' && message.kind !== 'objects')
        return (await engine()).runChore(platform, message, deadline);
      const { stream, chain } = message.kind === 'run' ? message : await wakeReaders(platform, message.objects);
      const turn = stream !== undefined && (await Turn.take(platform, stream, chain, deadline));
      if (turn) await (await engine()).runTurn(platform, turn, deadline);
    });
}

/** Returns one stream to run here, which saves it a trip through the queue. The others get functions of their own. */
async function wakeReaders(
  platform: Platform,
  events: readonly ObjectEvent[],
): Promise<{ stream?: string; chain?: undefined }> {
  const woken = new Set<string>();
  for (const { name, watches, parked } of await listStreams(platform)) {
    for (const { scope, files } of parked ? [] : watches) {
      if (await noteEvents(platform, scope, files, events)) woken.add(name);
    }
  }
  const [first, ...others] = woken;
  for (const stream of others) await platform.queue.send({ kind: 'run', stream });
  return { stream: first };
}
