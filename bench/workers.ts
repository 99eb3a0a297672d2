/** The ingest benchmark with two local workers against one. */
import { type Benchmark, measurement } from './measurement.ts';
import { headraceWith, onEach } from './system-contenders.ts';
import { ingestRate, ingestShape } from './system-ingest.ts';

const workers: Benchmark = async ({ quick }) => {
  const [one, two] = await onEach([headraceWith(1), headraceWith(2)], (trial) => ingestRate(trial, ingestShape(quick)));
  const peer = { name: 'one worker', value: one };
  return [measurement({ work: 'Ingest with two workers', unit: 'rows/s', ours: two, peer, target: { atLeast: 1.6 } })];
};

export default workers;
