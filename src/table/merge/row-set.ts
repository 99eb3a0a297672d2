/** Positions of rows in one file: a sorted list while they are few, and a bitmap once that is smaller. */
import { countBelow } from '../positions.ts';
export class RowSet {
  size = 0;
  private list = new Int32Array(0);
  private bits?: Int32Array;

  /** None of `positions` is in the set yet. */
  add(positions: Int32Array): void {
    this.size += positions.length;
    const list = new Int32Array(this.list.length + positions.length);
    list.set(this.list);
    list.set(positions, this.list.length);
    this.list = list.sort();
    const words = (list[list.length - 1] >> 5) + 1;
    if (!this.bits && list.length <= words) return;
    const bits = new Int32Array(Math.max(words, this.bits?.length ?? 0));
    bits.set(this.bits ?? []);
    for (let i = 0; i < list.length; i++) bits[list[i] >> 5] |= 1 << list[i];
    this.bits = bits;
    this.list = new Int32Array(0);
  }

  has(position: number): boolean {
    const { bits, list } = this;
    if (bits) return position >> 5 < bits.length && ((bits[position >> 5] >>> position) & 1) === 1;
    return list[countBelow(list, position)] === position;
  }

  /** Ascending. */
  toArray(): Int32Array {
    if (!this.bits) return this.list;
    const positions = new Int32Array(this.size);
    for (let position = 0, count = 0; count < this.size; position++) {
      if (this.has(position)) positions[count++] = position;
    }
    return positions;
  }
}
