/** A table's past: DESCRIBE HISTORY, and the version that AS OF names. */

import { getTable } from '../catalog/tables.ts';
import { UTC } from '../columns/text/zone.ts';
import { BIGINT, mapOf, STRING, TIMESTAMP } from '../columns/types.ts';
import { valueAt } from '../columns/values.ts';
import { locationOf } from '../connectors/definition.ts';
import { Binder } from '../engine/analyzer/binder.ts';
import { Scope } from '../engine/analyzer/scope.ts';
import { cast } from '../engine/cast/cast.ts';
import { compile } from '../engine/compile.ts';
import { inZone } from '../engine/session-zone.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { AsOf, Name, StatementOf } from '../sql/ast.ts';
import { storedBounds } from '../table/commit-lock.ts';
import { openTable } from '../table/delta-table.ts';
import { history, versionAt } from '../table/history.ts';
import { floorOf } from '../table/readers.ts';
import { type Result, resultOf, type Session, schemaOf } from './session.ts';

const TEXTS = mapOf(STRING, STRING);
/** Named as in Spark. */
const HISTORY = schemaOf({
  version: BIGINT,
  timestamp: TIMESTAMP,
  operation: STRING,
  operationParameters: TEXTS,
  operationMetrics: TEXTS,
});

/** A number would be cast as seconds, whatever unit was meant. */
const TIME_KINDS = ['string', 'date', 'timestamp', 'timestamp_ntz'];

export async function describeHistory(
  { platform }: Session,
  statement: StatementOf<'describeHistory'>,
): Promise<Result> {
  const { table } = await getTable(platform, statement.table);
  if (table.kind === 'external') throw noVersions(statement.table);
  const location = locationOf(table, platform.config);
  const found = await history(platform.objects, location, statement.limit);
  const bounds = await storedBounds(platform, location);
  const floor = bounds ? await floorOf(platform, await openTable(platform, location)) : 0;
  const entries = found.filter(({ version }) => version >= floor);
  const rows = entries.map(({ version, timestamp, operation, parameters, metrics }) => [
    BigInt(version),
    BigInt(Math.round(timestamp)) * 1000n,
    operation,
    Object.entries(parameters),
    Object.entries(metrics),
  ]);
  return resultOf(HISTORY, rows);
}

export async function versionOf(
  { objects, clock }: Platform,
  location: string,
  asOf: AsOf,
  zone = UTC,
): Promise<number> {
  if (asOf.kind === 'version') return asOf.version;
  const now = clock.now();
  const time = inZone(zone, () => new Binder(new Scope([])).bindPerRow(asOf.time, 'TIMESTAMP AS OF'));
  const evaluate = () => valueAt(compile(cast(time, TIMESTAMP), now)({ length: 1, columns: [] }), 0);
  const micros = TIME_KINDS.includes(time.type.kind) ? inZone(zone, evaluate) : null;
  if (typeof micros !== 'bigint') {
    const message = "TIMESTAMP AS OF needs a time, such as '2026-03-01 12:00:00'.";
    throw new HeadraceError('INVALID_ARGUMENT', message, asOf.at);
  }
  const milliseconds = Number(micros / 1000n);
  if (milliseconds > now) {
    const message = `TIMESTAMP AS OF names a time to come: it is now ${new Date(now).toJSON()}. Give an earlier one.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, asOf.at);
  }
  return versionAt(objects, location, milliseconds);
}

export function noVersions({ name, at }: Name): HeadraceError {
  return new HeadraceError('UNSUPPORTED', `Table "${name}" is external, and only a managed table has versions.`, at);
}
