/** Puts entries in order of their hashes or times. It sorts by radix, since comparing takes several times as long. */

const BITS = 11;
const DIGITS = 1 << BITS;
/** Counting this many digits would take longer than comparing. */
const FEW = 256;

export interface Pairs {
  readonly keys: Uint32Array;
  readonly values: Int32Array;
}

/** Stable. It overwrites its argument, whose keys are at most `most`. */
export function sortedPairs(pairs: Pairs, most = 2 ** 32 - 1): Pairs {
  const { length } = pairs.keys;
  if (length < FEW) return byInsertion(pairs);
  let [from, to]: Pairs[] = [pairs, { keys: new Uint32Array(length), values: new Int32Array(length) }];
  for (let shift = 0; shift < 32 && most >>> shift > 0; shift += BITS) {
    distribute(from, to, shift);
    [from, to] = [to, from];
  }
  return from;
}

function distribute({ keys, values }: Pairs, to: Pairs, shift: number): void {
  const places = new Int32Array(DIGITS + 1);
  for (let i = 0; i < keys.length; i++) places[((keys[i] >>> shift) & (DIGITS - 1)) + 1]++;
  for (let digit = 1; digit < DIGITS; digit++) places[digit] += places[digit - 1];
  for (let i = 0; i < keys.length; i++) {
    const place = places[(keys[i] >>> shift) & (DIGITS - 1)]++;
    to.keys[place] = keys[i];
    to.values[place] = values[i];
  }
}

function byInsertion({ keys, values }: Pairs): Pairs {
  for (let i = 1; i < keys.length; i++) {
    const [key, value] = [keys[i], values[i]];
    let place = i;
    for (; place > 0 && keys[place - 1] > key; place--) {
      keys[place] = keys[place - 1];
      values[place] = values[place - 1];
    }
    keys[place] = key;
    values[place] = value;
  }
  return { keys, values };
}

/** The positions of `orders`, which are whole numbers, from the least. Stable. */
export function positionsBy(orders: Float64Array): Int32Array {
  const values = new Int32Array(orders.length);
  let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let i = 0; i < orders.length; i++) {
    values[i] = i;
    if (orders[i] < least) least = orders[i];
    if (orders[i] > most) most = orders[i];
  }
  if (!(most - least < 2 ** 32)) return values.sort((a, b) => orders[a] - orders[b] || a - b);
  const keys = new Uint32Array(orders.length);
  for (let i = 0; i < orders.length; i++) keys[i] = orders[i] - least;
  return sortedPairs({ keys, values }, most - least).values;
}
