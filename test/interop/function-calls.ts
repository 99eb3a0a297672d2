/** Calls of string, number and aggregate functions to compare with Spark. */

/** Edge values by kind, as SQL. NULL is added to each, and each is cast to `type`. */
export const KINDS = {
  text: { type: 'STRING', values: ["''", "'a'", "' Héllo wörld '", "'日本語😀'"] },
  int: { type: 'INT', values: ['0', '1', '-1', '2147483647', '-2147483648'] },
};

/** Each `$kind` stands for a column of its own, filled at random from that kind's values. */
export const CALLS = ['substring($text, $int, $int)'];
