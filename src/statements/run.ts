/** Runs one statement. */

import { STRING } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Statement, StatementOf } from '../sql/ast.ts';
import { alterTable } from './alter-table.ts';
import { awaitStream, dropStream, stopStream } from './control-stream.ts';
import { createTable } from './create-table.ts';
import { createTableAs } from './create-table-as.ts';
import { dropTable } from './drop-table.ts';
import { truncate, updateOrDelete } from './edit-rows.ts';
import { explain } from './explain.ts';
import { describeHistory } from './history.ts';
import { insert } from './insert.ts';
import { editWithSubqueries, merge } from './merge.ts';
import { optimize } from './optimize.ts';
import { overwrite } from './overwrite.ts';
import { runQuery } from './query.ts';
import { onlyReads } from './read-only.ts';
import { NO_ROWS, type Result, resultOf, type Session, type StreamingResult, schemaOf } from './session.ts';
import { SETTING_NAMES, settingNamed } from './settings.ts';
import { describeFunction, showFunctions } from './show-functions.ts';
import { describeStream, showBadRecords, showStreams } from './show-streams.ts';
import { describeTable, showProperties, showTables } from './show-tables.ts';
import { startStream } from './start-stream.ts';
import { refuseEndlessInsert, startStreamingQuery } from './streaming-query.ts';
import { vacuum } from './vacuum.ts';
import { withViews } from './view-expansion.ts';
import { createView, describeView, dropView, showViews } from './views.ts';

export async function runStatement(session: Session, written: Statement): Promise<Result | StreamingResult> {
  const statement = written.kind === 'createView' ? written : await withViews(session.platform, written);
  if (session.readOnly && !onlyReads(statement)) {
    throw new HeadraceError(
      'ACCESS_DENIED',
      'A read-only token can only query, SHOW and DESCRIBE. Use an admin token.',
    );
  }
  switch (statement.kind) {
    case 'query':
      return (await startStreamingQuery(session, statement)) ?? runQuery(session, statement.query);
    case 'insert':
      refuseEndlessInsert(session, statement.query);
      return statement.overwrite ? overwrite(session, statement) : insert(session, statement);
    case 'merge':
      refuseEndlessInsert(session, statement);
      return merge(session, statement);
    case 'explain':
      return explain(session, statement);
    case 'createView':
      return createView(session, statement);
    case 'dropView':
      return dropView(session, statement);
    case 'showViews':
      return showViews(session);
    case 'createTable':
      return statement.query ? createTableAs(session, statement, statement.query) : createTable(session, statement);
    case 'dropTable':
      return dropTable(session, statement);
    case 'update':
    case 'delete':
      return statement.tables ? editWithSubqueries(session, statement) : updateOrDelete(session, statement);
    case 'truncate':
      return truncate(session, statement);
    case 'alterTable':
      return alterTable(session, statement);
    case 'optimize':
      return optimize(session, statement);
    case 'vacuum':
      return vacuum(session, statement);
    case 'describeHistory':
      return describeHistory(session, statement);
    case 'showProperties':
      return showProperties(session, statement);
    case 'showFunctions':
      return showFunctions(statement);
    case 'describeFunction':
      return describeFunction(statement);
    case 'showTables':
      return showTables(session);
    case 'describeTable':
      return (await describeView(session, statement)) ?? describeTable(session, statement);
    case 'startStream':
      return startStream(session, statement);
    case 'stopStream':
      return stopStream(session, statement);
    case 'dropStream':
      return dropStream(session, statement);
    case 'awaitStream':
      return awaitStream(session, statement);
    case 'showStreams':
      return showStreams(session, statement);
    case 'describeStream':
      return describeStream(session, statement);
    case 'showBadRecords':
      return showBadRecords(session, statement);
    case 'set':
      return set(session, statement);
  }
}

/** Without a value it shows that setting, and without a key all of them. */
function set({ settings }: Session, { key, value }: StatementOf<'set'>): Result {
  if (key && value !== undefined) {
    settings.set(key.name, value, key.at);
    return NO_ROWS;
  }
  const names = key ? [settingNamed(key.name, key.at)] : SETTING_NAMES;
  const rows = names.map((name) => [name, settings.get(name) ?? null]);
  return resultOf(schemaOf({ key: STRING, value: STRING }), rows);
}
