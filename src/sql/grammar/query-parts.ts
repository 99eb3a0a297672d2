/** What a statement's queries are made of, noted while it is read: the tables, the names from WITH, and the size. */
import { sameName } from '../../columns/types.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import type { Name, Query, Relation, TableRelation } from '../ast.ts';
import { unsupported } from '../diagnosis.ts';

/** The engine recurses over plans. Each use of a name from WITH repeats its query, so a short text can be a huge one. */
const MAX_PARTS = 200;
const MAX_REPEATED_CHARACTERS = 1 << 21;

/** The functions that give rows. Each use is a lateral view. */
export const GENERATOR = /^((explode|posexplode|inline)(_outer)?|json_tuple|stack)$/;

interface Definition {
  readonly name: Name;
  readonly columns?: readonly Name[];
  readonly query: Query;
  readonly parts: number;
  readonly characters: number;
}

export class QueryParts {
  readonly tables: TableRelation[] = [];
  private readonly definitions: Definition[] = [];
  private parts = 0;
  private characters = 0;

  get hasQuery(): boolean {
    return this.parts > 0;
  }

  /** Gives the function that ends the query: it forgets the query's names, and gives its tables. */
  beginQuery(): () => TableRelation[] {
    const [tables, definitions] = [this.tables.length, this.definitions.length];
    return () => {
      this.definitions.length = definitions;
      return this.tables.slice(tables);
    };
  }

  /** Gives the function that ends the definition. Its query counts where it is used, and not here. */
  beginDefinition(name: Name, columns: readonly Name[] | undefined): (query: Query, length: number) => void {
    const [tables, parts, characters] = [this.tables.length, this.parts, this.characters];
    return (query, length) => {
      const size = { parts: this.parts - parts, characters: this.characters - characters + length };
      this.definitions.push({ name, columns, query, ...size });
      [this.tables.length, this.parts, this.characters] = [tables, parts, characters];
    };
  }

  /** A name from WITH hides a table, unless the database is written before it. */
  resolve(relation: TableRelation, qualified: boolean): Relation {
    const { table, alias = table } = relation;
    const found = qualified ? undefined : this.definitions.findLast(({ name }) => sameName(name.name, table.name));
    this.characters += found?.characters ?? 0;
    this.count(table.at, found?.parts);
    this.tables.push(...(found?.query.tables ?? [relation]));
    if (!found) return relation;
    if (relation.options || relation.asOf) {
      throw unsupported('A hint or AS OF on a name from WITH', table.at, 'Put it on the table inside.');
    }
    return {
      kind: 'subquery',
      query: found.query,
      watermark: relation.watermark,
      alias: { ...alias, columns: relation.alias?.columns ?? found.columns },
    };
  }

  count(at: Position, parts = 1): void {
    this.parts += parts;
    if (this.parts <= MAX_PARTS && this.characters <= MAX_REPEATED_CHARACTERS) return;
    const excess =
      this.parts > MAX_PARTS ? `${MAX_PARTS} SELECTs, tables and generators` : `${MAX_REPEATED_CHARACTERS} characters`;
    const message = `The query has more than ${excess}, counting each use of a name from WITH. Split it up.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message, at);
  }
}
