/** Finds the tables that a query reads. */
import type { Query, TableRelation } from './ast.ts';

export function relationsOf({ body }: Query): TableRelation[] {
  const from = body.kind === 'select' ? body.from : body;
  return from?.kind === 'table' ? [from] : from?.kind === 'subquery' ? relationsOf(from.query) : [];
}
