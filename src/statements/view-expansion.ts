/** Replaces each view in a statement by its query. The text that a stream or a cursor then keeps needs no catalog. */
import { findView } from '../catalog/views.ts';
import { sameName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Name, Statement, TableRelation } from '../sql/ast.ts';
import { unsupported } from '../sql/diagnosis.ts';
import { MAX_CHARACTERS, parseAgain, parseQuery } from '../sql/parse.ts';
import { quoted, type Substitution, substituted } from '../sql/substitution.ts';

const MAX_DEPTH = 30;

/** `defining` is the view that the statement makes, which it must not read. */
export async function withViews(platform: Platform, statement: Statement, defining?: Name): Promise<Statement> {
  const expansions = new Map<string, string | undefined>();

  /** `path` are the views being expanded, and `at` is where the statement names the first. */
  async function expand(name: string, path: readonly string[], at: Name['at']): Promise<string | undefined> {
    if (path.some((outer) => sameName(outer, name))) {
      const message = `A view cannot read itself: ${[...path, name].join(' reads ')}. Read a table instead.`;
      throw new HeadraceError('INVALID_ARGUMENT', message, at);
    }
    if (expansions.has(name.toLowerCase())) return expansions.get(name.toLowerCase());
    const view = await findView(platform, name);
    if (view && path.length >= MAX_DEPTH) {
      throw new HeadraceError('LIMIT_EXCEEDED', `Views nest more than ${MAX_DEPTH} deep. Flatten them.`, at);
    }
    const sql =
      view && substituted(view.sql, await substitutionsIn(parseQuery(view.sql).tables, [...path, view.name], at));
    expansions.set(name.toLowerCase(), sql);
    return sql;
  }

  async function substitutionsIn(tables: readonly TableRelation[], path: readonly string[], outer?: Name['at']) {
    const found: Substitution[] = [];
    let length = 0;
    for (const relation of new Set(tables)) {
      const { table, alias, options, asOf } = relation;
      const at = outer ?? table.at;
      const sql = await expand(table.name, path, at);
      if (sql === undefined) continue;
      if (options || asOf) throw unsupported('A hint or AS OF on a view', at, 'Put it on the table inside.');
      found.push({ relation, text: alias ? `(${sql})` : `(${sql}) AS ${quoted(table.name)}` });
      length += sql.length;
      if (length <= MAX_CHARACTERS) continue;
      throw new HeadraceError(
        'LIMIT_EXCEEDED',
        `The views come to more than ${MAX_CHARACTERS} characters. Read fewer.`,
        at,
      );
    }
    return found;
  }

  if (!statement.written) return statement;
  const substitutions = await substitutionsIn(statement.written.tables, defining ? [defining.name] : []);
  return substitutions.length === 0 ? statement : parseAgain(statement.written, substitutions);
}
