-- Run from the repository's root: npx headrace sql examples/windowed-aggregate/stream.sql
-- A minute is written once a reading 10 seconds past its end has come, so 10:02 is still open.
-- Copy later.ndjson into readings/ and run it again: 10:02 closes, and a reading for 10:00 is dropped as late.

CREATE TABLE IF NOT EXISTS readings (
  sensor STRING, degrees DOUBLE, at TIMESTAMP,
  WATERMARK FOR at AS at - INTERVAL '10' SECOND
) TBLPROPERTIES ('format'='json', 'path'='examples/windowed-aggregate/readings');

CREATE TABLE IF NOT EXISTS minutes (
  minute TIMESTAMP, sensor STRING, readings BIGINT, mean DOUBLE
) TBLPROPERTIES ('streaming'='true');

START STREAM IF NOT EXISTS by_minute ON TABLE minutes
STMPROPERTIES ('trigger'='AvailableNow') AS
  SELECT window.start AS minute, sensor, count(*) AS readings, avg(degrees) AS mean
  FROM readings
  GROUP BY window(at, '1 minute'), sensor;

AWAIT STREAM by_minute;

SELECT * FROM minutes ORDER BY minute, sensor;
