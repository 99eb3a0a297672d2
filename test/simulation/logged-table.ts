/** A table with a Kafka log, and what its consumers and readers make of it. */
import type { Interceptor } from './world.ts';
import { World } from './world.ts';

export const KEYED = '(k STRING, v INT, PRIMARY KEY (k) NOT ENFORCED)';
export const LOG = "'log.system'='kafka', 'kafka.bootstrap.servers'='broker:9092', 'kafka.topic'='changes'";
export const EVENTUAL = ", 'log.consistency'='eventual'";

export async function loggedWorld(options = '', columns = KEYED) {
  const world = new World();
  await world.sql(`CREATE TABLE t ${columns} WITH ('streaming'='true', ${LOG} ${options})`);
  return world;
}

/** A stream from the CSV files in `in` to the table. */
export function startFeeding(world: World, properties = '') {
  return world.sql(`CREATE TABLE IF NOT EXISTS files (k STRING, v INT) WITH ('format'='csv', 'path'='in');
    START STREAM feed ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds' ${properties})
    AS SELECT * FROM files`);
}

export const withoutKafka: Interceptor = ({ name }, send) =>
  /^(kafka|producer)\./.test(name) ? Promise.reject(new Error('Kafka broker broker:9092 cannot be reached.')) : send();

export async function stored(world: World, query = 'SELECT * FROM t') {
  return Object.fromEntries((await world.sql(query)).map(({ k, v }) => [k, v]));
}

/** What a consumer that keeps each key's last message ends with. */
export function compacted(messages) {
  const rows = new Map(messages.map(({ key, value }) => [JSON.parse(key).k, JSON.parse(value)?.after]));
  return Object.fromEntries([...rows].flatMap(([k, row]) => (row ? [[k, row.v]] : [])));
}

/** What a reader that applies changes by key ends with. With `strict`, each must fit what came before it. */
export function folded(changes, { strict = true } = {}) {
  const rows = new Map();
  for (const [op, k, v] of changes) {
    const fits = op[0] === '+' ? !rows.has(k) : rows.has(k) && rows.get(k) === v;
    if (strict && !fits) throw new Error(`${op}(${k}, ${v}) does not fit, in ${changes.join(' ')}`);
    if (op[0] === '+') rows.set(k, v);
    else rows.delete(k);
  }
  return Object.fromEntries(rows);
}

/** Each message as `op row`, or `tombstone key`. */
export function told(messages) {
  return messages.map(({ key, value }) => {
    if (value === null) return `tombstone ${Object.values(JSON.parse(key))}`;
    const { op, before, after } = JSON.parse(value);
    return `${op} ${Object.values(before ?? after)}`;
  });
}
