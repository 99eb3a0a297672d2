/** Queries over the table of edge values: window functions, grouping sets, correlated subqueries and rarer clauses. */
const list = (text) => text.trim().split(/\n\s*/);

/** Each frame, with the order that it needs. */
const FRAMES = list(`
  PARTITION BY bo
  PARTITION BY bo ORDER BY ti DESC NULLS FIRST, id
  ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING
  PARTITION BY id % 3 ORDER BY id DESC ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING
  ORDER BY id ROWS BETWEEN 5 PRECEDING AND 3 PRECEDING
  ORDER BY id * 3 % 41 DESC, id RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING`);

const AGGREGATES = `count(*) count(s) sum(bi) sum(ds) avg(ti) avg(ds) min(s) max(d) bool_and(bo) max_by(s,id) bit_xor(i)
  round(stddev(id),6) size(collect_set(ti)) percentile(id,0.3)`.split(/\s+/);

const over = (call) =>
  call.replace(/^(round|size)\((.*\))(,6)?\)$|^(.*)$/, (_, outer, inner, rest = '', plain) =>
    plain ? `${plain} OVER w` : `${outer}(${inner} OVER w${rest})`,
  );

export const ANALYTIC_QUERIES = [
  ...FRAMES.map((frame) => `SELECT id, ${AGGREGATES.map(over)} FROM t WINDOW w AS (${frame})`),
  ...FRAMES.slice(1).map(
    (
      frame,
    ) => `SELECT id, first(s) OVER w, last_value(i) IGNORE NULLS OVER w, first_value(i) RESPECT NULLS OVER w AS kept,
      nth_value(s, 2) OVER w, nth_value(a, 3) IGNORE NULLS OVER w, collect_list(ti) OVER w FROM t WINDOW w AS (${frame})`,
  ),
  ...list(`
    SELECT id, rank() OVER w, dense_rank() OVER w, percent_rank() OVER w, cume_dist() OVER w, sum(id) OVER w FROM t WINDOW v AS (PARTITION BY bo ORDER BY d DESC), w AS v
    SELECT id, row_number() OVER (ORDER BY s, id), ntile(4) OVER (PARTITION BY bo ORDER BY id), ntile(100) OVER (ORDER BY id), count(*) OVER () FROM t
    SELECT id, lag(s) OVER w, lead(i, 2, -1) OVER w, lag(a, -1) OVER w, lag(i, 0) OVER w, lead(ds, 1, id) OVER w FROM t WINDOW w AS (PARTITION BY bo ORDER BY id)
    SELECT id, lag(i) IGNORE NULLS OVER w, lead(s, 2, 'none') IGNORE NULLS OVER w, lag(i, 0) IGNORE NULLS OVER w FROM t WINDOW w AS (ORDER BY id)
    SELECT id, sum(id) OVER (ORDER BY nullif(id % 9, 4) RANGE BETWEEN 2 PRECEDING AND 1 FOLLOWING), sum(id) OVER (ORDER BY nullif(id % 9, 4) DESC RANGE 1 PRECEDING) FROM t
    SELECT id, sum(id) OVER (ORDER BY d RANGE BETWEEN 1.5 PRECEDING AND 100 FOLLOWING) near, count(*) OVER (ORDER BY id * 0.5 RANGE BETWEEN 1 FOLLOWING AND 2.5 FOLLOWING) FROM t
    SELECT id, sum(id) OVER (ORDER BY ts RANGE BETWEEN INTERVAL 400 DAYS PRECEDING AND CURRENT ROW), sum(id) OVER (ORDER BY dt DESC RANGE BETWEEN 9000 PRECEDING AND 1 FOLLOWING) FROM t
    SELECT bo, sum(id), sum(sum(id)) OVER (ORDER BY bo), rank() OVER (ORDER BY count(*), bo) r FROM t GROUP BY bo HAVING count(*) > 1
    SELECT DISTINCT bo, max(id) OVER (PARTITION BY bo) FROM t
    SELECT * FROM (SELECT id, bo, row_number() OVER (PARTITION BY bo ORDER BY id DESC) n FROM t) WHERE n <= 2 AND id > 3
    SELECT id, rank() OVER (PARTITION BY bo ORDER BY id) AS r FROM t QUALIFY r = 2
    SELECT id FROM t WHERE row_number() OVER (ORDER BY id) = 1
    SELECT rank() OVER () FROM t
    SELECT rank() FROM t
    SELECT abs(i) OVER () FROM t
    SELECT sum(id) OVER nowhere FROM t
    SELECT lag(i) OVER (ORDER BY id ROWS 1 PRECEDING) FROM t
    SELECT sum(id) OVER (ORDER BY id, i RANGE 1 PRECEDING) FROM t
    SELECT sum(id) OVER (ORDER BY s RANGE 1 PRECEDING) FROM t
    SELECT sum(id) OVER (ORDER BY id ROWS BETWEEN 2 FOLLOWING AND 1 FOLLOWING) FROM t
    SELECT sum(rank() OVER (ORDER BY id)) FROM t
    SELECT bo, id % 3, count(*), sum(id), max(bo), grouping(bo), grouping_id() FROM t GROUP BY ROLLUP (bo, id % 3)
    SELECT bo, ti > 0 AS p, count(DISTINCT i), grouping_id(bo, ti > 0) FROM t GROUP BY bo, p WITH CUBE HAVING grouping(bo) = 0 OR count(*) > 9
    SELECT bo, s, id % 2 m, count(*) FROM t GROUP BY GROUPING SETS ((bo, s), bo, (), (bo), ROLLUP (id % 2))
    SELECT bo, id % 2, id % 3, sum(id) FILTER (WHERE i > 0) FROM t GROUP BY 1, CUBE (2, (3, 1))
    SELECT bo, ti, count(*) FROM t GROUP BY bo, ti GROUPING SETS (bo, ti)
    SELECT bo, count(*) FROM t WHERE id < 0 GROUP BY ROLLUP (bo)
    SELECT grouping(bo) FROM t GROUP BY bo
    SELECT grouping(i) FROM t GROUP BY CUBE (bo)
    SELECT id % 4, bo FROM t INTERSECT ALL SELECT id % 3, bo FROM t
    SELECT id % 4, bo FROM t EXCEPT ALL SELECT id % 3, bo FROM t
    SELECT id FROM t x WHERE EXISTS (SELECT 1 FROM t y WHERE y.i = x.si AND y.id <> x.id)
    SELECT id FROM t x WHERE id > 2 AND NOT EXISTS (SELECT * FROM t WHERE bo = x.bo AND id > x.id)
    SELECT id FROM t x WHERE id < 3 OR EXISTS (SELECT bo FROM t WHERE id < x.id GROUP BY bo HAVING count(*) > 6)
    SELECT id FROM t x WHERE ti IN (SELECT si FROM t WHERE bo = x.bo)
    SELECT id FROM t x WHERE ti NOT IN (SELECT si FROM t WHERE id % 7 = x.id % 5)
    SELECT id FROM t WHERE (ti, bo) IN (SELECT si, bo FROM t)
    SELECT id FROM t WHERE (ti, bo) NOT IN (SELECT si, bo FROM t WHERE id < 9 AND si IS NOT NULL)
    SELECT id, id + 7 IN (SELECT id FROM t WHERE bo = x.bo) found, EXISTS (SELECT 1 FROM t WHERE id = x.i) FROM t x
    SELECT id FROM t x WHERE id > (SELECT avg(id) FROM t WHERE bo = x.bo)
    SELECT id, (SELECT count(*) FROM t WHERE id < x.id AND bo), (SELECT count(*) + 1 FROM t WHERE i = x.ti) c FROM t x
    SELECT id, (SELECT s FROM t WHERE id = x.id + 1), (SELECT id FROM t WHERE bo = x.bo ORDER BY i DESC, id LIMIT 1) top FROM t x
    SELECT id, (SELECT id FROM t WHERE bo = x.bo) FROM t x
    SELECT bo, sum((SELECT max(id) FROM t WHERE ti = x.ti)) n FROM t x GROUP BY bo HAVING count(*) > (SELECT min(id) FROM t WHERE bo = x.bo)
    SELECT id FROM t x WHERE EXISTS (SELECT 1 FROM t y JOIN t z ON y.id = z.id + 1 WHERE z.id = x.id AND y.id > (SELECT avg(id) FROM t WHERE bo = y.bo))
    SELECT id, (SELECT sum(n) FROM (SELECT id n FROM t WHERE id < x.id UNION ALL SELECT 100 * id FROM t WHERE id = x.ti)) s FROM t x
    SELECT x.id, y.* FROM t x, LATERAL (SELECT id + x.id total, rank() OVER (ORDER BY id) r FROM t WHERE bo = x.bo AND id < 6) y
    SELECT x.id, n FROM t x LEFT JOIN LATERAL (SELECT id FROM t WHERE id > x.id ORDER BY id LIMIT 2) y(n) ON n % 2 = 0
    SELECT * FROM (SELECT bo, id % 20 k, i FROM t) PIVOT (count(i) FOR k IN (1, 2 AS two, 77))
    SELECT * FROM (SELECT bo, id % 2 k, id % 3 m, s, id FROM t) PIVOT (max(s) AS top, count(id) + 1 n FOR (k, bo) IN ((1, true), (0, false) AS neither, (5, true)))
    SELECT * FROM (SELECT bo, id FROM t) PIVOT (sum(id), min(id) FOR bo IN (true, NULL))
    SELECT * FROM range(3), range(4294967290, 4294967301, 5) a(n), range(3, -4, -3) b
    SELECT count(*), sum(id), (SELECT count(*) FROM range(5, 2)) FROM range(-7, 20000)
    SELECT * EXCEPT (i, x.bo) FROM (SELECT id, i, s, bo FROM t) x
    SELECT bo, id FROM t ORDER BY ALL DESC
    SELECT id, s LIKE ANY ('1%', '%a%') a, s NOT LIKE ALL ('1%', '%5') b, s ILIKE ALL ('%A%', '%b%') c, s NOT LIKE ANY ('1%', '%5') d FROM t`),
];
