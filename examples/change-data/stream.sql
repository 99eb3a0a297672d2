-- Run from the repository's root: npx headrace sql examples/change-data/stream.sql
-- The events are Debezium's. Copy later.ndjson into events/ and run it again: Ada moves, Edsger leaves, and an old
-- event for Grace, sent a second time, does not bring her back.

CREATE TABLE IF NOT EXISTS customer_events (
  id INT, name STRING, city STRING, version BIGINT
) TBLPROPERTIES ('format'='debezium-json', 'path'='examples/change-data/events');

-- Of the changes to one key, that with the greatest version wins, and the later on a tie.
CREATE TABLE IF NOT EXISTS customers (
  id INT PRIMARY KEY, name STRING, city STRING, version BIGINT
) TBLPROPERTIES ('streaming'='true', 'sequence.field'='version');

START STREAM IF NOT EXISTS mirror_customers ON TABLE customers
STMPROPERTIES ('trigger'='AvailableNow') AS
  SELECT * FROM customer_events;

AWAIT STREAM mirror_customers;

SELECT * FROM customers ORDER BY id;
