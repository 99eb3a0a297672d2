/** Batch queries: binds a query to its tables as they are now, and runs it. */

import { getTable } from '../catalog/tables.ts';
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { applyAction, badRecordsAction } from '../connectors/bad-records.ts';
import type { ReadObserver } from '../connectors/connector.ts';
import { type ExternalTable, locationOf } from '../connectors/definition.ts';
import { connectorFor, isChangelog } from '../connectors/registry.ts';
import { optionsOf, withZone } from '../connectors/table-options.ts';
import { analyze, type Schemas } from '../engine/analyze.ts';
import { execute } from '../engine/execute.ts';
import type { Plan } from '../engine/plan.ts';
import { inZone } from '../engine/session-zone.ts';
import { HeadraceError } from '../errors.ts';
import { spillTo } from '../platform/result-pages.ts';
import type { Name, Query, TableRelation } from '../sql/ast.ts';
import { expiredVersion } from '../table/history.ts';
import { floorOf } from '../table/readers.ts';
import { openScan } from '../table/scan.ts';
import { scanOptions } from '../table/table-options.ts';
import { noVersions, versionOf } from './history.ts';
import { type Readable, withKindColumn } from './query-changelog.ts';
import { checkTime, type Result, type Session } from './session.ts';

/** `adapt` changes the plan before it runs. */
export function runQuery(session: Session, query: Query, adapt = (plan: Plan) => plan, keepAlive?: () => unknown) {
  return runPlan(session, query.tables, (schemas) => adapt(analyze(query, schemas)), keepAlive);
}

/** Nothing is read until the batches are asked for. `keepAlive` is then awaited now and then. */
export async function runPlan(
  session: Session,
  relations: readonly TableRelation[],
  planOf: (schemas: Schemas) => Plan,
  keepAlive?: () => unknown,
): Promise<Result & { readonly plan: Plan }> {
  const tables = new Map<Name, Readable>();
  // Uses of one table see one version of it, unless they ask for another.
  const current = new Map<string, Readable>();
  for (const from of new Set(relations)) {
    const key = from.table.name.toLowerCase();
    const known = from.asOf ? undefined : current.get(key);
    const opened = known && !from.options ? known : await openReadable(session, from);
    tables.set(from.table, known ?? opened);
    if (!from.asOf) current.set(key, known ?? opened);
  }
  const tableNamed = (name: Name) => tables.get(name) as Readable;
  const plan = inZone(session.settings.zone, () => planOf((name) => tableNamed(name).schema));
  const tick = () => {
    checkTime(session);
    return keepAlive?.();
  };

  async function* scan(_: string, request: ScanRequest, table: Name): AsyncGenerator<Batch> {
    for await (const batch of tableNamed(table).scan(request)) {
      await tick();
      yield batch;
    }
  }
  return {
    plan,
    schema: plan.schema,
    batches: execute(plan, { scan, tick, now: session.platform.clock.now(), spill: spillTo(session.platform) }),
  };
}

async function openReadable(session: Session, { table: name, options, asOf }: TableRelation): Promise<Readable> {
  const { platform } = session;
  const { table } = await getTable(platform, name);
  if (table.kind === 'managed') {
    const location = locationOf(table, platform.config);
    const scan = await openScan(
      platform.objects,
      location,
      asOf && (await versionOf(platform, location, asOf, session.settings.zone)),
    );
    // Below the floor, a log file may be a stalled writer's stray.
    if (asOf && scan.head.version < (await floorOf(platform, scan))) {
      throw await expiredVersion(platform.objects, location, scan.head.version);
    }
    // A hint says how to stream, so here it is only checked.
    if (options) scanOptions(scan, options);
    return scan;
  }
  if (asOf) throw noVersions(name);
  if (options) {
    const message = `Table "${name.name}" is external, and takes no OPTIONS hint. Set its options with ALTER TABLE.`;
    throw new HeadraceError('UNSUPPORTED', message, name.at);
  }
  const files: Readable = { schema: table.columns, scan: (request) => scanExternal(session, table, request) };
  return isChangelog(table) ? withKindColumn(files, name) : files;
}

/** A query has nowhere to redirect to, so it follows the table's `bad_records_action` and says how many it met. */
async function* scanExternal(session: Session, table: ExternalTable, request: ScanRequest): AsyncGenerator<Batch> {
  const action = badRecordsAction(optionsOf(table)) ?? 'FAIL';
  let badRecords = 0;
  const observer: ReadObserver = {
    badRecord(origin, record) {
      const outcome = applyAction(action, origin, record, "give the table 'bad_records_action'='IGNORE' or 'FORCE'");
      badRecords++;
      return outcome;
    },
    warn: session.warn,
    tick: async () => checkTime(session),
  };
  try {
    yield* connectorFor(table).scan(session.platform, withZone(session.settings.zone, table), request, observer);
  } finally {
    const fate = action === 'FORCE' ? 'read with NULLs' : 'left out';
    if (badRecords > 0) session.warn(`Bad records of table "${table.name}" that were ${fate}: ${badRecords}.`);
  }
}
