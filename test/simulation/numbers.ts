/** The smallest stream: files of numbers, one per line, into a table of them. */
import { World } from './world.ts';

export const CONTINUOUS = "'trigger'='ProcessingTime', 'interval'='0 seconds'";
export const ONCE = "'trigger'='Once'";

export const range = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => from + i);
export const lines = (values: unknown[]) => values.map((value) => `${value}\n`).join('');

export const startNumbers = (properties = CONTINUOUS, name = 'job') =>
  `START STREAM ${name} ON TABLE sink STMPROPERTIES (${properties}) AS SELECT n FROM source`;

/** `options` are further properties of the source. */
export async function numbersWorld(options = '', world = new World(), path = 'in') {
  await world.sql(`
    CREATE TABLE source (n INT) TBLPROPERTIES ('format'='csv', 'path'='${path}' ${options && `, ${options}`});
    CREATE TABLE sink (n INT) TBLPROPERTIES ('streaming'='true')`);
  return world;
}

export const landed = (world: World) => world.column('SELECT n FROM sink ORDER BY n');
