/** Where Headrace means to differ from Spark. Each is listed under "Differences from Spark" in docs/expressions.md. */

const FLOAT = /-?\d+\.\d+(?:E-?\d+)?/g;

/** Whether the texts are the same but for floats that `isClose` accepts. */
function differInFloats({ ours, theirs }, isClose) {
  if (!ours || !theirs || ours.replace(FLOAT, '') !== theirs.replace(FLOAT, '')) return false;
  const others = theirs.match(FLOAT);
  return ours.match(FLOAT).every((text, i) => isClose(Number(text), Number(others[i]), text, others[i]));
}

const isFarOut = (text) => /[+-]\d{6,}-\d\d-\d\d/.test(text);

export const KNOWN = {
  'Java 17 prints some floats with more digits than they need': (difference) =>
    !/^decimal/.test(difference.type) &&
    differInFloats(
      difference,
      (a, b, ours, theirs) =>
        ours === theirs ||
        a === b ||
        (ours.length < theirs.length && theirs.length < 16 && Math.fround(a) === Math.fround(b)),
    ),
  'powers, logarithms and trigonometry can differ in the last digit': (difference) =>
    /^(pow|exp|ln|log\d*|sin|atan|cbrt|hypot)\(/.test(difference.sql) &&
    differInFloats(difference, (a, b) => Math.abs(a - b) <= Math.abs(b) * 1e-15),
  'negating a DECIMAL keeps all 38 digits': ({ sql, type, ours, theirs }) =>
    /^(\(- |abs\()/.test(sql) && /^decimal\(3[5-8]/.test(type) && ours?.slice(0, 25) === theirs?.slice(0, 25),
  'a time past the range of its type is NULL': ({ ours, theirs, given }) =>
    (/long overflow/.test(theirs) && (!/^interval/.test(ours) || given.some(isFarOut))) ||
    (/(ARITHMETIC|DATETIME)_OVERFLOW/.test(theirs) && /^(date|timestamp)/.test(ours)) ||
    (ours === null && [theirs, ...given].some(isFarOut)),
  'an argument fails even in a row where another is NULL': ({ ours, row, partErrors }) =>
    row === undefined && partErrors.includes(ours),
  'a string less a date is an interval, however the date is computed': ({ ours, theirs }) =>
    ours === 'interval day' &&
    /first parameter requires the "DATE" type, however .* has the type "DOUBLE"/.test(theirs),
  'a time with no date casts to NULL': ({ ours, given }) =>
    ours === null && given.some((text) => /^\d\d?:\d/.test(text)),
};
