/** Kafka connections last as long as an invocation: workerd ends its sockets then, and Lambda freezes them. */
import type { Platform } from '../platform.ts';
import type { Kafka, KafkaSettings } from './kafka.ts';

/** Within `work`, equal settings give one client, which nobody need close. */
export async function sharingKafka<T>(platform: Platform, work: (platform: Platform) => Promise<T>): Promise<T> {
  const clients = new Map<string, Promise<Kafka>>();
  const kafka = (settings: KafkaSettings) => {
    const key = JSON.stringify(settings);
    const client = clients.get(key) ?? platform.kafka(settings);
    clients.set(key, client);
    return client;
  };
  try {
    return await work({ ...platform, kafka });
  } finally {
    await Promise.allSettled([...clients.values()].map(async (client) => (await client).close()));
  }
}
