-- Run from the repository's root, with a Kafka broker at localhost:9092: npx headrace sql examples/kafka-to-table/stream.sql
-- Each run sends three more messages, and reads only those.

CREATE TABLE IF NOT EXISTS click_topic (page STRING, ms INT, _key STRING) TBLPROPERTIES (
  'format'='kafka', 'kafka.bootstrap.servers'='localhost:9092',
  'topic'='headrace-clicks', 'record_format'='json', 'startingOffsets'='earliest');

-- This stands in for your producers, and creates the topic. A message has a key, and a value such as {"page":"/","ms":40}.
INSERT INTO click_topic VALUES ('/', 40, 'ann'), ('/cart', 900, 'ann'), ('/health', 2, 'monitor');

CREATE TABLE IF NOT EXISTS clicks (visitor STRING, page STRING, slow BOOLEAN) TBLPROPERTIES ('streaming'='true');

START STREAM IF NOT EXISTS load_clicks ON TABLE clicks
STMPROPERTIES ('trigger'='AvailableNow') AS
  SELECT _key AS visitor, page, ms > 500 AS slow
  FROM click_topic
  WHERE page <> '/health';

AWAIT STREAM load_clicks;

SELECT * FROM clicks ORDER BY page;
