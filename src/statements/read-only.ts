/** What a read-only token may run. The switch has no default, so a new kind of statement must be classed to compile. */
import type { Statement } from '../sql/ast.ts';

export function onlyReads(statement: Statement): boolean {
  switch (statement.kind) {
    // Checking a stream opens its sink.
    case 'explain':
      return statement.statement.kind !== 'startStream';
    case 'query':
    case 'describeHistory':
    case 'showProperties':
    case 'showFunctions':
    case 'describeFunction':
    case 'showTables':
    case 'showViews':
    case 'describeTable':
    case 'showStreams':
    case 'describeStream':
    case 'showBadRecords':
    // A setting lives in the client.
    case 'set':
      return true;
    case 'insert':
    case 'merge':
    case 'createView':
    case 'dropView':
    case 'createTable':
    case 'dropTable':
    case 'update':
    case 'delete':
    case 'truncate':
    case 'alterTable':
    case 'optimize':
    case 'vacuum':
    case 'startStream':
    case 'stopStream':
    case 'dropStream':
    // It adds to the stream's backlog and wakes it.
    case 'awaitStream':
      return false;
  }
}
