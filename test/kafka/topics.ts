/** A topic of numbers, and a stream from it into a table. */
import { World } from '../simulation/world.ts';

export const KAFKA = "'format'='kafka', 'kafka.bootstrap.servers'='broker:9092'";
export const EARLIEST = "'subscribe'='in', 'startingOffsets'='earliest'";
export const EVERY_SECOND = "'trigger'='ProcessingTime', 'interval'='1 second'";

export const start = (properties = EVERY_SECOND, query = 'SELECT n FROM source') =>
  `START STREAM job ON TABLE sink STMPROPERTIES (${properties}) AS ${query}`;

/** Each number is a CSV message. */
export const numbers = (from: number, to: number, partition = 0) =>
  Array.from({ length: to - from }, (_, i) => ({ value: `${from + i}`, partition }));

export async function topicWorld(options = EARLIEST, partitions = 1, world = new World()) {
  await world.kafka.createTopic('in', partitions);
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES (${KAFKA}, ${options});
    CREATE TABLE sink (n INT) TBLPROPERTIES ('streaming'='true')`);
  return world;
}

export const landed = (world: World) => world.column('AWAIT STREAM job; SELECT n FROM sink ORDER BY n');
