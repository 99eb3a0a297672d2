/**
 * Programs write every object with the same names, in the same order, spaced the same way. A shape is that fixed text,
 * taken from one record, against which shape.wat splits the following ones with SIMD.
 */
import { type Records, setRecord } from '../records/records.ts';
import type { Cells } from './cells.ts';
import type { MemberSplitter } from './members.ts';
import scanner from './shape.wat';
import { CLOSE_OBJECT, OPEN_OBJECT, skipColon, skipComma, skipSpace, skipString, skipValue } from './syntax.ts';

const NOWHERE = -1;
const LAST_RUN = -2;

export class Shape {
  private known = false;
  private readonly scan: (...words: number[]) => number;

  /** It lasts one step, and is kept in the workspace's notes. */
  constructor(
    private readonly records: Records,
    private readonly members: MemberSplitter,
  ) {
    this.scan = records.space.scanner(scanner, 'splitAlike');
  }

  /** Takes the shape of a valid record, if that is one object with no field twice. */
  learn(start: number, end: number): void {
    const { bytes, notes } = this.records.space;
    const slots = new Set<number>();
    let runs = 0;
    let runStart = start;
    this.known = false;
    let at = skipSpace(bytes, start, end);
    if (at === end || bytes[at] !== OPEN_OBJECT) return;
    for (at = skipSpace(bytes, at + 1, end); bytes[at] !== CLOSE_OBJECT; runs++) {
      const nameEnd = skipString(bytes, at, end);
      const { slot } = this.members.lookUp(bytes, at, nameEnd);
      if (slots.has(slot) || 3 * (runs + 2) > notes.length) return;
      if (slot >= 0) slots.add(slot);
      const value = skipColon(bytes, nameEnd, end);
      setRecord(notes, runs, runStart, value, slot < 0 ? NOWHERE : 8 * slot);
      runStart = skipValue(bytes, value, end, 1);
      at = skipComma(bytes, runStart, end, CLOSE_OBJECT);
    }
    setRecord(notes, runs, runStart, end, LAST_RUN);
    this.known = skipSpace(bytes, at + 1, end) === end;
  }

  /** Adds a row to `cells` for each record from `first` on that has this shape, and returns how many did. */
  split(first: number, cells: Cells): number {
    const { space, table, count } = this.records;
    const most = Math.min(count - first, Math.floor(cells.words.length / cells.stride) - cells.rows - 1);
    if (!this.known || cells.words !== space.cells || most <= 0) return 0;
    const row = cells.words.byteOffset + 4 * cells.rows * cells.stride;
    const alike = this.scan(table.byteOffset + 12 * first, most, space.notes.byteOffset, row, 4 * cells.stride);
    cells.rows += alike;
    return alike;
  }
}
