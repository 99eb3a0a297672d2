/** The expressions and queries on which Headrace must agree with Spark, and the edge values they run over. */

// biome-ignore format: a table
const COLUMNS = {
  bo: ['BOOLEAN', 'true', 'false'],
  ti: ['TINYINT', '0', '1', '-1', '127', '-128', '55'],
  si: ['SMALLINT', '0', '2', '-7', '32767', '-32768', '300', '1'],
  i: ['INT', '0', '1', '-1', '2147483647', '-2147483648', '7', '-15', '1000', '2', '3'],
  bi: ['BIGINT', '0', '-1', '9223372036854775807', '-9223372036854775808', '9007199254740993', '4294967296', '25', '1517668362', '-3'],
  f: ['FLOAT', '0', '-0.0', '0.1', '-2.5', 'NaN', 'Infinity', '3.4028235E38', '16777216', '1.4E-45', '1', '1234.567'],
  d: ['DOUBLE', '0', '-0.0', '2.675', '-1.5', 'NaN', '-Infinity', '1.7976931348623157E308', '1E10', '4.9E-324', '0.5', '127.9', '-2147483648.5'],
  ds: ['DECIMAL(8,2)', '0', '12.50', '-0.05', '999999.99', '-999999.99', '1', '2.5', '0.01'],
  dm: ['DECIMAL(18,9)', '0', '0.000000001', '999999999.999999999', '-1.5', '3', '123456.789'],
  dl: ['DECIMAL(38,10)', '0', '9999999999999999999999999999.9999999999', '-0.0000000005', '1', '-12345678901234567890.5', '7.25', '3'],
  s: ['STRING', '', 'abc', ' 12 ', '1.5', '-0', 'é😀ß z', 'y', 'FALSE', 'NaN', '-inf', '1e3', '2147483648', '2018-02-03', '2018-2-3 14:32:42.5', '2018-02-03T01:02:03+05:30', '2019-02-30', '.5', '1.5d', 'a%c', '+7', '1.', 'A_c'],
  bin: ['BINARY', '', 'abc', 'é', '12'],
  dt: ['DATE', '1970-01-01', '2018-02-03', '0001-01-01', '9999-12-31', '1969-12-31', '2000-02-29'],
  ts: ['TIMESTAMP', '1970-01-01', '2018-02-03 14:32:42.5', '0001-01-01', '9999-12-31 23:59:59.999999', '1969-12-31 23:59:59.000001', '2018-02-03', '1970-01-01 00:01:40'],
  ntz: ['TIMESTAMP_NTZ', '1970-01-01', '2018-02-03 14:32:42.5', '1500-06-07 08:09:10'],
};

const NESTED = {
  a: ['array(1, 2, 3)', 'array()', 'array(1, NULL)', 'array(1, 2)', 'array(-5, 300)'],
  m: ["map('a', 1.5D, 'b', NULL)", 'map()', "map('abc', -1D)"],
  st: [
    "named_struct('x', 1, 'y', 'p')",
    "named_struct('x', NULL, 'y', '7')",
    "named_struct('x', 1, 'y', NULL)",
    "named_struct('x', 0, 'y', '')",
  ],
};

const ROWS = 46;

function row(_, id) {
  // The shift makes columns with equally many values meet in different pairs.
  const pick = (values, column) => values[(id + column * Math.floor(id / 23)) % (values.length + 1)];
  const scalars = Object.values(COLUMNS).map(([type, ...values], column) => {
    const value = pick(values, column);
    return `CAST(${value === undefined ? 'NULL' : `'${value}'`} AS ${type})`;
  });
  return `(${[id, ...scalars, ...Object.values(NESTED).map((values, column) => pick(values, column) ?? 'NULL')]})`;
}

const SCALARS = Object.keys(COLUMNS);
const ALL = [...SCALARS, ...Object.keys(NESTED)];
const NUMBERS = ['ti', 'si', 'i', 'bi', 'f', 'd', 'ds', 'dm', 'dl'];
const TYPES = [...Object.values(COLUMNS).map(([type]) => type), 'DECIMAL(3,0)'];

export const EDGE_VALUES = `SELECT * FROM VALUES ${Array.from({ length: ROWS }, row)} AS v(id, ${ALL})`;

const each = (names, make) => names.flatMap(make);
const pairs = (names, make) => names.flatMap((a, i) => names.slice(i).flatMap((b) => make(a, b)));
const list = (text) => text.split(/;\s+|\n\s*/).filter(Boolean);

/** On these edge values Spark itself overflows: it keeps 34 digits of a DECIMAL, and adds lengths in an INT. */
export const SPARK_OVERFLOWS = ['CAST(dl AS TIMESTAMP)', 'TRY_CAST(dl AS TIMESTAMP)', '-dl', 'substr(bin, ti, i)'];

export const EXPRESSIONS = {
  casts: each(SCALARS, (x) => TYPES.map((type) => `CAST(${x} AS ${type})`)),
  'try casts': each(['bo', 'bi', 'f', 'd', 'dl', 's', 'dt', 'ts'], (x) =>
    TYPES.map((type) => `TRY_CAST(${x} AS ${type})`),
  ),
  arithmetic: pairs([...NUMBERS, 's'], (a, b) => [
    `${a} + ${b}`,
    `${b} - ${a}`,
    `${a} * ${b}`,
    `${b} / ${a}`,
    `${b} % ${a}`,
    `${b} div ${a}`,
  ]),
  comparisons: pairs(ALL, (a, b) => [`${a} = ${b}`, `${b} < ${a}`]),
  'common types': pairs(
    ['bo', 'ti', 'bi', 'f', 'ds', 'dl', 's', 'bin', 'dt', 'ts', 'ntz'],
    (a, b) => `coalesce(${a}, ${b})`,
  ),
  'number functions': each([...NUMBERS, 's'], (x) => [
    `-${x}`,
    `abs(${x})`,
    `round(${x})`,
    `round(${x}, 2)`,
    `round(${x}, -1)`,
    `${x} * 10`,
    `${x} / 3`,
    `${x} % 2`,
    `${x} >= 1.5 AS aliased`,
    `${x} + NULL`,
  ]),
  'string functions': each(['s', 'bin', 'i', 'dt'], (x) => [
    `length(${x})`,
    `upper(${x})`,
    `lower(${x})`,
    `trim(${x})`,
    `substr(${x}, 2)`,
    `substring(${x}, -3, 2)`,
    `substr(${x}, ti, i)`,
    `${x} || s`,
    `concat(${x}, ${x})`,
  ]),
  'date functions': each(['s', 'dt', 'ts', 'ntz'], (x) =>
    ['year', 'month', 'day', 'hour', 'minute', 'second', 'to_date', 'to_timestamp'].map((name) => `${name}(${x})`),
  ),
  literals: list(String.raw`
    1; -2147483648; 2147483648; 9223372036854775808; 1L; 1S; -1Y; 1.5BD; 1e3; 1.5D; 1.5F; 0.001; .5; 1.; 00.10; 1e-3BD
    1E2BD; 0.0; 128Y; 1e999; NULL; true; X'1aF'; DATE '2018-02-03'; DATE 'x'; TIMESTAMP '2018-02-03 14:32:42.5'
    TIMESTAMP_NTZ '2018-02-03 14:32:42'; 'a\tb\\\'\u00e9\101\q\%'; "dq"; 'it''s'; 'a' 'b'; r'a\n'; 1 + 2 * 3 - 4 / 8; - -1
    0.00000001; DATE '2018-2-3'; 1 || 2 + 3; CAST(1 AS DECIMAL(10,0)) * CAST(2 AS INT); 5 div 2; +i; 1e7; 0.0001D; '1'::INT`),
  predicates: list(String.raw`
    bo AND i > 0; bo OR i > 0; NOT bo; bo AND i > 0 AND s < 'b' OR d > 0; i AND bo; bo IS TRUE; bo IS NOT FALSE
    bo IS UNKNOWN; s IS NULL; a IS NOT NULL; i <> ti; i != 1; i == 1; f <=> d; s <=> NULL; i IS DISTINCT FROM ti
    i IN (1, 7); i NOT IN (1, NULL); i IN (ti, 3); s IN ('abc', 1.5); d IN (0, CAST('NaN' AS DOUBLE)); ds IN (1, 2.5)
    dt IN ('2018-02-03'); a IN (array(1, 2)); (i, ti) IN ((0, 0Y), (1, 1Y)) AS aliased; i BETWEEN -1 AND 7; s NOT BETWEEN 'a' AND 'z'
    s LIKE 'a%'; s LIKE '_😀%z'; s NOT LIKE '%1%'; s LIKE 'a\%c'; s LIKE 'A!_c' ESCAPE '!'; 'abc' LIKE s; i LIKE '%7'
    'b' > s; 1 <= i; a < array(1, 2); st >= named_struct('x', 1, 'y', 'a'); ts > '2000-01-01'; dt = '2018-02-03 10:00'
    CASE WHEN i > 0 THEN 'p' WHEN i < 0 THEN s END; CASE i WHEN 1 THEN ds WHEN 7 THEN bi ELSE 0 END; if(bo, a, NULL)
    CASE WHEN s IS NOT NULL THEN map(s, i) END; nullif(i, 1); nvl(s, 'none'); ifnull(ti, 0.5); CASE WHEN i THEN 1 END
    dt + 1 AS later; 30 + dt AS later; dt - ti AS earlier; dt + bi; CAST(ds AS TIMESTAMP) > ts; substr(bin, ti, 2); bo + 1; t.i + 1; t.i; I; substring(s FROM 2 FOR 3); concat(); NULL + NULL`),
  collections: list(`
    array(i, ds); array(); array(s, i); array(a, a); map('k', i, 'l', bi); map(); struct(i, s, 1); struct(i AS n); (i, s) AS pair
    named_struct('p', a, 'q', st); size(a); size(m); size(NULL); a[0]; a[i]; a[5]; m['a']; m[s]; m.abc; st.x; t.st.y; st['y'] AS y
    st.x + 1; array(st).x; array(st)[0].y; a || a; CAST(a AS STRING); CAST(m AS STRING); CAST(st AS STRING); i.x
    CAST(a AS ARRAY<TINYINT>); TRY_CAST(a AS ARRAY<TINYINT>); CAST(m AS MAP<STRING, INT>); CAST(a AS INT); CAST(st.x AS LONG)
    CAST(st AS STRUCT<p: STRING, q: INT>); CAST(i AS VARCHAR(1)); coalesce(a, array(0.5)); CAST(array(bin, NULL) AS STRING)`),
};

/** Their rows are compared in order if they have an ORDER BY. */
export const QUERIES = [
  ...ALL.filter((x) => x !== 'm').map(
    (x) => `SELECT count(${x}), count(DISTINCT ${x}), min(${x}), max(${x}) FROM t WHERE id % 13 > 1`,
  ),
  `SELECT bo, ${each(['ti', 'i', 'bi', 'ds', 'dm', 'dl', 'd', 's'], (x) => `sum(${x})`)} FROM t GROUP BY bo`,
  `SELECT id % 5, ${each(['ti', 'i', 'ds', 'dm'], (x) => `avg(${x})`)} FROM t GROUP BY 1`,
  ...['f', 's', 'dl', 'a', 'st'].map((x) => `SELECT count(*), min(id) FROM t GROUP BY ${x}`),
  ...['d', 's DESC', 'bi DESC NULLS FIRST', 'dl NULLS LAST', 'a', 'st DESC'].map(
    (key) => `SELECT id FROM t ORDER BY ${key}, id`,
  ),
  ...list(`
    SELECT count(*), sum(i), avg(ds), max(s), stddev(i), count_if(bo), first(i) FROM t WHERE id < 0
    SELECT i, count(*) FROM t WHERE id < 0 GROUP BY i
    SELECT round(stddev(si), 6), round(stddev_pop(si), 6), round(variance(ti), 6), round(var_pop(ds), 1), var_samp(1) FROM t
    SELECT id, stddev_samp(i), var_pop(i) FROM t GROUP BY id
    SELECT ti, bool_and(bo), bool_or(bo), count_if(i > 0), sum(DISTINCT si), avg(DISTINCT ds), count(DISTINCT bo, i) FROM t GROUP BY ti
    SELECT first(i), last(i), first(s, true), last(bo) IGNORE NULLS FROM t WHERE id = 10
    SELECT i % 2 AS k, count(*) AS n FROM t GROUP BY k HAVING n > 5 ORDER BY n DESC, k
    SELECT bo FROM t GROUP BY bo ORDER BY sum(id) DESC
    SELECT (i % 2) + 1, sum(ti) AS ti FROM t GROUP BY i % 2 HAVING sum(ti) < 1000 AND ti <> 0 ORDER BY ti
    SELECT bo, ti, count(1) FROM t GROUP BY ALL
    SELECT 1 FROM t HAVING count(*) > 1
    SELECT DISTINCT bo, ti > 0 FROM t ORDER BY bo, 2
    SELECT -id AS id FROM t ORDER BY id LIMIT 5 OFFSET 2
    SELECT id + 1 AS n, n * 2 AS twice FROM t WHERE s LIKE '%1%'
    SELECT u.*, u.k FROM (SELECT id, i AS k FROM t WHERE bo) u WHERE k > 0
    SELECT st.* FROM t
    SELECT q FROM (SELECT id, s FROM t ORDER BY id DESC LIMIT 7) AS u(p, q) WHERE p % 2 = 0
    VALUES (1, 'a'), (2.5, NULL)
    SELECT * FROM VALUES 1, 2, 3 ORDER BY col1 DESC
    VALUES (1), ('a')
    SELECT i, count(*) FROM t
    SELECT i FROM t WHERE count(*) > 1
    SELECT sum(count(*)) FROM t
    SELECT DISTINCT i FROM t ORDER BY id
    SELECT id FROM t ORDER BY m
    SELECT id FROM t ORDER BY 2
    SELECT id FROM t WHERE i
    SELECT id FROM t LIMIT -1
    SELECT map(1, 2, 1, 3)`),
  ...['INNER', 'LEFT', 'RIGHT OUTER', 'FULL'].flatMap((type) => [
    `SELECT x.id, y.id FROM t x ${type} JOIN t y ON x.i = y.ti AND x.id < y.id AND x.bo AND y.id > 9`,
    `SELECT *, x.*, y.k FROM (SELECT id, i k FROM t) x ${type} JOIN (SELECT s, bi k FROM t) y USING (k) WHERE x.id > 20 OR s = ''`,
  ]),
  ...['x.d = y.f', 'x.s = y.i', 'x.ds <=> y.dl', 'x.st = y.st', 'x.dt = y.ts', 'x.m = y.m', 'x.i + y.i = 1'].map(
    (condition) => `SELECT count(*), sum(x.id * y.id) FROM t x, t y WHERE ${condition}`,
  ),
  ...list(`
    SELECT id FROM t x LEFT SEMI JOIN t y ON x.i = y.si AND x.id > y.id
    SELECT id FROM t x ANTI JOIN t y ON x.i = y.si AND x.bo WHERE id > 3
    SELECT * FROM (SELECT id, i FROM t) x LEFT ANTI JOIN (SELECT si i FROM t) y USING (i)
    SELECT * FROM (SELECT s, id, bo FROM t) NATURAL FULL JOIN (SELECT bo, id + 2 id, d FROM t)
    SELECT x.id FROM t x LEFT JOIN t y ON x.id = y.id + 30 WHERE y.id IS NULL ORDER BY id
    SELECT count(*), count(z.id) FROM t x CROSS JOIN t y LEFT JOIN t z ON x.id = z.id AND y.id = z.i
    SELECT x.id, z.s FROM t x LEFT JOIN (t y JOIN t z USING (id)) ON x.id = y.id * 2
    SELECT id FROM t x JOIN t y ON x.id = y.id
    SELECT y.id FROM t x SEMI JOIN t y ON x.id = y.id
    SELECT 1 FROM t x JOIN t y USING (nothing)
    WITH u(k) AS (SELECT id FROM t WHERE bo), t AS (SELECT k + 1 AS k FROM u) SELECT * FROM t JOIN u USING (k)
    WITH u AS (SELECT 1 x) SELECT * FROM (WITH u AS (SELECT x + 1 y FROM u) SELECT * FROM u), u
    SELECT i, ds, dt FROM t UNION SELECT d, bi, ts FROM t
    SELECT i FROM t UNION ALL SELECT s FROM t UNION ALL SELECT NULL ORDER BY i LIMIT 60
    SELECT ti, bo FROM t INTERSECT SELECT bi, bo FROM t
    SELECT i FROM t EXCEPT SELECT ti FROM t INTERSECT SELECT si FROM t UNION DISTINCT (SELECT 77)
    SELECT count(*) FROM (SELECT m, id FROM t UNION ALL SELECT m, i FROM t)
    SELECT m FROM t UNION SELECT m FROM t
    SELECT bo FROM t UNION SELECT i FROM t
    SELECT id, i FROM t UNION SELECT i FROM t
    SELECT id, (SELECT max(ds) FROM t), (SELECT s FROM t WHERE id < 0) e FROM t WHERE id > (SELECT avg(id) FROM t)
    SELECT id FROM t WHERE i IN (SELECT bi FROM t) AND EXISTS (SELECT * FROM t WHERE bo)
    SELECT id FROM t WHERE i NOT IN (SELECT ti FROM t)
    SELECT id FROM t WHERE i NOT IN (SELECT ti FROM t WHERE ti > 0) AND NOT EXISTS (SELECT 1 FROM t WHERE id < 0)
    SELECT id FROM t WHERE i NOT IN (SELECT ti FROM t WHERE id < 0)
    SELECT id FROM t WHERE i IN (SELECT s FROM t)
    SELECT id IN (SELECT id * 2 FROM t), EXISTS (SELECT 1) FROM t
    SELECT bo, count(*) FROM t GROUP BY bo HAVING count(*) > (SELECT count(*) / 4 FROM t)
    SELECT id, explode(a) FROM t
    SELECT posexplode_outer(m), id FROM t
    SELECT explode(m) AS (k, v), explode_outer(a) e FROM t WHERE id < 9
    SELECT inline(array(st, NULL)) FROM t
    SELECT id, v.*, key FROM t LATERAL VIEW OUTER posexplode(a) v AS p, e LATERAL VIEW explode(m) w WHERE e IS NULL OR p > 0
    SELECT e, count(*) FROM t LATERAL VIEW explode(a) v AS e GROUP BY e
    SELECT id, json_tuple(to_json(named_struct('a', i, 'b c', s, 'd', a)), 'a', 'b c', 'd', 'e') FROM t
    SELECT id, stack(2, i, s, id) FROM t
    SELECT id, k, n FROM t LATERAL VIEW stack(2, 'i', i, 'id', id) v AS k, n
    SELECT explode(i) FROM t
    SELECT explode(m) AS k FROM t`),
];
