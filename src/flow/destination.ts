/** A target's relation as it physically is: whether it exists and holds records, and making, emptying and removing it. */
import { fieldIndex, STRING } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Column } from './definitions/schemas.ts';
import { ignoring, type Server, type TableFacts } from './server.ts';
import { quoted, valueText } from './sql-text.ts';
import { createDelta, deltaTable, filePartition, fileTable, kafkaTable, type Table, withPartitions } from './tables.ts';
import type { Target } from './targets.ts';

/** Enough to ask whether files of unknown columns hold a record. */
const ANY_COLUMN: readonly Column[] = [{ name: 'value', type: STRING }];

export class Destination {
  /** The relation, and the part of it that the target is confined to. In a Delta table that is a condition. */
  private readonly whole: Table;
  private readonly part: Table;
  private readonly condition: string = '';
  /** What the target writes to, and with which columns. Those of a Delta table are its own. */
  private readonly sink: { table: Table; columns: readonly Column[] };

  constructor(
    private readonly target: Target,
    private readonly server: Server,
  ) {
    const { relation, partition } = target;
    const columns = target.columns ?? withPartitions(ANY_COLUMN, relation.partitions);
    if (relation.kind === 'file') {
      const inner = columns.filter(({ name }) => !partition.has(name));
      this.whole = fileTable({ ...relation, pattern: undefined }, columns, true);
      this.part = fileTable(filePartition(relation, partition), inner, true);
      this.sink = { table: this.part, columns: inner };
    } else if (relation.kind === 'kafka') {
      this.whole = this.part = kafkaTable(relation, 'storage');
      this.sink = { table: kafkaTable(relation, 'sink'), columns };
    } else {
      this.whole = this.part = deltaTable(relation);
      this.sink = { table: this.whole, columns };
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
    const facts = await this.server.describe(this.whole);
    if (!facts || (facts.kind === 'managed' && facts.location === (relation.location ?? facts.location))) return facts;
    const message = `Table "${relation.table}" is in the catalog as the ${facts.kind} table at ${facts.location}.`;
    throw new HeadraceError('CONFLICT', `${message} Give the relation another "table", or DROP that one.`);
  }

  async exists(): Promise<boolean> {
    return this.target.relation.kind === 'delta' ? (await this.facts()) !== undefined : this.server.storage(this.whole);
  }

  async holdsRecords(): Promise<boolean> {
    if (!(await this.exists())) return false;
    await this.server.declare(this.part, true);
    const query = `SELECT 1 FROM ${quoted(this.part.name)}${this.condition} LIMIT 1`;
    // A record that cannot be read is one all the same.
    return (await this.server.sql(query).catch(ignoring('BAD_DATA')))?.length !== 0;
  }

  async create(): Promise<void> {
    const { relation, columns, kind, key } = this.target;
    if (relation.kind !== 'delta') return void (await this.server.storage(this.whole, true));
    if (!columns) {
      const message = `The columns of relation "${relation.name}" are not known. Give it a "schema".`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    }
    // The catalog still names a table whose folder was deleted.
    await this.server.drop(relation.table);
    await this.server.sql(createDelta(relation, columns, kind === 'stream' ? key : []));
  }

  async truncate(): Promise<void> {
    await this.server.declare(this.part, true);
    await this.server.sql(
      `${this.condition ? 'DELETE FROM' : 'TRUNCATE TABLE'} ${quoted(this.part.name)}${this.condition}`,
    );
  }

  async destroy(): Promise<void> {
    for (const { name } of [this.sink.table, this.part]) if (name !== this.whole.name) await this.server.drop(name);
    await this.server.drop(this.whole.name, true);
  }

  /** Readies the table that BUILD writes, and gives its name and its columns. */
  async open(): Promise<{ name: string; columns: readonly Column[] }> {
    const { relation, kind } = this.target;
    const { table, columns } = this.sink;
    if (relation.kind !== 'delta') {
      await this.server.declare(table, true);
      return { name: table.name, columns };
    }
    const facts = await this.facts();
    if (!facts)
      throw new HeadraceError('NOT_FOUND', `Relation "${relation.name}" does not exist. Run the create phase.`);
    if (kind === 'stream' && !facts.streaming) {
      await this.server.sql(`ALTER TABLE ${quoted(table.name)} SET TBLPROPERTIES ('streaming'='true')`);
    }
    return { name: table.name, columns: facts.columns };
  }
}
