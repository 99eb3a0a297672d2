/** CREATE VIEW, DROP VIEW, SHOW VIEWS, and DESCRIBE of a view. */
import { findTable } from '../catalog/tables.ts';
import { findView, listViews, type View, viewKey } from '../catalog/views.ts';
import { type Schema, STRING, typeName } from '../columns/types.ts';
import { didYouMean, HeadraceError } from '../errors.ts';
import { deleteItem, fitsItem, updateItem } from '../platform/stored.ts';
import type { StatementOf } from '../sql/ast.ts';
import { refuseRepeats } from '../sql/grammar/names.ts';
import { quoted, substituted } from '../sql/substitution.ts';
import { checkName } from './names.ts';
import { runQuery } from './query.ts';
import { NO_ROWS, type Result, resultOf, type Session, schemaOf } from './session.ts';
import { DESCRIPTION } from './show-tables.ts';
import { withViews } from './view-expansion.ts';

type CreateView = StatementOf<'createView'>;

export async function createView(session: Session, statement: CreateView): Promise<Result> {
  const { platform } = session;
  const { name, at } = statement.view;
  checkName('view', statement.view);
  if (await findTable(platform, name)) {
    if (statement.ifNotExists) return NO_ROWS;
    throw new HeadraceError('ALREADY_EXISTS', `"${name}" is a table. Give the view another name.`, at);
  }
  if (statement.ifNotExists && (await findView(platform, name))) return NO_ROWS;
  const { query } = (await withViews(platform, statement, statement.view)) as CreateView;
  const view = viewOf(statement, (await runQuery(session, query)).schema, platform.uuid());
  if (!fitsItem(view)) {
    throw new HeadraceError('LIMIT_EXCEEDED', `View "${name}" is too long for the catalog. Split it into several.`, at);
  }
  const stored = await updateItem<View>(platform, viewKey(name), (old) =>
    old && !statement.replace ? undefined : view,
  );
  if (stored?.value.id === view.id || statement.ifNotExists) return NO_ROWS;
  throw new HeadraceError('ALREADY_EXISTS', `View "${name}" already exists. Write CREATE OR REPLACE VIEW.`, at);
}

/** As in Spark, its columns are those of today, whatever a `*` in it comes to stand for. */
function viewOf(
  { view, columns: listed, comment, query, span, written }: CreateView,
  schema: Schema,
  id: string,
): View {
  if (listed && listed.length !== schema.length) {
    const message = `View "${view.name}" names ${listed.length} columns, and its query gives ${schema.length}. Make them match.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, view.at);
  }
  const columns = schema.map(({ name, type }, i) => ({ name: listed?.[i].name ?? name, type }));
  refuseRepeats(
    columns.map(({ name }) => ({ name, at: view.at })),
    'Column',
  );
  const sql = written?.sql ?? '';
  // Otherwise a name from WITH in the query that reads the view could hide a table.
  const qualified = [...new Set(query.tables)].map((relation) => ({
    relation,
    text: `default.${quoted(relation.table.name)}`,
  }));
  const inner = `(${substituted(sql, qualified, span.start, span.end)}) AS ${quoted(view.name)}`;
  const byName =
    new Set(schema.map(({ name }) => name.toLowerCase())).size === schema.length && schema.every(({ name }) => name);
  const names = columns.map(({ name }) => quoted(name));
  const select = byName
    ? `SELECT ${schema.map(({ name }, i) => `${quoted(name)} AS ${names[i]}`).join(', ')} FROM ${inner}`
    : `SELECT * FROM ${inner} (${names.join(', ')})`;
  return { format: 1, id, name: view.name, text: sql.slice(span.start, span.end), sql: select, columns, comment };
}

export async function dropView({ platform }: Session, { view, ifExists }: StatementOf<'dropView'>): Promise<Result> {
  const { name, at } = view;
  if (await findView(platform, name)) await deleteItem<View>(platform, viewKey(name));
  else if (await findTable(platform, name))
    throw new HeadraceError('INVALID_ARGUMENT', `"${name}" is a table. Use DROP TABLE.`, at);
  else if (!ifExists) {
    const hint = didYouMean(
      name,
      (await listViews(platform)).map((each) => each.name),
    );
    throw new HeadraceError('NOT_FOUND', `View "${name}" does not exist.${hint}`, at);
  }
  return NO_ROWS;
}

export async function showViews({ platform }: Session): Promise<Result> {
  const rows = (await listViews(platform)).map(({ name, text }) => [name, text]);
  return resultOf(schemaOf({ name: STRING, query: STRING }), rows);
}

/** `undefined` if the name is no view's. */
export async function describeView({ platform }: Session, { table, extended }: StatementOf<'describeTable'>) {
  const view = await findView(platform, table.name);
  if (!view) return undefined;
  const facts = [
    ['# View', ''],
    ['Name', view.name],
    ['Query', view.text],
    ...(view.comment ? [['Comment', view.comment]] : []),
  ];
  const rows = [...view.columns.map(({ name, type }) => [name, typeName(type)]), ...(extended ? facts : [])];
  return resultOf(
    DESCRIPTION,
    rows.map((row) => [...row, null]),
  );
}
