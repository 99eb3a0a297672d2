/** Everything outside the process that the core touches. A test replaces any part of it. */
import type { Grants } from './grants.ts';
import type { Kafka, KafkaSettings } from './kafka/kafka.ts';
import type { KeyValueStore } from './key-value-store.ts';
import type { Meter } from './meter.ts';
import type { ObjectStore } from './object-store.ts';
import type { Sockets } from './sockets.ts';

/** For requests whose time is all waiting. A Worker sends six of them, and queues the rest. */
export const SMALL_REQUESTS_AT_ONCE = 50;
/** For those whose replies take memory: as many as a Worker may have connections. */
export const REQUESTS_AT_ONCE = 6;

/** What the system keeps under `Config.root`. */
export const OWN_FOLDERS = ['warehouse', 'streams', 'results'];

export interface Platform {
  readonly objects: ObjectStore;
  readonly items: KeyValueStore;
  readonly queue: Queue;
  readonly sockets: Sockets;
  readonly clock: Clock;
  readonly config: Config;
  /** Those of the environment, and on AWS those of Secrets Manager. */
  readonly secrets?: Secrets;
  /** A client for a Kafka cluster. It lasts as long as the invocation, which closes it. */
  kafka(settings: KafkaSettings): Promise<Kafka>;
  /** What this invocation has used, where it is counted. */
  readonly meter?: Meter;
  /** Does the work of a `relay` message in this invocation, where that has time for it. */
  relay?(table: string): Promise<void>;
  uuid(): string;
  /** One line for the operator's log. */
  log(event: string, details: Readonly<Record<string, unknown>>): void;
}

export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
  sleep(milliseconds: number): Promise<void>;
}

export interface Secrets {
  /** The text of a secret, by name or ARN, up to a minute old. One that is missing or closed to us is a `HeadraceError`. */
  read(id: string): Promise<string>;
}

/** A message arrives at least once, unless it is lost. */
export interface Queue {
  send(message: Message, delaySeconds?: number): Promise<void>;
}

export type Message =
  /** Move a stream forward. With `chain` it is the stream's own next trigger, and void unless that is current. */
  | { readonly kind: 'run'; readonly stream: string; readonly chain?: string }
  /** Objects were created or changed. */
  | { readonly kind: 'objects'; readonly objects: readonly ObjectEvent[] }
  /** Part of a large batch, merge or compaction is on offer. */
  | { readonly kind: 'task'; readonly task: string }
  /** The Kafka log of the table with this name may be behind. */
  | { readonly kind: 'relay'; readonly table: string }
  /** A table is due for upkeep. */
  | { readonly kind: 'upkeep'; readonly table: string };

export interface ObjectEvent {
  readonly url: string;
  readonly size: number;
  readonly etag: string;
  readonly modified: number;
}

export interface Config {
  /** The folder URL, ending in `/`, that holds `warehouse/`, `streams/` and `results/`. */
  readonly root: string;
  /** The bearer tokens of the HTTP API, admin and read-only: given outright, or as the secrets that hold them. */
  readonly token?: string;
  readonly readOnlyToken?: string;
  readonly tokenSecret?: string;
  readonly readOnlyTokenSecret?: string;
  /** Where users' paths may lead. Without it, wherever the credentials reach. */
  readonly grants?: Grants;
  /** Names the system in CloudWatch. Without it no metrics are logged. */
  readonly deployment?: string;
  /** Of a function, for what its time costs. */
  readonly memoryMegabytes?: number;
  /** Where relative paths start, as an absolute path. Only a local system has one, and only it accepts folders. */
  readonly workingDirectory?: string;
  /** URL prefixes whose changes arrive as `objects` messages. Any other source has to be polled. */
  readonly notifying: readonly string[];
  /** How many functions may share one batch. */
  readonly parallelism: number;
  /** Changes when every function is known to have died, as at a local restart. Leases of another epoch are void. */
  readonly epoch: string;
}
