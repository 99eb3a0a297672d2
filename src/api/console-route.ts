/** `GET /v1/console`: all that the console keeps asking for, in one request that opens no source and no table. */
import { createRoute, z } from '@hono/zod-openapi';
import { version } from '../../package.json';
import { listViews } from '../catalog/views.ts';
import type { Overview, StreamOverview } from '../console/overview.ts';
import { operationOf, triggerText } from '../statements/show-streams.ts';
import { tableSummaries } from '../statements/show-tables.ts';
import { allStreams, type Stream } from '../stream/lookup.ts';
import { FAILURES, json, router, SECURITY } from './routing.ts';

function overviewOf({ entry, checkpoint }: Stream, now: number): StreamOverview {
  const { name, status, definition, startedAt, totals, recent, error } = checkpoint;
  const { trigger } = definition.settings;
  const { lag_seconds, dollars_per_month } = operationOf(entry, now);
  return {
    name,
    status,
    startedAt,
    trigger: triggerText(trigger),
    intervalMs: trigger.kind === 'ProcessingTime' ? trigger.milliseconds : undefined,
    sources: definition.sources.map((table) => table.name),
    joined: definition.joined?.map((table) => table.name) ?? [],
    sink: definition.sink.name,
    error: error ?? entry.fault?.message ?? null,
    lagSeconds: lag_seconds,
    dollarsPerMonth: dollars_per_month,
    outputRows: totals.outputRows,
    badRecords: totals.badRecords,
    recent: recent.map(({ batch, startedAt, milliseconds, inputRows, outputRows, badRecords }) => ({
      batch,
      startedAt,
      milliseconds,
      inputRows,
      outputRows,
      badRecords,
    })),
  };
}

export const consoleRoute = router();

consoleRoute.openapi(
  createRoute({
    method: 'get',
    path: '/console',
    summary: 'What the console shows',
    security: SECURITY,
    responses: { 200: json('For the console alone: it may change with any release.', z.unknown()), ...FAILURES },
  }),
  async ({ env: { platform }, get, json }) => {
    const [streams, tables, views] = await Promise.all([
      allStreams(platform),
      tableSummaries(platform),
      listViews(platform),
    ]);
    const now = platform.clock.now();
    const overview: Overview = {
      version,
      now,
      readOnly: get('readOnly'),
      streams: streams.map((stream) => overviewOf(stream, now)),
      tables: tables.map(({ name, kind, format }) => ({ name, kind, format })),
      views: views.map(({ name, text }) => ({ name, query: text })),
    };
    return json(overview, 200, { 'cache-control': 'no-store' });
  },
);
