/** The ways in which records reach a simulation. Every record has a key `k`, and a `v` that counts up from 1. */
import type { System } from './system.ts';

export interface Row {
  readonly k: number;
  readonly v: number;
}

export interface Feed {
  readonly create: string;
  /** What a query names in FROM. */
  readonly from: string;
  /** Its records are read in the order in which they were added. */
  readonly ordered?: boolean;
  /** Only one stream can read it, and only once. */
  readonly consumed?: boolean;
  /** The managed table that it is. */
  readonly table?: string;
  add(rows: readonly Row[]): Promise<unknown>;
  /** How many records that cannot be read it has added among the others. */
  badRecords?(): number;
}

export const BROKER = "'format'='kafka', 'kafka.bootstrap.servers'='broker:9092'";
const CLIENT_PATIENCE = 15_000;

const csv = (rows: readonly Row[]) => rows.map(({ k, v }) => `${k},${v}\n`).join('');

/** With few versions kept and frequent upkeep, so that a short run meets both. */
export function upkeepOptions({ random }: System) {
  const retained = `'snapshot.num-retained.min'='${random.pick([1, 1, 3])}'`;
  const time = `'snapshot.time-retained'='${random.pick(['1 s', '1 h'])}'`;
  return `'streaming'='true', ${retained}, ${time}, 'delta.checkpointInterval'='${random.pick([3, 100])}'`;
}

function files(system: System, name: string, folder: string, options = ''): Feed {
  const { world, random } = system;
  const limit = random.pick(['', '', ", 'maxFilesPerTrigger'='1'"]);
  const grows = folder.startsWith('/');
  const spoiling = random.pick([0, 0, 0.4]);
  let bad = 0;
  const write = async (rows: readonly Row[]) => {
    const url = grows ? `file://${folder}/all.csv` : `${folder}/${rows[0].v}.csv`;
    const before = world.objects.info(url) ? world.text(url) : '';
    const spoilt = random.chance(spoiling) ? `bad,bad ${++bad}\n` : '';
    await world.write(url, before + spoilt + csv(rows), { event: false });
    if (!url.startsWith('s3://polled')) system.send({ kind: 'objects', objects: [world.objects.info(url)] });
  };
  return {
    create: `CREATE TABLE ${name} (k INT, v INT) WITH ('format'='csv', 'path'='${folder}' ${limit} ${options})`,
    from: name,
    ordered: grows,
    badRecords: () => bad,
    consumed: options !== '',
    add: (rows) => Promise.all((grows || random.chance(0.5) ? [rows] : rows.map((row) => [row])).map(write)),
  };
}

function topic({ world, random }: System): Feed {
  const partitions = random.between(1, 2);
  world.kafka.createTopic('input', partitions);
  return {
    create: `CREATE TABLE messages (k INT, v INT) WITH (${BROKER}, 'topic'='input', 'startingOffsets'='earliest')`,
    from: 'messages',
    ordered: partitions === 1,
    async add(rows) {
      if (random.chance(0.2)) await world.kafka.send('input', ['0,1000'], { transaction: 'abort' });
      await world.kafka.send(
        'input',
        rows.map(({ k, v }) => ({ key: `${v}`, value: `${k},${v}` })),
      );
    },
  };
}

/** A client that posts with an Idempotency-Key, and posts again when it has had no answer for a while. */
function posted(system: System): Feed {
  return {
    create: `CREATE TABLE posted (k INT, v INT) WITH (${upkeepOptions(system)})`,
    from: "posted /*+ OPTIONS('log.scan'='full') */",
    table: 'posted',
    async add(rows) {
      for (let keys = 0; ; ) {
        const headers = { 'content-type': 'text/csv', 'idempotency-key': `${rows[0].v}-${keys}` };
        const posting = system.post('/v1/tables/posted/rows', csv(rows), { headers });
        const reply = await Promise.race([posting, system.schedule.sleep(CLIENT_PATIENCE)]);
        if (reply && !reply.error) return;
        if (reply?.error.message.includes('with a new Idempotency-Key')) keys++;
        else if (reply) throw new Error(`Posted rows were refused: ${reply.error.message}`);
        await system.schedule.sleep(system.random.pick([100, 10_000]));
      }
    },
  };
}

export const FEEDS: Record<string, (system: System) => Feed> = {
  'files with events': (system) => files(system, 'landed', 's3://events/in'),
  'polled files': (system) => files(system, 'landed', 's3://polled/in'),
  'a growing file': (system) => files(system, 'landed', '/data/in'),
  'files that are cleaned away': (system) => files(system, 'landed', 's3://events/in', ", 'cleanSource'='delete'"),
  'a topic': topic,
  'posted rows': posted,
  'several sources'(system) {
    const feeds = [files(system, 'other', 's3://events/other'), system.random.pick([topic, posted])(system)];
    return {
      create: feeds.map(({ create }) => create).join(';'),
      from: `(${feeds.map(({ from }) => `SELECT k, v FROM ${from}`).join(' UNION ALL ')})`,
      table: feeds[1].table,
      badRecords: feeds[0].badRecords,
      add: (rows) => system.random.pick(feeds).add(rows),
    };
  },
};
