/** What a read-only token may run. The switch has no default, so a new kind of statement must be classed to compile. */
import type { Statement } from '../sql/ast.ts';

export function onlyReads({ kind }: Statement): boolean {
  switch (kind) {
    case 'query':
    case 'describeHistory':
    case 'showProperties':
    case 'showFunctions':
    case 'describeFunction':
    case 'showTables':
    case 'describeTable':
    case 'showStreams':
    case 'describeStream':
    case 'showBadRecords':
    // A setting lives in the client.
    case 'set':
      return true;
    case 'insert':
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
