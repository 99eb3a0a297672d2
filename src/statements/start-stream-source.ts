/** Which tables a START STREAM streams from, and which it joins as they stand. */

import { getTable } from '../catalog/tables.ts';
import { UTC, type Zone } from '../columns/text/zone.ts';
import { locationOf, type SourceTable, type TableDefinition } from '../connectors/definition.ts';
import { connectorFor, FORMAT_RULE, isChangelog } from '../connectors/registry.ts';
import { streamedTable } from '../connectors/table/streamed-table.ts';
import { optionsOf, streamingRole, withZone } from '../connectors/table-options.ts';
import { HeadraceError } from '../errors.ts';
import { Options } from '../options.ts';
import type { Platform } from '../platform/platform.ts';
import type { StartStream, TableRelation } from '../sql/ast.ts';
import type { JoinedTable } from '../stream/checkpoint.ts';
import { sourceNumbers } from '../stream/query.ts';
import { openTable } from '../table/delta-table.ts';
import { openScan } from '../table/scan.ts';
import { scanOptions, storeOptions } from '../table/table-options.ts';
import { noVersions, versionOf } from './history.ts';

export interface Inputs {
  readonly sources: readonly SourceTable[];
  readonly retracting: readonly number[];
  readonly joined: readonly JoinedTable[];
  readonly zone?: string;
}

export async function inputsOf(platform: Platform, { query, stream }: StartStream, zone: Zone): Promise<Inputs> {
  const read: { relation: TableRelation; table: TableDefinition }[] = [];
  for (const relation of query.tables) read.push({ relation, table: (await getTable(platform, relation.table)).table });
  if (read.length === 0)
    throw new HeadraceError('INVALID_ARGUMENT', `The query reads no table. ${FORMAT_RULE}`, stream.at);
  const candidates = read.filter(({ relation }) => !standsStill(relation));
  if (candidates.length === 0) {
    throw new HeadraceError('INVALID_ARGUMENT', "Every table has the hint 'streaming'='false'. Remove one.", stream.at);
  }
  const readsExternal = candidates.some(({ table }) => table.kind === 'external');
  const streaming = candidates.filter(({ relation: { options, asOf }, table }) => {
    if (table.kind === 'external' || Object.hasOwn(options?.values ?? {}, 'log.scan')) return true;
    return !readsExternal && !asOf && streamingRole(optionsOf(table));
  });
  // With nothing to stream, the first table is refused with its reason.
  const streamed = streaming.length > 0 ? streaming : [candidates[0]];
  const sources: SourceTable[] = [];
  const retracting: number[] = [];
  for (const [i, number] of sourceNumbers(streamed.map(({ relation }) => relation)).entries()) {
    const source = await sourceOf(platform, streamed[i].relation, streamed[i].table);
    if (number < sources.length) continue;
    sources.push(source);
    if (canRetract(source)) retracting.push(number);
  }
  const joined: JoinedTable[] = [];
  for (const [place, { relation, table }] of read.entries()) {
    if (!streamed.some((each) => each.relation === relation))
      joined.push(await joinedTable(platform, relation, table, place, zone));
  }
  return { sources, retracting, joined, ...(zone !== UTC && { zone: zone.id }) };
}

/** Whether it has the hint `OPTIONS('streaming'='false')`. */
function standsStill({ table, options }: TableRelation): boolean {
  if (options?.values.streaming === undefined) return false;
  const hint = new Options(options.values, `the hint on "${table.name}"`, options.positions);
  hint.choice('streaming', ['false']);
  hint.refuseUnknown();
  return true;
}

async function joinedTable(
  platform: Platform,
  relation: TableRelation,
  table: TableDefinition,
  place: number,
  zone: Zone,
): Promise<JoinedTable> {
  const { asOf, options } = relation;
  if (table.kind === 'external') {
    connectorFor(table);
    if (asOf) throw noVersions(relation.table);
    if (!isChangelog(table)) return { ...withZone(zone, table), place, pinned: false };
    const message = `Table "${table.name}" holds changes, and cannot be joined as it stands. Stream it into a keyed table.`;
    throw new HeadraceError('UNSUPPORTED', message, relation.table.at);
  }
  const location = locationOf(table, platform.config);
  const delta = await openScan(platform.objects, location, asOf && (await versionOf(platform, location, asOf, zone)));
  if (options && !standsStill(relation)) scanOptions(delta, options);
  return { ...streamedTable(table, delta, {}), place, pinned: asOf !== undefined };
}

async function sourceOf(platform: Platform, relation: TableRelation, table: TableDefinition): Promise<SourceTable> {
  const refusal = (problem: string) =>
    new HeadraceError('INVALID_ARGUMENT', `Table "${table.name}" ${problem}`, relation.table.at);
  if (relation.asOf) throw refusal(`is read AS OF one version, so there is nothing to stream. ${FORMAT_RULE}`);
  if (table.kind === 'external') {
    connectorFor(table);
    if (relation.options) throw refusal('is external, and takes no OPTIONS hint. Give its options in CREATE TABLE.');
    return table;
  }
  const hint = relation.options?.values ?? {};
  const delta = await openTable(platform, locationOf(table, platform.config));
  scanOptions(delta, relation.options);
  const { primaryKey: key } = storeOptions(delta);
  if (Object.hasOwn(hint, 'log.scan') || streamingRole(optionsOf(table))) {
    return { ...streamedTable(table, delta, hint), ...(key.length > 0 && { key }) };
  }
  const remedy = "To stream a managed table, write /*+ OPTIONS('log.scan'='full') */ after its name.";
  throw refusal(`has no 'format', and is not a streaming table. ${FORMAT_RULE} ${remedy}`);
}

/** Whether updates and deletes are the source's usual fare. Any other source fails the stream if one comes after all. */
function canRetract(source: SourceTable): boolean {
  return source.kind === 'external' ? isChangelog(source) : source.key !== undefined;
}
