/** The columns that a query's expressions can name. */
import { type Schema, sameName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Name } from '../../sql/ast.ts';
import type { Column } from '../expression.ts';

export class Scope {
  private readonly positions = new Map<string, number[]>();

  /** `table` is the name or alias that may qualify the columns. */
  constructor(
    readonly schema: Schema,
    readonly table?: string,
  ) {
    for (const [index, { name }] of schema.entries()) {
      const same = this.positions.get(name.toLowerCase()) ?? [];
      this.positions.set(name.toLowerCase(), same);
      same.push(index);
    }
  }

  /** How many of the first parts name the table: `t` or `default.t`. */
  qualifierLength(parts: readonly Name[]): number {
    const isTable = (part?: Name) => part !== undefined && this.table !== undefined && sameName(part.name, this.table);
    return isTable(parts[0]) ? 1 : isTable(parts[1]) && sameName(parts[0].name, 'default') ? 2 : 0;
  }

  /** The column and its fields. A column with the table's name is a column unless another follows it. */
  unqualified(parts: readonly Name[]): readonly Name[] {
    const rest = parts.slice(this.qualifierLength(parts));
    return rest.length > 0 && (this.has(rest[0].name) || !this.has(parts[0].name)) ? rest : parts;
  }

  has(name: string): boolean {
    return this.positions.has(name.toLowerCase());
  }

  column(name: Name): Column | undefined {
    const [index, other] = this.positions.get(name.name.toLowerCase()) ?? [];
    if (other !== undefined) throw ambiguous(name);
    return index === undefined ? undefined : { kind: 'column', type: this.schema[index].type, index, name };
  }
}

export function ambiguous({ name, at }: Name): HeadraceError {
  return new HeadraceError('UNKNOWN_NAME', `Several columns are called "${name}". Give them different aliases.`, at);
}
