/**
 * Sorts many lists at once by Batcher's odd-even merge. Which items it compares in a round does not depend on the
 * answers, so a lambda can give all of a round's answers in one run, and an order that contradicts itself does no harm.
 */
import { rowRange } from '../../../columns/take.ts';
import type { ListVector } from '../../../columns/vector.ts';
import { sizeAt } from './items.ts';

/** For pairs of items and their rows: negative where the later item belongs before the earlier. */
export type BulkOrder = (later: Int32Array, earlier: Int32Array, owners: Int32Array) => Int32Array;

/** The positions of the items in order. Equal ones keep their order. The lists hold only their own items. */
export function sortedItems(list: ListVector, order: BulkOrder): Int32Array {
  const picks = rowRange(0, list.items.length);
  const [places, later, earlier, owners] = [0, 1, 2, 3].map(() => new Int32Array(picks.length >> 1));
  let rows = rowRange(0, list.length);
  for (let run = 1; rows.length > 0; run *= 2) {
    rows = rows.filter((row) => sizeAt(list, row) > run);
    for (let gap = run; gap >= 1; gap >>= 1) {
      let count = 0;
      for (const row of rows) {
        for (let i = gap % run; i + gap < sizeAt(list, row); i++) {
          if (((i - (gap % run)) & gap) !== 0 || (i ^ (i + gap)) >= 2 * run) continue;
          const place = list.offsets[row] + i;
          later[count] = Math.max(picks[place], picks[place + gap]);
          earlier[count] = Math.min(picks[place], picks[place + gap]);
          owners[count] = row;
          places[count++] = place;
        }
      }
      const answers = order(later.subarray(0, count), earlier.subarray(0, count), owners.subarray(0, count));
      for (let pair = 0; pair < count; pair++) {
        picks[places[pair]] = answers[pair] < 0 ? later[pair] : earlier[pair];
        picks[places[pair] + gap] = answers[pair] < 0 ? earlier[pair] : later[pair];
      }
    }
  }
  return picks;
}
