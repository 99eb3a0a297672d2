/** Lengths of time, as trigger intervals and timeouts spell them. */

const UNITS: readonly [RegExp, number][] = [
  [/^(us|microseconds?)$/, 0.001],
  [/^(ms|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** Milliseconds. Months and years have no fixed length, and a number other than 0 needs its unit. */
export function parseDuration(text: string): number | undefined {
  const terms = text
    .trim()
    .toLowerCase()
    .replace(/^interval\s+/, '');
  if (terms === '0') return 0;
  let total = 0;
  let read = 0;
  for (const [term, amount, unit] of terms.matchAll(/(\d+(?:\.\d+)?)\s*([a-z]+)\s*/gy)) {
    total += Number(amount) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN);
    read += term.length;
  }
  const milliseconds = Math.round(total);
  return read > 0 && read === terms.length && Number.isSafeInteger(milliseconds) ? milliseconds : undefined;
}
