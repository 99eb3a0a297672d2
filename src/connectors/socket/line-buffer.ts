/** What a socket has sent and the stream has not committed: pieces of whole lines, and then the start of the next line. */
import { concatBytes } from '../../columns/concat.ts';
import { LF } from '../../columns/text/ascii.ts';

export const LONGEST_LINE = 1 << 20;
const CAPACITY = 16 << 20;
/** What a piece takes besides its bytes, so that a flood of tiny packets fills the buffer too. */
const PIECE_BYTES = 256;

export interface Piece {
  /** Ends with LF. */
  readonly bytes: Uint8Array;
  /** The position after it, in all that the stream has received. */
  readonly end: number;
  /** When its last line was complete. */
  readonly at: number;
}

export class LineBuffer {
  pieces: Piece[] = [];
  private size = 0;
  /** Has room for one byte over the limit, by which a reader knows that a line was cut. */
  private readonly line = new Uint8Array(LONGEST_LINE + 1);
  private lineLength = 0;

  /** `end` is the position after the last whole line. */
  constructor(public end: number) {}

  get isFull(): boolean {
    return this.size >= CAPACITY;
  }

  /** Even a hand-over takes no more. */
  get isOverfull(): boolean {
    return this.size >= 2 * CAPACITY;
  }

  /** The position after the last byte. */
  get received(): number {
    return this.end + this.lineLength;
  }

  get unended(): Uint8Array {
    return this.line.subarray(0, this.lineLength);
  }

  push(chunk: Uint8Array, at: number): void {
    const [first, whole] = [chunk.indexOf(LF), chunk.lastIndexOf(LF) + 1];
    if (first >= 0) {
      this.extendLine(chunk.subarray(0, first));
      const bytes = concatBytes([this.unended, chunk.subarray(first, whole)]);
      this.lineLength = 0;
      this.end += bytes.length;
      this.size += bytes.length + PIECE_BYTES;
      this.pieces.push({ bytes, end: this.end, at });
    }
    this.extendLine(chunk.subarray(whole));
  }

  /** What has come of the next line is all of it. */
  endLine(at: number): void {
    if (this.lineLength > 0) this.push(Uint8Array.of(LF), at);
  }

  /** Its bytes still count, so that no position comes twice. */
  dropLine(): void {
    this.end = this.received;
    this.lineLength = 0;
  }

  dropThrough(position: number): void {
    if ((this.pieces[0]?.end ?? Number.POSITIVE_INFINITY) > position) return;
    this.pieces = this.pieces.filter(({ end }) => end > position);
    this.size = this.pieces.reduce((sum, { bytes }) => sum + bytes.length + PIECE_BYTES, 0);
  }

  private extendLine(bytes: Uint8Array): void {
    const kept = bytes.subarray(0, this.line.length - this.lineLength);
    this.line.set(kept, this.lineLength);
    this.lineLength += kept.length;
  }
}
