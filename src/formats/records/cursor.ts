/** Walks a text file a step of whole records at a time, and knows the position from which a later read can go on. */
import { concatBytes } from '../../columns/concat.ts';
import { CR, LF } from '../../columns/text/ascii.ts';
import type { ByteSource, FilePosition, ReadResult } from '../format.ts';
import { type Input, openInput } from './input.ts';
import { countLineEnds, findLines } from './lines.ts';
import { type RecordFinder, type Records, setRecord } from './records.ts';
import { loadWorkspace } from './workspace.ts';

export const MAX_RECORD_BYTES = 16 << 20;

/** A step's bytes and its index stay in the processor's cache while its columns are decoded one by one. */
const STEP_BYTES = 1 << 18;
/** How much of a record that is over the limit its report keeps. */
const KEPT_BYTES = 1024;

/** A survey sees this much of a file, and more, up to the limit, if it asks. */
const HEAD_BYTES = 1 << 16;
export const MAX_HEAD_BYTES = 1 << 20;

/** The start of a file's text, after any byte-order mark. */
export interface Head {
  readonly bytes: Uint8Array;
  /** What follows. It is `unreachable` past damage or the limit. */
  readonly rest: 'nothing' | 'unread' | 'unwritten' | 'unreachable';
}

export interface Framing {
  readonly encoding: string;
  readonly find: RecordFinder;
  /** Records may span lines, so there is no telling where the next one starts after one that is over the limit. */
  readonly multiLine: boolean;
  /** Why a record might be over the limit, as a clause to append. */
  readonly oversizeAdvice: string;
}

/** `linesBefore` is how many lines of the file precede the input. `fault` is why its one record cannot be read. */
export type RecordsUser<T> = (records: Records, linesBefore: number, fault?: string) => T;

export class Cursor {
  position: FilePosition;
  /** Set once there is nothing more to read. */
  end: ReadResult['end'] | undefined;
  /** What is wrong with the file as a whole, if that is why it ended. */
  damage: string | undefined;

  /** The last byte consumed was a CR, so an LF that comes next ends no line. */
  private afterCr = false;
  /** The rest of this line has been reported as too long. */
  private inOversize = false;

  private constructor(
    readonly input: Input,
    public framing: Framing,
    private readonly final: boolean,
    from: FilePosition,
  ) {
    this.position = from;
  }

  static async open(file: ByteSource, framing: Framing, from: FilePosition, final: boolean): Promise<Cursor> {
    const input = await openInput(file, framing.encoding, Math.max(from.offset - 1, 0));
    const cursor = new Cursor(input, framing, final, from);
    await input.queue.fill(3);
    const [first, second, third] = concatBytes(input.queue.peek(3));
    if (from.offset > 0) {
      cursor.afterCr = first === CR;
      await input.queue.skip(1);
    } else if (first === 0xef && second === 0xbb && third === 0xbf) {
      cursor.advance(3, 0);
    }
    return cursor;
  }

  /**
   * Gives `use` up to `most` records, of about `budget` bytes at most. It is a callback because the records lie in the
   * shared workspace, and would not survive being returned through a promise.
   */
  async step<T>(most: number, budget: number, use: RecordsUser<T>): Promise<T | undefined> {
    const { queue } = this.input;
    if (this.inOversize && !(await this.skipLine())) return this.seal(queue.damage?.message);
    for (let size = Math.max(1, Math.min(STEP_BYTES, budget)); ; size = Math.min(size * 4, MAX_RECORD_BYTES)) {
      // Beyond the step: the LF of a CRLF before it, and a byte to show whether it is the last.
      await queue.fill(size + 2);
      if (this.afterCr && queue.size > 0) this.advance(queue.peek(1)[0][0] === LF ? 1 : 0, 0);
      const last = queue.size <= size;
      const space = loadWorkspace(queue.peek(size));
      const found = this.framing.find(space, most, last && this.final && !queue.damage);
      if (found.consumed > 0) {
        const { line } = this.position;
        this.advance(found.consumed, found.lines, space.bytes[found.consumed - 1] === CR);
        if (found.unterminated || found.damage) this.seal(found.damage);
        else if (queue.ended && queue.size === 0) this.finish();
        return found.count > 0 ? use(found, line) : undefined;
      }
      if (last) return this.finish();
      if (size === MAX_RECORD_BYTES) return this.oversize(use);
    }
  }

  /** Shows `look` ever more of what lies ahead, and consumes none of it, until it answers or has seen all there is. */
  async survey<T>(look: (head: Head) => T | undefined): Promise<T | undefined> {
    const { queue } = this.input;
    for (let size = HEAD_BYTES; ; size *= 4) {
      await queue.fill(size + 1);
      let rest: Head['rest'] = size < MAX_HEAD_BYTES ? 'unread' : 'unreachable';
      if (queue.size <= size) {
        const mayGrow = !this.final && (queue.damage?.cutOff ?? true);
        rest = mayGrow ? 'unwritten' : queue.damage ? 'unreachable' : 'nothing';
      }
      const answer = look({ bytes: concatBytes(queue.peek(size)), rest });
      if (answer !== undefined || rest !== 'unread') return answer;
    }
  }

  /** Passes over what lies before `offset`, which is within the file's head. */
  async skipTo(offset: number): Promise<void> {
    const size = offset - this.position.offset;
    if (size <= 0) return;
    await this.input.queue.fill(size);
    const bytes = concatBytes(this.input.queue.peek(size));
    const lines = countLineEnds(bytes, 0, bytes.length) - (this.afterCr && bytes[0] === LF ? 1 : 0);
    this.advance(bytes.length, lines, bytes.at(-1) === CR);
  }

  /** Whether the position is one that a later read can go on from. */
  get betweenRecords(): boolean {
    return !this.inOversize;
  }

  seal(damage: string | undefined): undefined {
    this.end = 'sealed';
    this.damage = damage;
  }

  close(): Promise<void> {
    return this.input.queue.close();
  }

  private advance(bytes: number, lines: number, afterCr = false): void {
    this.input.queue.drop(bytes);
    this.position = { offset: this.position.offset + bytes, line: this.position.line + lines };
    this.afterCr = afterCr;
  }

  /** No whole record is left. */
  private finish(): undefined {
    const { damage, size } = this.input.queue;
    if (damage && (this.final || !damage.cutOff)) this.seal(damage.message);
    else this.end = damage || size > 0 ? 'waiting' : 'complete';
  }

  private async oversize<T>(use: RecordsUser<T>): Promise<T | undefined> {
    const before = this.position;
    const problem = `is longer than the limit of ${MAX_RECORD_BYTES >> 20} MB${this.framing.oversizeAdvice}`;
    if (this.framing.multiLine) return this.seal(`the record at line ${before.line + 1} ${problem}`);
    const kept = concatBytes(this.input.queue.peek(KEPT_BYTES));
    this.inOversize = true;
    // A line is reported once, so in a growing file not before its end is there.
    if (!this.final && !(await this.skipLine())) {
      this.position = before;
      this.finish();
      if (this.end !== 'sealed') this.end = 'waiting';
      return undefined;
    }
    const space = loadWorkspace([kept]);
    setRecord(space.records, 0, 0, kept.length, 0);
    return use({ space, count: 1, table: space.records }, before.line, `the line ${problem}`);
  }

  /** Says whether the line had an end. */
  private async skipLine(): Promise<boolean> {
    const { queue } = this.input;
    this.inOversize = false;
    for (await queue.fill(STEP_BYTES); queue.size > 0; await queue.fill(STEP_BYTES)) {
      const space = loadWorkspace(queue.peek(STEP_BYTES));
      const { count, consumed } = findLines(space, 1, false);
      this.advance(count === 0 ? space.length : consumed, count, count > 0 && space.bytes[consumed - 1] === CR);
      if (count > 0) return true;
    }
    this.advance(0, 1);
    return false;
  }
}
