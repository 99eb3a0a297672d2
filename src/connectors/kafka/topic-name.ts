/** What Kafka takes as the name of a topic. */
import type { Options } from '../../options.ts';

const TOPIC = /^(?!\.\.?$)[\w.-]{1,249}$/;

export function isTopicName(name: string): boolean {
  return TOPIC.test(name);
}

/** `name` is the option that gave it. */
export function checkTopic(options: Options, name: string, topic: string): string {
  if (isTopicName(topic)) return topic;
  throw options.invalid(name, 'is no name of a topic, which has up to 249 letters, digits, ".", "_" and "-"');
}
