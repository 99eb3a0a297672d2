/** Looks at one message of a log at a time, and makes no object for it. */

import { isRetraction } from '../../../columns/row-kinds.ts';
import { ZERO } from '../../../columns/text/ascii.ts';
import { fromUtf8, utf8 } from '../../../columns/values.ts';
import { HEADERS, KEY, type Messages, SPAN_WORDS, VALUE, VarintCursor } from '../../../formats/kafka/messages.ts';
import type { LogHead } from '../../../table/snapshot.ts';
import {
  ADDITION,
  BATCH,
  BEFORE,
  HEADER_NAMES,
  LOG,
  OP,
  OPS,
  RETRACTION,
  SEQUENCE,
  VERSION,
} from './message-format.ts';

export class MessageReader {
  readonly bytes: Uint8Array;
  /** A `RowKind`. */
  op = 0;
  /** Of an early message, both are -1, and of a correction the sequence is. */
  version = -1;
  sequence = -1;
  /** Where the JSON of its row lies in `bytes`, and that of the row which it replaces. -1 if there is none. */
  rowStart = -1;
  rowEnd = -1;
  beforeStart = -1;
  beforeEnd = -1;

  private readonly id: Uint8Array;
  private readonly cursor: VarintCursor;
  /** The start and end of each header's value. */
  private readonly headers = new Int32Array(2 * HEADER_NAMES.length);
  private index = 0;

  constructor(
    logId: string,
    private readonly messages: Messages,
  ) {
    this.id = utf8(logId);
    this.bytes = messages.bytes;
    this.cursor = new VarintCursor(messages.bytes);
  }

  /** False if the message is not of this log. */
  moveTo(index: number): boolean {
    const { headers, cursor, messages } = this;
    const cell = index * SPAN_WORDS;
    this.index = index;
    headers.fill(-1);
    cursor.at = messages.spans[cell + HEADERS];
    for (let left = cursor.varint(); left > 0; left--) {
      const length = cursor.skip();
      const header = this.indexAmong(HEADER_NAMES, cursor.at - length, cursor.at);
      const size = cursor.skip();
      if (header < 0 || size < 0) continue;
      headers[2 * header] = cursor.at - size;
      headers[2 * header + 1] = cursor.at;
    }
    this.op = this.indexAmong(OPS, headers[2 * OP], headers[2 * OP + 1]);
    if (this.op < 0 || !this.spells(this.id, headers[2 * LOG], headers[2 * LOG + 1])) return false;
    this.version = this.numberIn(VERSION);
    this.sequence = this.numberIn(SEQUENCE);
    const isTombstone = messages.spans[cell + VALUE] < 0;
    const envelope = isRetraction(this.op) ? RETRACTION : ADDITION;
    this.rowStart = isTombstone ? headers[2 * BEFORE] : messages.spans[cell + VALUE] + envelope[0].length;
    this.rowEnd = isTombstone ? headers[2 * BEFORE + 1] : messages.spans[cell + VALUE + 1] - envelope[1].length;
    this.beforeStart = isTombstone ? -1 : headers[2 * BEFORE];
    this.beforeEnd = headers[2 * BEFORE + 1];
    return true;
  }

  get isEarly(): boolean {
    return this.version < 0;
  }

  get key(): string {
    const { spans } = this.messages;
    return this.text(spans[this.index * SPAN_WORDS + KEY], spans[this.index * SPAN_WORDS + KEY + 1]);
  }

  get row(): string {
    return this.text(this.rowStart, this.rowEnd);
  }

  /** Whether the table at `head` has the batch that sent this early message. */
  isCommittedIn({ transactions }: LogHead): boolean {
    const [streamId, batch] = this.text(this.headers[2 * BATCH], this.headers[2 * BATCH + 1]).split(':');
    return transactions.some(({ appId, version }) => appId === streamId && version >= Number(batch));
  }

  private text(start: number, end: number): string {
    return fromUtf8(this.bytes.subarray(start, end));
  }

  private numberIn(header: number): number {
    const { headers, bytes } = this;
    if (headers[2 * header] < 0) return -1;
    let value = 0;
    for (let at = headers[2 * header]; at < headers[2 * header + 1]; at++) value = value * 10 + bytes[at] - ZERO;
    return value;
  }

  private indexAmong(words: readonly Uint8Array[], start: number, end: number): number {
    for (let i = 0; i < words.length; i++) if (this.spells(words[i], start, end)) return i;
    return -1;
  }

  private spells(word: Uint8Array, start: number, end: number): boolean {
    if (end - start !== word.length) return false;
    for (let i = 0; i < word.length; i++) if (this.bytes[start + i] !== word[i]) return false;
    return true;
  }
}
