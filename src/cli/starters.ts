/** The files of the projects that `headrace init` writes. */

export interface Starter {
  readonly files: Readonly<Record<string, string>>;
  /** The commands that run it. */
  readonly commands: readonly string[];
}

const ORDERS = {
  'landing/monday.csv': `id,city,total
1,Oslo,12.50
2,Rome,7.25
3,Oslo,30.00
4,Lima,0.00
`,
};

const PIPELINE = `-- Run it with: headrace sql pipeline.sql
-- Put another CSV file into landing/ and run it again: only the new rows are read.
-- While \`headrace dev\` runs in this folder, each new file is read as it arrives.

CREATE TABLE IF NOT EXISTS order_files (id INT, city STRING, total DECIMAL(8,2))
TBLPROPERTIES ('format'='csv', 'path'='landing', 'header'='true');

-- A Delta Lake table, in .headrace/warehouse/orders/.
CREATE TABLE IF NOT EXISTS orders (id INT, city STRING, total DECIMAL(8,2))
TBLPROPERTIES ('streaming'='true');

-- A stream keeps its query. After changing this one, first run: headrace sql -e "STOP STREAM load_orders"
START STREAM IF NOT EXISTS load_orders ON TABLE orders
STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 seconds')
AS SELECT id, city, total FROM order_files WHERE total > 0;

AWAIT STREAM load_orders;

SELECT city, count(*) AS orders, sum(total) AS revenue FROM orders GROUP BY city ORDER BY city;
`;

const PROJECT = `# Run it with: headrace flow project build
# Put another CSV file into landing/ and build with --force: only the new rows are read.
name: starter

mappings:
  orders:
    kind: readStream
    relation:
      kind: file
      format: csv
      location: \${project.basedir}/landing
      options: { header: true }
    columns: { id: int, city: string, total: "decimal(8,2)" }
    filter: total > 0

  revenue:
    kind: aggregate
    input: orders
    dimensions: city
    aggregations: { orders: count(*), revenue: sum(total) }

targets:
  revenue:
    kind: stream
    mapping: revenue
    # With an interval such as "1 second", the build goes on reading new files until Ctrl-C.
    trigger: once
    # A Delta Lake table, in .headrace/warehouse/revenue/.
    relation: { kind: deltaTable, table: revenue, mergeKey: city }
`;

export const STARTERS = {
  sql: { files: { 'pipeline.sql': PIPELINE, ...ORDERS }, commands: ['headrace sql pipeline.sql'] },
  yaml: {
    files: { 'project.yml': PROJECT, ...ORDERS },
    commands: ['headrace flow project build', 'headrace sql -e "SELECT * FROM revenue ORDER BY city"'],
  },
} satisfies Record<string, Starter>;
