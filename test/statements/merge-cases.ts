/** Statements for a table `t (p, k, v)` partitioned by `p`, and the rows that each leaves. Spark runs them too. */
export const FILL =
  "INSERT INTO t VALUES ('x', 1, 10), ('x', 2, 20), ('x', 3, NULL), ('y', 4, 40), ('y', 5, 50), ('z', 6, 60)";

export const STEPS = [
  {
    sql: `MERGE INTO t USING (
        SELECT * FROM VALUES ('x', 1, 11), ('x', 2, -1), ('x', 3, 0), ('y', 7, 70), ('w', 8, 0) AS given(p, k, v)
      ) s ON t.k = s.k
      WHEN MATCHED AND s.v < 0 THEN DELETE
      WHEN MATCHED AND t.v IS NOT NULL THEN UPDATE SET *
      WHEN NOT MATCHED AND v > 0 THEN INSERT *
      WHEN NOT MATCHED THEN INSERT (k, p) VALUES (k * 10, p)
      WHEN NOT MATCHED BY SOURCE AND v = 40 THEN UPDATE SET v = v + 1
      WHEN NOT MATCHED BY SOURCE AND p = 'y' THEN DELETE`,
    counts: [6, 2, 2, 2],
    rows: ['w 80 ', 'x 1 11', 'x 3 ', 'y 4 41', 'y 7 70', 'z 6 60'],
  },
  {
    sql: "INSERT OVERWRITE t PARTITION (p = 'y') VALUES (4, 44), (9, 90)",
    rows: ['w 80 ', 'x 1 11', 'x 3 ', 'y 4 44', 'y 9 90', 'z 6 60'],
  },
];

export const AMBIGUOUS =
  'MERGE INTO t USING (SELECT 1 k, explode(array(5, 6)) v) s ON t.k = s.k WHEN MATCHED THEN UPDATE SET v = s.v';
