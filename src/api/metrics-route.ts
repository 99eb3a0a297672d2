/** `GET /v1/metrics`, in Prometheus's text format. It reads what streams keep anyway. */
import { createRoute, z } from '@hono/zod-openapi';
import { dollarsPerMonth } from '../stream/cost.ts';
import { allStreams, type Stream } from '../stream/lookup.ts';
import { lagSeconds } from '../stream/schedule.ts';
import { FAILURES, router, SECURITY } from './routing.ts';

type Family = readonly [name: string, help: string, value: (stream: Stream, now: number) => number];

/** Those that end in `_total` are counters. */
const FAMILIES: readonly Family[] = [
  ['input_rows_total', 'Records read.', ({ checkpoint }) => checkpoint.totals.inputRows],
  ['output_rows_total', 'Rows written.', ({ checkpoint }) => checkpoint.totals.outputRows],
  ['bad_records_total', 'Records that could not be read.', ({ checkpoint }) => checkpoint.totals.badRecords],
  ['batches_total', 'Batches committed.', ({ checkpoint }) => checkpoint.batch],
  ['failures_total', 'Faults, dead functions and failures.', ({ entry }) => entry.failures ?? 0],
  [
    'batch_seconds',
    'What the last batch took.',
    ({ checkpoint }) => (checkpoint.recent.at(-1)?.milliseconds ?? 0) / 1000,
  ],
  ['lag_seconds', 'How long it has been behind.', ({ entry }, now) => lagSeconds(entry, now)],
  ['started', '1 while it is Started.', ({ checkpoint }) => Number(checkpoint.status === 'Started')],
  ['failed', '1 while it is Failed.', ({ checkpoint }) => Number(checkpoint.status === 'Failed')],
  [
    'dollars_per_month',
    'At list prices.',
    ({ entry }, now) => (entry.account ? dollarsPerMonth(entry.account, now) : 0),
  ],
];

function exposition(streams: readonly Stream[], now: number): string {
  const lines = FAMILIES.flatMap(([suffix, help, value]) => {
    const name = `headrace_stream_${suffix}`;
    const samples = streams.map((each) => `${name}{stream="${escaped(each.entry.name)}"} ${value(each, now)}`);
    return [`# HELP ${name} ${help}`, `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}`, ...samples];
  });
  return `${lines.join('\n')}\n`;
}

const escaped = (label: string) => label.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');

export const metricsRoute = router().openapi(
  createRoute({
    method: 'get',
    path: '/metrics',
    summary: 'Measure the streams, for Prometheus',
    security: SECURITY,
    responses: {
      200: {
        description: 'One sample of each metric for each stream.',
        content: { 'text/plain': { schema: z.string() } },
      },
      ...FAILURES,
    },
  }),
  async ({ env: { platform }, text }) =>
    text(exposition(await allStreams(platform), platform.clock.now()), 200, {
      'content-type': 'text/plain; version=0.0.4; charset=utf-8',
    }),
);
