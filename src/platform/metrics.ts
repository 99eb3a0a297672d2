/** Metrics as log lines in CloudWatch's embedded format, so that they take no request. */
import type { Platform } from './platform.ts';

export const NAMESPACE = 'Headrace';

const UNITS = {
  InputRows: 'Count',
  OutputRows: 'Count',
  BadRecords: 'Count',
  BatchTime: 'Milliseconds',
  Lag: 'Seconds',
  Failures: 'Count',
  FailedStreams: 'Count',
} as const;

export type Metric = keyof typeof UNITS;

/** Of one stream, or without `stream` of the whole deployment. */
export function logMetrics(platform: Platform, values: Partial<Record<Metric, number>>, stream?: string): void {
  const { deployment } = platform.config;
  if (deployment === undefined) return;
  const dimensions = { deployment, ...(stream !== undefined && { stream }) };
  const Metrics = Object.entries(UNITS).flatMap(([Name, Unit]) => (Name in values ? [{ Name, Unit }] : []));
  const directive = { Namespace: NAMESPACE, Dimensions: [Object.keys(dimensions)], Metrics };
  const _aws = { Timestamp: Math.floor(platform.clock.now()), CloudWatchMetrics: [directive] };
  platform.log('metrics', { ...dimensions, ...values, _aws });
}
