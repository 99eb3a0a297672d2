/**
 * A socket as a stream's source. Only the function that holds the connection knows what has been received, so AWAIT and
 * `Once` put a question to it in an item, and a goal is the number of that question.
 */

import { decodeBase64 } from 'hono/utils/encode';
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import { base64 } from '../../columns/render.ts';
import { messageOf } from '../../errors.ts';
import type { ItemKey } from '../../platform/key-value-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { deleteItem, readItem, type Stored, updateItem } from '../../platform/stored.ts';
import type { PlanRequest, ReadObserver, Source, SourceBatch, SourcePlan } from '../connector.ts';
import { LineBuffer, type Piece } from './line-buffer.ts';
import type { LineDecoder } from './line-decoder.ts';
import { Receiver } from './receiver.ts';

const POLL_MILLISECONDS = 500;
/** All that the server has to send is here once it is this quiet, or at the latest this long after the question. */
const QUIET_MILLISECONDS = 300;
const LONGEST_QUESTION = 5000;
const SHORTEST_RETRY = 1000;
const LONGEST_RETRY = 30_000;
/** A server is tried this many times in as long as it has been away. */
const TRIES_PER_ABSENCE = 10;

export interface Address {
  readonly host: string;
  readonly port: number;
}

interface SocketOffset {
  readonly bytes: number;
  readonly lines: number;
  /** In base64: the last of those bytes, if a hand-over came before their line's end. */
  readonly unended?: string;
}

interface SocketItem extends Stored {
  readonly asked: number;
  readonly answered: number;
  /** The last start of the stream in which there was a connection. */
  readonly connectedIn?: number;
  /** Why there is none, and since when. */
  readonly fault?: { readonly message: string; readonly since: number };
  /** The `bytes` of an offset whose unended line has been continued, and so must not be again. */
  readonly continued?: number;
  /** The last loss. */
  readonly warning?: string;
}

interface Question {
  readonly number: number;
  readonly since: number;
  /** It is answered once the stream has committed up to here. */
  through?: number;
}

const START: SocketOffset = { bytes: 0, lines: 0 };

export class SocketSource implements Source<SocketOffset, number> {
  private readonly key: ItemKey;
  private readonly origin: string;
  private item?: SocketItem;
  private offset = START;
  private buffer?: LineBuffer;
  private receiver?: Receiver;
  private retryAt = 0;
  private question?: Question;
  private handedOver = false;

  constructor(
    private readonly platform: Platform,
    private readonly address: Address,
    private readonly decoder: LineDecoder,
    scope: string,
  ) {
    this.key = { partition: 'sockets', sort: scope };
    this.origin = `${address.host.includes(':') ? `[${address.host}]` : address.host}:${address.port}`;
  }

  async begin(): Promise<SocketOffset> {
    const fresh: SocketItem = { format: 1, asked: 0, answered: 0 };
    await updateItem<SocketItem>(this.platform, this.key, (item) => (item ? undefined : fresh));
    return START;
  }

  async plan(request: PlanRequest<SocketOffset, number>): Promise<SourcePlan<SocketOffset>> {
    const { offset = START, goal, maxBytes, start } = request;
    const { clock } = this.platform;
    this.offset = offset;
    this.item = await this.stored();
    const { item } = this;
    if (!item || (goal !== undefined && item.answered >= goal)) return { kind: 'idle', pollAt: clock.now() };
    this.buffer ??= bufferAfter(offset, item);
    const { buffer } = this;
    buffer.dropThrough(offset.bytes);
    this.receiver?.resume();
    if (this.receiver?.ended) await this.disconnect(this.receiver.ended, buffer);
    if (offset.unended && buffer.received > offset.bytes && item.continued !== offset.bytes) {
      await this.update(() => ({ continued: offset.bytes }));
    }

    if (!this.question && item.asked > item.answered) {
      this.question = { number: item.asked, since: clock.now() };
      this.retryAt = 0;
    }
    if (!this.receiver && !this.handedOver && clock.now() >= this.retryAt) await this.connect(buffer, start);
    if (this.question) await this.answer(this.question, buffer, request);

    if (this.isUncommitted(buffer)) {
      return new LineBatch(this.decoder, this.origin, buffer, offset, maxBytes, this.handedOver);
    }
    const { receiver } = this;
    if (!receiver) return { kind: 'idle', pollAt: this.handedOver ? clock.now() : this.retryAt };
    const pollAt = clock.now() + (this.question ? QUIET_MILLISECONDS / 2 : POLL_MILLISECONDS);
    return { kind: 'idle', pollAt, wait: (until) => receiver.wait(until, () => buffer.pieces.length > 0) };
  }

  async handOver(): Promise<boolean> {
    const { receiver, buffer } = this;
    this.handedOver = true;
    if (buffer && receiver?.ended) await this.disconnect(receiver.ended, buffer);
    await this.receiver?.drain();
    this.receiver = undefined;
    return buffer !== undefined && this.isUncommitted(buffer);
  }

  async close(): Promise<void> {
    const { buffer, offset } = this;
    this.receiver?.close();
    this.handedOver = true;
    if (!buffer || !this.isUncommitted(buffer)) return;
    const count = buffer.received - offset.bytes;
    await this.warn(`The stream was interrupted, so up to ${count} bytes after line ${offset.lines} were lost`);
  }

  /** The function that holds the lines learns of it from the offset of its next plan. */
  async acknowledge(): Promise<void> {}

  async mark(): Promise<number> {
    await this.update(({ asked }) => ({ asked: asked + 1 }));
    return this.item?.asked ?? 0;
  }

  async hasReached(goal: number): Promise<boolean> {
    return ((await this.stored())?.answered ?? goal) >= goal;
  }

  /** What a server has yet to send, nobody knows. */
  async backlog(): Promise<number> {
    return 0;
  }

  async fault(): Promise<string | undefined> {
    return (await this.stored())?.fault?.message;
  }

  async warnings(): Promise<string[]> {
    const warning = (await this.stored())?.warning;
    return warning === undefined ? [] : [warning];
  }

  forget(): Promise<void> {
    return deleteItem(this.platform, this.key);
  }

  private isUncommitted({ pieces, unended, received }: LineBuffer): boolean {
    return pieces.length > 0 || (this.handedOver && unended.length > 0 && received > this.offset.bytes);
  }

  private async connect(buffer: LineBuffer, start: number): Promise<void> {
    const { sockets, clock } = this.platform;
    try {
      this.receiver = new Receiver(await sockets.connect(this.address.host, this.address.port), buffer, clock);
    } catch (error) {
      return this.retryLater(`Cannot connect to ${this.origin}: ${messageOf(error).replace(/\.$/, '')}`);
    }
    if (this.item?.fault || this.item?.connectedIn !== start) {
      await this.update(() => ({ fault: undefined, connectedIn: start }));
    }
  }

  /** A server that closes has ended its last line. A connection that breaks may have cut it. */
  private async disconnect({ error }: { readonly error?: string }, buffer: LineBuffer): Promise<void> {
    this.receiver?.close();
    this.receiver = undefined;
    if (error === undefined) {
      buffer.endLine(this.platform.clock.now());
      return this.retryLater(`The server at ${this.origin} closed the connection`);
    }
    const cut = buffer.unended.length;
    buffer.dropLine();
    if (cut > 0) await this.warn(`The connection broke in mid-line, so ${cut} bytes were dropped`);
    await this.retryLater(`The connection to ${this.origin} broke: ${error.replace(/\.$/, '')}`);
  }

  private async retryLater(problem: string): Promise<void> {
    const now = this.platform.clock.now();
    const fault = { message: `${problem}. The stream keeps trying to connect.`, since: this.item?.fault?.since ?? now };
    this.retryAt = now + Math.min(Math.max((now - fault.since) / TRIES_PER_ABSENCE, SHORTEST_RETRY), LONGEST_RETRY);
    if (fault.message !== this.item?.fault?.message) await this.update(() => ({ fault }));
  }

  /** A server that has gone has nothing more to send. One that was never reached may, so the question stays open. */
  private async answer(question: Question, buffer: LineBuffer, { goal, start }: PlanRequest<SocketOffset, number>) {
    const { receiver, item } = this;
    if (question.through === undefined) {
      const quietAt = receiver && Math.max(receiver.quietSince, question.since) + QUIET_MILLISECONDS;
      const isAllHere = quietAt
        ? this.platform.clock.now() >= Math.min(quietAt, question.since + LONGEST_QUESTION)
        : !this.handedOver && item?.connectedIn === start;
      if (!isAllHere) return;
      if (goal !== undefined) await this.handOver();
      question.through = buffer.end;
    }
    const isWaiting = (buffer.pieces[0]?.end ?? Number.POSITIVE_INFINITY) <= question.through;
    if (goal === undefined ? isWaiting : this.isUncommitted(buffer)) return;
    this.question = undefined;
    await this.update(({ answered }) => ({ answered: Math.max(answered, question.number) }));
  }

  private warn(loss: string): Promise<void> {
    const time = new Date(this.platform.clock.now()).toISOString();
    return this.update(() => ({ warning: `${loss} at ${time}: ${this.origin} cannot send them again.` }));
  }

  private async stored(): Promise<SocketItem | undefined> {
    return (await readItem<SocketItem>(this.platform, this.key))?.value;
  }

  private async update(change: (item: SocketItem) => Partial<SocketItem>): Promise<void> {
    const changed = (item?: SocketItem) => item && { ...item, ...change(item) };
    this.item = (await updateItem<SocketItem>(this.platform, this.key, changed))?.value;
  }
}

function bufferAfter({ bytes, unended = '' }: SocketOffset, { continued }: SocketItem): LineBuffer {
  const line = decodeBase64(continued === bytes ? '' : unended);
  const buffer = new LineBuffer(bytes - line.length);
  buffer.push(line, 0);
  return buffer;
}

class LineBatch implements SourceBatch<SocketOffset> {
  readonly kind = 'batch';
  readonly overBudget: boolean;
  private readonly pieces: readonly Piece[];
  private readonly end: Omit<SocketOffset, 'lines'>;
  private counts = { lines: 0, records: 0 };

  /** The last batch of a function that hands over takes the unended line too, for the next function to go on with. */
  constructor(
    private readonly decoder: LineDecoder,
    private readonly origin: string,
    buffer: LineBuffer,
    private readonly from: SocketOffset,
    maxBytes: number,
    handsOver: boolean,
  ) {
    this.pieces = buffer.pieces.filter(({ end }, i) => i === 0 || end - from.bytes <= maxBytes);
    const isAll = this.pieces.length === buffer.pieces.length;
    this.overBudget = !isAll || buffer.isFull;
    this.end =
      isAll && handsOver
        ? { bytes: buffer.received, unended: base64(buffer.unended) || undefined }
        : { bytes: this.pieces[this.pieces.length - 1].end };
  }

  async *read(request: ScanRequest, observer: ReadObserver): AsyncGenerator<Batch> {
    const { decoder, pieces, from, origin } = this;
    const steps = decoder.decode(pieces, from.lines, {
      ...request,
      onBadRecord: (record) => observer.badRecord(origin, record),
    });
    for (const { batch, lines, records } of steps) {
      this.counts = { lines: this.counts.lines + lines, records: this.counts.records + records };
      if (batch.length > 0) yield batch;
      await observer.tick();
    }
  }

  result() {
    const { from, end, counts } = this;
    const offset = { ...end, lines: from.lines + counts.lines };
    return { offset, records: counts.records, bytes: end.bytes - from.bytes };
  }
}
