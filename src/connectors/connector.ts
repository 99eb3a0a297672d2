/** What the batch loop and queries need of a source and of a sink. Offsets, goals and staged output are stored as JSON. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import type { Schema } from '../columns/types.ts';
import type { OutputMode } from '../engine/streaming/flow.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Options } from '../options.ts';
import type { Platform } from '../platform/platform.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import type { ExternalTable } from './definition.ts';

/** How a reader reports back while it reads. */
export interface ReadObserver {
  /** `origin` is where the record came from, such as a file's path. Throws to end the read. */
  badRecord(origin: string, record: BadRecord): 'null' | 'drop';
  warn(message: string): void;
  /** Awaited between chunks of input. Throws to end the read. */
  tick(): Promise<void>;
}

export interface PlanRequest<Offset, Goal> {
  /** Of the last committed batch, which has been acknowledged. */
  readonly offset?: Offset;
  /** Plan nothing that came after it. */
  readonly goal?: Goal;
  /** How much one function should take on. */
  readonly maxBytes: number;
  /** How many functions will share the batch, if it can be split. Each takes on that much. */
  readonly tasks: number;
  /** Differs each time the stream is started: while it stood still, events were not recorded. */
  readonly start: number;
}

export type SourcePlan<Offset> = SourceBatch<Offset> | SourceIdle;

export interface SourceIdle {
  readonly kind: 'idle';
  readonly pollAt: number;
  /** For a source that holds a connection: the function stays, and plans again when this returns, by `until`. */
  wait?(until: number): Promise<void>;
}

export interface SourceBatch<Offset> {
  readonly kind: 'batch';
  /** Our own budget, not a limit of the user's, left input over: the next batch need not wait for the trigger. */
  readonly overBudget: boolean;
  /** A limit of the user's left input over. It counts towards the stream's lag. */
  readonly capped?: boolean;
  /** Called at most once. */
  read(request: ScanRequest, observer: ReadObserver): AsyncIterable<Batch>;
  /** In place of `read`: at most `count` parts, in order, each worth a function. They are JSON, for a `Division`. */
  split?(count: number): readonly unknown[] | Promise<readonly unknown[]>;
  /** What `read` came to. `undefined` if the input turned out to hold nothing new, so that there is nothing to commit. */
  result(): { readonly offset: Offset; readonly records: number; readonly bytes: number } | undefined;
}

/** Thrown by `read` when the input moved under it. Nothing is wrong: drop the attempt and plan again. */
export class PlanAgain extends Error {}

/** Reads the parts of a batch that was split, on any function. */
export interface Division<Offset = unknown, Part = unknown> {
  open(part: Part): SourceBatch<Offset>;
  /** The batch's offset, from those of its parts in order. */
  join(offsets: readonly Offset[]): Offset;
}

export interface Source<Offset = unknown, Goal = unknown> {
  readonly division?: Division<Offset>;
  /** At the first START, for a source whose start depends on when that is: the offset before the first batch. */
  begin?(): Promise<Offset>;
  plan(request: PlanRequest<Offset, Goal>): Promise<SourcePlan<Offset>>;
  /** The batch that ended at `offset` is visible in the sink. Idempotent, and harmless when it comes late. */
  acknowledge(offset: Offset, batch: number): Promise<void>;
  /** Names all the input that is there now. */
  mark(): Promise<Goal>;
  /** Whether everything up to the goal has been acknowledged. */
  hasReached(goal: Goal): Promise<boolean>;
  /** Input that is known of and not yet read, in the source's own unit. */
  backlog(): Promise<number>;
  /** Why it cannot reach its input just now, for a source that tries again by itself. */
  fault?(): Promise<string | undefined>;
  /** Of what it does between batches. */
  warnings?(): Promise<string[]>;
  /** The invocation is about to end: take in no more. Returns whether input is held that a batch has yet to commit. */
  handOver?(): Promise<boolean>;
  /** Ends the invocation that planned with it. */
  close?(): Promise<void>;
  /** Removes what the source keeps for this stream. */
  forget(): Promise<void>;
}

/** One kind of external table. */
export interface Connector {
  /** At CREATE TABLE: checks the columns, reads the connector's options, and completes the definition. */
  define(table: ExternalTable, options: Options, workingDirectory: string | undefined): ExternalTable;
  scan(platform: Platform, table: ExternalTable, request: ScanRequest, observer: ReadObserver): AsyncIterable<Batch>;
  /** `scope` is unique to this source of the stream named `stream`. */
  source(platform: Platform, table: ExternalTable, scope: string, stream: string): Source;
  /** Present if such a table can be written. */
  sink?(platform: Platform, table: ExternalTable): Sink;
  storage?(platform: Platform, table: ExternalTable): Storage;
}

/** The folder or the topics that hold an external table's records. */
export interface Storage {
  exists(): Promise<boolean>;
  /** Makes whatever is missing. */
  create(): Promise<void>;
  truncate(): Promise<void>;
  /** Throws if it may hold more than the table's records. */
  checkRemovable?(): void;
  remove(): Promise<void>;
}

/** The number of a batch that is no stream's, such as an INSERT's. It is published once, and nothing is kept of it. */
export const ONE_OFF = 0;

export interface Sink<Staged = unknown> {
  /** Looks at the sink as it is now. */
  open(): Promise<OpenSink<Staged>>;
  /**
   * Makes staged output visible, unless this batch of this stream already is. `keepAlive` is awaited now and then during
   * long work. May return advice for the stream's status.
   */
  publish(staged: Staged, streamId: string, batch: number, keepAlive?: KeepAlive): Promise<string | undefined>;
  /** Removes what the sink keeps for a stream that is dropped, and has published all that it ever will. */
  forget?(streamId: string): Promise<void>;
}

export interface WriteOptions {
  /** The rows, even none, take the place of all that the sink holds. A sink that cannot forget just adds them. */
  readonly overwrite?: boolean;
  /** With `overwrite`: only the partitions that get rows are replaced. */
  readonly partitionsOnly?: boolean;
  /** For each partition. */
  readonly mostFiles?: number;
}

export interface OpenSink<Staged = unknown> {
  readonly schema: Schema;
  /** For a query with state. One without only adds rows, which any sink takes. */
  readonly modes: readonly OutputMode[];
  /** Whether its batches may hold `-U` and `-D` rows. */
  readonly acceptsRetractions: boolean;
  /** Whether a row replaces the one with the same primary key. */
  readonly keyed: boolean;
  /** The positions of that key's columns. */
  readonly primaryKey?: readonly number[];
  /** Whether publishing makes the files, so that writers have no say in them. */
  readonly merges?: boolean;
  /** The most input for one batch, where publishing takes long: a committed batch cannot be tried again smaller. */
  readonly maxBytes?: number;
  /** Present if several writers can share a batch of inserts: makes one staged output of theirs. */
  join?(outputs: readonly Staged[]): Staged;
  /** `label` is unique to the attempt, and goes into the name of every file that it writes. */
  writer(label: string, warn: (message: string) => void, options?: WriteOptions): SinkWriter<Staged>;
}

export interface SinkWriter<Staged = unknown> {
  write(batch: Batch): Promise<void>;
  /** `undefined` if there is nothing to publish. */
  finish(): Promise<Staged | undefined>;
  /** Removes what was written. Only for output that surely was not, and will not be, committed. */
  abort(): Promise<void>;
}
