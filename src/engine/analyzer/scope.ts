/** The columns that a query's expressions can name. */
import { type Schema, sameName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Name, Query, Select } from '../../sql/ast.ts';
import type { Bound, Column } from '../expression.ts';
import { fieldOf } from '../functions/collections.ts';
import type { Plan } from '../plan.ts';

export interface Origin {
  /** The name or alias that may qualify the column. */
  readonly table?: string;
  /** It can be named only with its table, and `*` leaves it out. */
  readonly hidden?: boolean;
}

/** What FROM gives. */
export interface Source {
  readonly plan: Plan;
  readonly origins: readonly Origin[];
}

export interface Surroundings {
  /** What a name means in the queries around this one, if anything. */
  outer?(parts: readonly Name[]): Bound | undefined;
  /** Those of the SELECT's WINDOW clause. */
  readonly windows?: Select['windows'];
  planSubquery(query: Query, outer: Scope): PlannedSubquery;
}

export interface PlannedSubquery {
  readonly id: string;
  readonly plan: Plan;
  /** The values of the plan's parameters, over the columns of the query around it. */
  readonly outer: readonly Bound[];
}

export class Scope {
  readonly tables: readonly string[];
  private readonly origins: readonly Origin[];
  private readonly positions = new Map<string, number[]>();

  /** `origins` is one for each column, or the table of them all. Without `surroundings` there can be no subquery. */
  constructor(
    readonly schema: Schema,
    origins?: string | readonly Origin[],
    readonly surroundings?: Surroundings,
  ) {
    this.origins = typeof origins === 'object' ? origins : schema.map(() => ({ table: origins }));
    this.tables = [...new Set(this.origins.flatMap(({ table }) => table ?? []))];
    for (const [index, { name }] of schema.entries()) {
      const same = this.positions.get(name.toLowerCase()) ?? [];
      this.positions.set(name.toLowerCase(), same);
      same.push(index);
    }
  }

  /** How many of the first parts name a table: `t` or `default.t`. */
  qualifierLength(parts: readonly Name[]): number {
    const isTable = (part?: Name) => part !== undefined && this.tables.some((table) => sameName(part.name, table));
    return isTable(parts[0]) ? 1 : isTable(parts[1]) && sameName(parts[0].name, 'default') ? 2 : 0;
  }

  /** The column and its fields. A column with a table's name is a column unless one of that table's follows it. */
  unqualified(parts: readonly Name[]): readonly Name[] {
    const length = this.qualifierLength(parts);
    const rest = parts.slice(length);
    return rest.length > 0 && (this.has(rest[0].name, parts[length - 1]) || !this.has(parts[0].name)) ? rest : parts;
  }

  has(name: string, table?: Name): boolean {
    return this.indexesOf(name, table).length > 0;
  }

  /** Every column that the name could mean. */
  columns(name: Name, table?: Name): Column[] {
    return this.indexesOf(name.name, table).map((index) => ({
      kind: 'column',
      type: this.schema[index].type,
      index,
      name,
    }));
  }

  column(name: Name, table?: Name): Column | undefined {
    const [first, other] = this.columns(name, table);
    if (other) throw ambiguous(name);
    return first;
  }

  /** What `*` or `table.*` stands for. The columns of USING come first. */
  star(table?: Name) {
    return this.schema
      .map(({ name, type }, index) => ({ name, type, index }))
      .filter(({ index }) => this.isUnder(index, table))
      .sort((a, b) => Number(this.origins[b.index].hidden ?? false) - Number(this.origins[a.index].hidden ?? false));
  }

  /** The column with any fields that `parts` name, here or in a query around this one. */
  resolve(parts: readonly Name[]): Bound | undefined {
    const [name, ...fields] = this.unqualified(parts);
    const column = this.column(name, parts[parts.length - fields.length - 2]);
    return column ? fields.reduce<Bound>(fieldOf, column) : this.surroundings?.outer?.(parts);
  }

  private indexesOf(name: string, table?: Name): number[] {
    return (this.positions.get(name.toLowerCase()) ?? []).filter((index) => this.isUnder(index, table));
  }

  private isUnder(index: number, table?: Name): boolean {
    const origin = this.origins[index];
    return table ? origin.table !== undefined && sameName(origin.table, table.name) : !origin.hidden;
  }
}

export function ambiguous({ name, at }: Name): HeadraceError {
  const message = `Several columns are called "${name}". Put the table's name before it, or give them different aliases.`;
  return new HeadraceError('UNKNOWN_NAME', message, at);
}

export const NO_COLUMNS = new Scope([]);
