/** Splits a batch's rows by the values of some columns, as writing a partitioned table needs. */
import type { Vector } from '../../columns/vector.ts';
import { KeyTable } from './key-table.ts';

/** The rows of each distinct key, ascending. A counting sort, so that no array is grown per row. */
export function rowsByKey(keys: readonly Vector[], length: number): Int32Array[] {
  const table = new KeyTable();
  const { ids } = table.add(keys, length);
  const starts = new Int32Array(table.size + 1);
  for (let row = 0; row < length; row++) starts[ids[row] + 1]++;
  for (let id = 0; id < table.size; id++) starts[id + 1] += starts[id];
  const next = starts.slice();
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[next[ids[row]]++] = row;
  return Array.from({ length: table.size }, (_, id) => rows.subarray(starts[id], starts[id + 1]));
}
