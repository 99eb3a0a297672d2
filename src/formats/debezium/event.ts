/** Finds the parts of one change event, with or without its `schema` and `payload` envelope. */
import { DELETE, INSERT, type RowKind, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { ABSENT, Cells, isString } from '../json/cells.ts';
import { MemberSplitter } from '../json/members.ts';
import { MAX_DEPTH, NULL_START, OPEN_OBJECT, skipSpace, skipValue, TOO_DEEP } from '../json/syntax.ts';
import { shown } from '../records/column-decoders.ts';
import type { Workspace } from '../records/workspace.ts';

const MEMBERS = ['op', 'before', 'after', 'payload', 'schema'];
/** Their cells. */
const [OP, BEFORE, AFTER, PAYLOAD, SCHEMA] = MEMBERS.map((_, slot) => 2 * slot);

/** A row of an event: its kind, and where its object lies. */
export interface Image {
  readonly kind: RowKind;
  readonly start: number;
  readonly end: number;
}

export interface ChangeEvent {
  /** None for a tombstone. */
  readonly images: readonly Image[];
  /** The envelope's `schema`, in the workspace. */
  readonly schema?: Uint8Array;
}

const TOMBSTONE: ChangeEvent = { images: [] };

export class EventSplitter {
  private readonly members = new MemberSplitter(MEMBERS);
  private readonly cells: Cells;

  constructor(
    private readonly space: Workspace,
    private readonly cutOffAdvice: string,
  ) {
    this.cells = new Cells(space, MEMBERS.length);
  }

  /** A string says what is wrong with the record. */
  split(first: number, end: number): ChangeEvent | string {
    const { bytes } = this.space;
    const start = skipSpace(bytes, first, end);
    if (start === end) return TOMBSTONE;
    const isNull = bytes[start] === NULL_START;
    if (!isNull && bytes[start] !== OPEN_OBJECT) return this.causeOf(~start, end);
    const next = isNull ? skipValue(bytes, start, end, 0) : this.splitObject(start, end);
    if (next < 0) return this.causeOf(next, end);
    if (skipSpace(bytes, next, end) < end) return this.causeOf(~next, end);
    if (isNull) return TOMBSTONE;

    const { words } = this.cells;
    if (words[OP] !== ABSENT || words[PAYLOAD] === ABSENT) return this.event();
    if (words[PAYLOAD] < 0) return TOMBSTONE;
    if (!this.isObject(PAYLOAD)) return 'its "payload" is not a JSON object';
    const schema = this.isObject(SCHEMA) ? bytes.subarray(words[SCHEMA], words[SCHEMA + 1]) : undefined;
    this.splitObject(words[PAYLOAD], words[PAYLOAD + 1]);
    return this.event(schema);
  }

  private event(schema?: Uint8Array): ChangeEvent | string {
    const { words } = this.cells;
    const { bytes } = this.space;
    if (words[OP] < 0) return "it has no \"op\", so it is no change event (for plain rows, use 'format'='json')";
    const op = words[OP + 1] - words[OP] === 1 ? String.fromCharCode(bytes[words[OP]]) : '';
    const image = (kind: RowKind, cell: number) => ({ kind, start: words[cell], end: words[cell + 1] });
    const lacking = (name: string) => `its "op" is "${op}", but its "${name}" is not a JSON object`;
    switch (op) {
      case 'c':
      case 'r':
        return this.isObject(AFTER) ? { images: [image(INSERT, AFTER)], schema } : lacking('after');
      case 'u':
        if (!this.isObject(AFTER)) return lacking('after');
        if (words[BEFORE] < 0) return { images: [image(UPDATE_AFTER, AFTER)], schema };
        if (!this.isObject(BEFORE)) return lacking('before');
        return { images: [image(UPDATE_BEFORE, BEFORE), image(UPDATE_AFTER, AFTER)], schema };
      case 'd':
        return this.isObject(BEFORE) ? { images: [image(DELETE, BEFORE)], schema } : lacking('before');
      default:
        return `its "op" is ${shown(bytes, words[OP], words[OP + 1])}, and not "c", "r", "u" or "d"`;
    }
  }

  private splitObject(start: number, end: number): number {
    this.cells.rows = 0;
    return this.members.split(this.cells, this.cells.addRow(), start, end);
  }

  private isObject(cell: number): boolean {
    const start = this.cells.words[cell];
    return start >= 0 && this.space.bytes[start] === OPEN_OBJECT && !isString(this.space.bytes, start);
  }

  private causeOf(outcome: number, end: number): string {
    if (outcome === TOO_DEEP) return `the JSON is nested deeper than the limit of ${MAX_DEPTH}`;
    if (~outcome === end) return `the JSON ends too soon${this.cutOffAdvice}`;
    return `the record is not one valid JSON object at ${shown(this.space.bytes, ~outcome, end)}`;
  }
}
