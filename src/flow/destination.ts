/** A target's relation as it physically is: whether it exists and holds records, and making, emptying and removing it. */
import { fieldIndex } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column } from './definitions/schemas.ts';
import { ignoring, type Server, type TableFacts } from './server.ts';
import { valueText } from './sql-text.ts';
import {
  ANY_COLUMN,
  createDelta,
  deltaTable,
  filePartition,
  fileTable,
  type Table,
  topicTable,
  withPartitions,
} from './tables.ts';
import type { Target } from './targets.ts';

/** A folder, a Delta table or a topic, and the part of it that the target is confined to. */
interface Store {
  readonly whole: Table;
  readonly part: Table;
}

export class Destination {
  /** The first is the one that is written. Only a Kafka relation has more. */
  private readonly stores: readonly Store[];
  /** Those that are written. A Delta table has its own. */
  private readonly columns: readonly Column[];
  /** Picks the target's partition of a Delta table. */
  private readonly condition: string = '';
  /** What the server last said, until this makes or removes the relation. */
  private seen: { facts?: Promise<TableFacts | undefined>; present?: readonly Store[] } = {};

  constructor(
    private readonly target: Target,
    private readonly server: Server,
  ) {
    const { relation, partition } = target;
    const columns = target.columns ?? withPartitions(ANY_COLUMN, relation.partitions);
    const undivided = (table: Table) => ({ whole: table, part: table });
    this.columns = columns.filter(({ name }) => !partition.has(name));
    if (relation.kind === 'file') {
      const whole = fileTable({ ...relation, pattern: undefined }, columns, true);
      this.stores = [{ whole, part: fileTable(filePartition(relation, partition), this.columns, true) }];
    } else if (relation.kind === 'kafka') {
      this.stores = relation.definition.topics.map((topic) => undivided(topicTable(relation, topic)));
    } else {
      this.stores = [undivided(deltaTable(relation))];
      const tests = [...partition].map(([name, value]) => {
        const { type } = relation.partitions[fieldIndex(relation.partitions, name)];
        return `${quoted(name)} = ${valueText(value, type)}`;
      });
      if (tests.length > 0) this.condition = ` WHERE ${tests.join(' AND ')}`;
    }
  }

  /** Of a Delta table that exists. */
  async facts(): Promise<TableFacts | undefined> {
    const { relation } = this.target;
    if (relation.kind !== 'delta') return undefined;
    this.seen.facts ??= this.server.describe(this.stores[0].whole);
    const facts = await this.seen.facts;
    if (!facts || (facts.kind === 'managed' && facts.location === (relation.location ?? facts.location))) return facts;
    const message = `Table "${relation.table}" is in the catalog as the ${facts.kind} table at ${facts.location}.`;
    throw new HeadraceError('CONFLICT', `${message} Give the relation another "table", or DROP that one.`);
  }

  async exists(): Promise<boolean> {
    return (await this.present()).length > 0;
  }

  async isComplete(): Promise<boolean> {
    return (await this.present()).length === this.stores.length;
  }

  async holdsRecords(): Promise<boolean> {
    for (const { part } of await this.present()) {
      await this.server.declare(part, { quietly: true });
      const query = `SELECT 1 FROM ${quoted(part.name)}${this.condition} LIMIT 1`;
      // A record that cannot be read is one all the same.
      if ((await this.server.sql(query).catch(ignoring('BAD_DATA')))?.length !== 0) return true;
    }
    return false;
  }

  async create(): Promise<void> {
    const { relation, columns, kind, key } = this.target;
    this.seen = {};
    if (relation.kind !== 'delta') {
      for (const { whole } of this.stores) await this.server.storage(whole, true);
      return;
    }
    if (!columns) {
      const message = `The columns of relation "${relation.name}" are not known. Give it a "schema".`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    }
    // The catalog still names a table whose folder was deleted.
    const statements = `DROP TABLE IF EXISTS ${quoted(relation.table)}; ${createDelta(relation, columns, kind === 'stream' ? key : [])}`;
    await this.server.declare({ name: relation.table, declaration: statements }, { again: true });
  }

  async truncate(): Promise<void> {
    for (const { part } of await this.present()) {
      await this.server.declare(part, { quietly: true });
      await this.server.sql(
        `${this.condition ? 'DELETE FROM' : 'TRUNCATE TABLE'} ${quoted(part.name)}${this.condition}`,
      );
    }
  }

  async destroy(): Promise<void> {
    for (const { whole, part } of await this.present()) {
      if (part.name !== whole.name) await this.server.drop(part.name);
      await this.server.drop(whole.name, true);
    }
    this.seen = {};
  }

  /** Readies the table that BUILD writes, and gives its name and its columns. */
  async open(): Promise<{ name: string; columns: readonly Column[] }> {
    const { relation, kind } = this.target;
    const [{ part: table }] = this.stores;
    if (relation.kind !== 'delta') {
      await this.server.declare(table, { quietly: true });
      return { name: table.name, columns: this.columns };
    }
    const facts = await this.facts();
    if (!facts)
      throw new HeadraceError('NOT_FOUND', `Relation "${relation.name}" does not exist. Run the create phase.`);
    if (kind === 'stream' && !facts.streaming) {
      await this.server.sql(`ALTER TABLE ${quoted(table.name)} SET TBLPROPERTIES ('streaming'='true')`);
    }
    return { name: table.name, columns: facts.columns };
  }

  private async present(): Promise<readonly Store[]> {
    if (this.target.relation.kind === 'delta') return (await this.facts()) ? this.stores : [];
    if (this.seen.present) return this.seen.present;
    const found: Store[] = [];
    for (const store of this.stores) if (await this.server.storage(store.whole)) found.push(store);
    this.seen.present = found;
    return found;
  }
}
