/** CREATE TABLE AS SELECT: a CREATE and an INSERT, and a DROP if the INSERT fails. */
import { findTable } from '../catalog/tables.ts';
import { hasVoid } from '../columns/vector.ts';
import { HeadraceError } from '../errors.ts';
import type { Query, StatementOf } from '../sql/ast.ts';
import { unsupported } from '../sql/diagnosis.ts';
import { refuseRepeats } from '../sql/grammar/names.ts';
import { createTable } from './create-table.ts';
import { dropTable } from './drop-table.ts';
import { insert } from './insert.ts';
import { runQuery } from './query.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { refuseEndlessInsert } from './streaming-query.ts';
import { designTable } from './table-design.ts';

export async function createTableAs(
  session: Session,
  statement: StatementOf<'createTable'>,
  query: Query,
): Promise<Result> {
  const { platform } = session;
  const { table: name, at } = statement;
  refuseEndlessInsert(session, query);
  if (statement.ifNotExists && (await findTable(platform, name.name))) return NO_ROWS;
  const { schema } = await runQuery(session, query);
  const columns = schema.map((field) => ({ name: field.name, type: field.type, at: name.at }));
  refuseRepeats(columns, 'Column');
  const untyped = columns.find(({ type }) => hasVoid(type));
  if (untyped)
    throw new HeadraceError('TYPE_MISMATCH', `Column "${untyped.name}" has a NULL of no type. Add a CAST.`, at);
  const design = designTable(session, { ...statement, columns });
  if (design.kind === 'external' || design.table.location !== undefined) {
    throw unsupported(
      "CREATE TABLE AS SELECT with a LOCATION or a 'format'",
      at,
      'Create the table, then INSERT INTO it.',
    );
  }
  await createTable(session, statement, design);
  const ours = async () => {
    const entry = await findTable(platform, name.name);
    return entry?.table.id === design.table.id ? entry : undefined;
  };
  const entry = await ours();
  if (!entry) return NO_ROWS;
  try {
    if (entry.ownsFiles) return await insert(session, { kind: 'insert', table: name, query });
    throw new HeadraceError(
      'CONFLICT',
      `The folder of table "${name.name}" holds a table already. Use another name.`,
      name.at,
    );
  } catch (error) {
    if (await ours()) await dropTable(session, { kind: 'dropTable', table: name, ifExists: true, at });
    throw error;
  }
}
