/** Sets of row positions, each an ascending array. */

export function union(a: Int32Array, b: Int32Array): Int32Array {
  const rows = new Int32Array(a.length + b.length);
  let [i, j, count] = [0, 0, 0];
  while (i < a.length || j < b.length) {
    const row = j === b.length || (i < a.length && a[i] < b[j]) ? a[i++] : b[j++];
    if (count === 0 || rows[count - 1] !== row) rows[count++] = row;
  }
  return rows.subarray(0, count);
}

/** The rows of `a` that are not in `b`. */
export function difference(a: Int32Array, b: Int32Array): Int32Array {
  if (b.length === 0) return a;
  const rows = new Int32Array(a.length);
  let count = 0;
  for (let i = 0, j = 0; i < a.length; i++) {
    while (j < b.length && b[j] < a[i]) j++;
    if (j === b.length || b[j] !== a[i]) rows[count++] = a[i];
  }
  return rows.subarray(0, count);
}

export function intersection(a: Int32Array, b: Int32Array): Int32Array {
  return difference(a, difference(a, b));
}

/** The rows from `start` up to `end`, counted from `start`. */
export function within(rows: Int32Array, start: number, end: number): Int32Array {
  const part = rows.slice(countBelow(rows, start), countBelow(rows, end));
  for (let i = 0; i < part.length; i++) part[i] -= start;
  return part;
}

export function countBelow(rows: Int32Array, row: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rows[middle] < row) low = middle + 1;
    else high = middle;
  }
  return low;
}
