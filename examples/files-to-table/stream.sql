-- Run from the repository's root: npx headrace sql examples/files-to-table/stream.sql
-- Add a CSV file under orders/ and run it again: only the new rows are read.

CREATE TABLE IF NOT EXISTS order_files (
  id INT, item STRING, quantity INT, price DECIMAL(8,2), placed TIMESTAMP, day DATE
) TBLPROPERTIES ('format'='csv', 'path'='examples/files-to-table/orders', 'header'='true');

CREATE TABLE IF NOT EXISTS orders (
  id INT, item STRING, total DECIMAL(12,2), placed TIMESTAMP, day DATE
) PARTITIONED BY (day) TBLPROPERTIES ('streaming'='true');

START STREAM IF NOT EXISTS load_orders ON TABLE orders
STMPROPERTIES ('trigger'='AvailableNow') AS
  SELECT id, item, CAST(quantity * price AS DECIMAL(12,2)) AS total, placed, day
  FROM order_files
  WHERE quantity > 0;

AWAIT STREAM load_orders;

SELECT * FROM orders ORDER BY id;
