/** The meaning of changes to a table without a key: a retraction takes away one equal row, if there is one. No I/O. */
import { type Batch, concatBatches } from '../../columns/batch.ts';
import { DELETE, INSERT, isRetraction } from '../../columns/row-kinds.ts';
import { type Effects, noEffects } from './effects.ts';
import type { KeyIndex } from './key-index.ts';

/** `index` is of the retracted rows, and `old` are rows of the table that equal one of them. */
export function applyKeyless(index: KeyIndex, old: Batch, changes: Batch): Effects {
  const effects = noEffects();
  const { length, columns } = old.length === 0 ? changes : concatBatches([old, changes]);
  const rows = { length, columns };
  const ids = index.size === 0 ? new Int32Array(length).fill(-1) : index.idsOf(rows);
  const retracts = (row: number) => changes.kinds !== undefined && isRetraction(changes.kinds[row - old.length]);

  const counts = new Int32Array(index.size);
  for (let row = 0; row < old.length; row++) counts[ids[row]]++;
  for (let row = old.length; row < length; row++) {
    const id = ids[row];
    if (retracts(row) && counts[id] === 0) continue;
    if (id >= 0) counts[id] += retracts(row) ? -1 : 1;
    effects.changelog.push(row, retracts(row) ? DELETE : INSERT);
  }

  // As many of each value stay as its count says, old rows first, since keeping those costs nothing.
  for (let row = 0; row < old.length; row++) {
    if (counts[ids[row]]-- > 0) continue;
    effects.removed.push(row);
    effects.feed.push(row, DELETE);
  }
  for (let row = old.length; row < length; row++) {
    if (retracts(row) || (ids[row] >= 0 && counts[ids[row]]-- <= 0)) continue;
    effects.added.push(row);
    effects.feed.push(row, INSERT);
  }
  return { ...effects, rows };
}
