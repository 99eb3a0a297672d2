/** Queries, and their rows as sorted text. `test/interop/queries.test.ts` checks that Spark gives them. */
export const SMALL_TABLES = {
  p: { select: 'SELECT * FROM VALUES (2, 10), (3, 30), (1, 20) AS v(k, n)' },
  q: { select: "SELECT * FROM VALUES ('01', 1), ('2', 2), ('x', 3) AS v(u, h)" },
};

export const QUERY_RESULTS = [
  // IN compares text with a number as text, whether it is correlated or not.
  ['SELECT u FROM q WHERE u IN (SELECT k FROM p WHERE n > h)', '2'],
  ['SELECT u FROM q WHERE u NOT IN (SELECT k FROM p WHERE n > h)', '01, x'],
  ['SELECT u FROM q WHERE (u, h) IN (SELECT k, k FROM p)', '2'],
  // A constant key is NULL in the totals.
  ["SELECT 'all' AS z, count(*) FROM p GROUP BY ROLLUP (z)", 'all 3, null 3'],
  ["SELECT 'all' AS z, grouping('all') FROM p GROUP BY CUBE (1) HAVING z IS NULL", 'null 1'],
  ['SELECT count(*), grouping_id() FROM p WHERE k > 9 GROUP BY GROUPING SETS (())', '0 0'],
  ['SELECT count(*) FROM p WHERE k > 9 GROUP BY GROUPING SETS ((), ())', ''],
  // An alias with a column's name.
  ['SELECT k + 1 AS k FROM p GROUP BY k + 1 HAVING k + 1 > 3', '4'],
  ['SELECT k + 1 AS k FROM p GROUP BY k + 1 HAVING k > 2', '3, 4'],
  ['SELECT k, rank() OVER (ORDER BY k) AS n FROM p QUALIFY n = 1', '1 1'],
  ['SELECT -k AS k, rank() OVER (ORDER BY n) AS r FROM p QUALIFY k = -1 AND r > 0', '-1 2'],
  ['SELECT -k AS k, rank() OVER (ORDER BY n) AS r FROM p QUALIFY rank() OVER (ORDER BY k) = 1', '-3 3'],
  ['SELECT -k AS k, rank() OVER (ORDER BY n) AS r FROM p QUALIFY max(k) OVER () = -1 AND r = 1', '-2 1'],
  ['SELECT -k AS k FROM p QUALIFY rank() OVER (ORDER BY k) = 1 AND k = 1', '-1'],
  // LIMIT takes the order of a subquery in FROM.
  ['SELECT h, (SELECT k FROM (SELECT k FROM p WHERE k >= h ORDER BY k) LIMIT 1) FROM q', '1 1, 2 2, 3 3'],
  ['SELECT h, (SELECT k FROM (SELECT * FROM p WHERE k >= h ORDER BY k) WHERE n > 0 LIMIT 1) FROM q', '1 1, 2 2, 3 3'],
  [
    'SELECT h, k FROM q, LATERAL (SELECT k FROM (SELECT k FROM p WHERE k >= h ORDER BY k LIMIT 2) LIMIT 1)',
    '1 1, 2 2, 3 3',
  ],
  // A random value with an alias is drawn once.
  ['SELECT count(*) FROM (SELECT uuid() AS r, upper(r) AS s FROM p) WHERE upper(r) = s', '3'],
  ['SELECT count(*) FROM (SELECT rand() AS r, r + 0 AS s FROM p GROUP BY k) WHERE r = s', '3'],
  ['SELECT max(r) < 0.5 FROM (SELECT rand() AS r FROM range(99) GROUP BY id HAVING r < 0.5)', 'true'],
  [
    'SELECT max(r) < 0.5 FROM (SELECT rand() AS r, rank() OVER (ORDER BY id) AS n FROM range(99) QUALIFY r < 0.5)',
    'true',
  ],
  // A generator may stand as a table.
  ['SELECT * FROM explode(array(1, 2))', '1, 2'],
  ["SELECT e.key, value FROM EXPLODE(map('a', 1)) e", 'a 1'],
  ['SELECT k, x FROM p JOIN explode(array(1, 2)) AS e(x) ON k = x', '1 1, 2 2'],
  ['SELECT k, e.* FROM p, LATERAL posexplode(array(n, -n)) e(i, x) WHERE k = 1', '1 0 20, 1 1 -20'],
  ['SELECT k, col FROM p CROSS JOIN LATERAL explode_outer(filter(array(k), x -> x > 2))', '1 null, 2 null, 3 3'],
  ['SELECT k, x FROM p LEFT JOIN LATERAL explode(array(k, n)) e(x) ON x > 15', '1 20, 2 null, 3 30'],
  ["SELECT s.* FROM q, LATERAL stack(2, 'u', u, 'h', string(h)) s(name, value) WHERE h = 3", 'h 3, u x'],
  // "*" may stand for a function's arguments.
  ["SELECT concat_ws('|', *), greatest(p.*), size(array(*, 1)) FROM p WHERE k = 1", '1|20 20 3'],
  ['SELECT count(*) FROM p WHERE hash(*) = hash(k, n) AND xxhash64(*) = xxhash64(k, n) AND coalesce(*) = k', '3'],
  // A subquery may begin with a parenthesis.
  ['SELECT k FROM p WHERE k IN ((SELECT h FROM q) EXCEPT (SELECT 2))', '1, 3'],
  ['SELECT k FROM p WHERE k IN ((SELECT max(h) FROM q))', '3'],
  ['SELECT count(*) FROM p WHERE k NOT IN ((SELECT h FROM q WHERE h > 9))', '0'],
  ['SELECT k FROM p WHERE k IN ((SELECT max(h) FROM q), 1)', '1, 3'],
  ['SELECT k FROM p WHERE EXISTS ((SELECT h FROM q WHERE h > k))', '1, 2'],
  ['SELECT ((SELECT h FROM q) ORDER BY h DESC LIMIT 1), ((SELECT 1) + 1)', '3 2'],
];

/** The differences that the manual lists, with standard SQL's rows. */
export const SPARK_DIFFERS = [
  ['SELECT k IN (SELECT nullif(h, 3) FROM q) FROM p', 'null, true, true'],
  ['SELECT k, col FROM p LEFT JOIN LATERAL explode(filter(array(k), x -> x > 2))', '1 null, 2 null, 3 3'],
  ['SELECT h, (SELECT k FROM p WHERE bigint(k) = h ORDER BY k LIMIT 1) FROM q', '1 1, 2 2, 3 3'],
];
