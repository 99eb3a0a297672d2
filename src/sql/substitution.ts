/** Puts other text in the place of tables' names, which is how views are read. */
import type { Position } from '../errors.ts';
import type { TableRelation } from './ast.ts';
import { locator } from './split.ts';

export interface Substitution {
  readonly relation: TableRelation;
  readonly text: string;
}

export const quoted = (name: string) => `\`${name.replaceAll('`', '``')}\``;

const inOrder = (all: readonly Substitution[]) => all.toSorted((a, b) => a.relation.span.start - b.relation.span.start);

/** `sql` from `start` to `end`, with the substitutions made. */
export function substituted(sql: string, substitutions: readonly Substitution[], start = 0, end = sql.length): string {
  let [result, from] = ['', start];
  for (const { relation, text } of inOrder(substitutions)) {
    result += sql.slice(from, relation.span.start) + text;
    from = relation.span.end;
  }
  return result + sql.slice(from, end);
}

/**
 * Gives, for rising offsets in the new text, the place that the user wrote. All of a view is at its name, yet each token
 * has an object of its own, by which the engine tells one `rand()` from another.
 */
export function writtenPlaces(sql: string, origin: Position, substitutions: readonly Substitution[]) {
  const locate = locator(sql, origin);
  const pending = inOrder(substitutions);
  let growth = 0;
  return (offset: number): Position => {
    for (; pending.length > 0; pending.shift()) {
      const [{ relation, text }] = pending;
      const { start, end } = relation.span;
      if (offset < start + growth) break;
      if (offset < start + growth + text.length) return { ...relation.table.at };
      growth += text.length - (end - start);
    }
    return locate(offset - growth);
  };
}
