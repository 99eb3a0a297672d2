/** One value for each recent batch, as a line or as bars. Shapes stretch with the page, and so the text is not in them. */
import { useState } from 'preact/hooks';
import { timeOfDay } from '../figures.ts';
import { Card, Empty } from '../layout.tsx';
import type { BatchOverview } from '../overview.ts';

/** So that a few batches do not make a few very wide bars. */
const FEWEST_SLOTS = 12;

interface Point {
  readonly batch: BatchOverview;
  readonly value: number;
}

/** The least round number, with a round half, that is no less than `value`. */
function ceiling(value: number): number {
  if (value <= 0) return 2;
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

/** Each value is in the middle of its slot. Without `slots`, the line runs from edge to edge. */
function Line({ values, top, slots }: { values: readonly number[]; top: number; slots?: number }) {
  const line = values.map((value, at) => `${at + 0.5},${100 - (100 * value) / top}`).join(' ');
  return (
    <svg
      viewBox={slots ? `0 0 ${slots} 100` : `0.5 0 ${values.length - 1} 100`}
      preserveAspectRatio="none"
      aria-hidden="true"
    >
      <polygon points={`0.5,100 ${line} ${values.length - 0.5},100`} />
      <polyline points={line} />
    </svg>
  );
}

export function Sparkline({ points }: { points: readonly Point[] }) {
  const values = points.map(({ value }) => value);
  return <span class="sparkline">{values.length > 1 && <Line values={values} top={Math.max(...values) || 1} />}</span>;
}

interface Props {
  readonly title: string;
  readonly shape: 'line' | 'bars';
  readonly points: readonly Point[];
  format(value: number): string;
}

export function Chart({ title, shape, points, format }: Props) {
  const [pointedAt, pointAt] = useState<number>();
  const shown = points.find(({ batch }) => batch.batch === pointedAt) ?? points.at(-1);
  if (!shown) {
    return (
      <Card title={title}>
        <Empty icon="stream" title="No batches yet" />
      </Card>
    );
  }
  const values = points.map(({ value }) => value);
  const top = ceiling(Math.max(...values));
  const slots = Math.max(points.length, FEWEST_SLOTS);
  const reading = (
    <>
      Batch {shown.batch.batch} <strong>{format(shown.value)}</strong>
    </>
  );
  const summary = `From ${format(Math.min(...values))} to ${format(Math.max(...values))} over ${values.length} batches`;
  return (
    <Card title={title} aside={reading}>
      <div class={`chart ${shape}`} role="img" aria-label={summary}>
        <div class="scale">
          <span>{format(top)}</span>
          <span>{format(top / 2)}</span>
          <span>0</span>
        </div>
        <div class="plot" style={{ '--slots': slots }} onPointerLeave={() => pointAt(undefined)}>
          {shape === 'line' && <Line values={values} top={top} slots={slots} />}
          {points.map((point) => (
            <div
              key={point.batch.batch}
              class={point === shown ? 'slot shown' : 'slot'}
              style={{ '--height': `${(100 * point.value) / top}%` }}
              onPointerEnter={() => pointAt(point.batch.batch)}
            />
          ))}
        </div>
        <div class="times" style={{ width: `${(100 * points.length) / slots}%` }}>
          <span>{timeOfDay(points[0].batch.startedAt)}</span>
          {points.length > 4 && <span>{timeOfDay(points[points.length - 1].batch.startedAt)}</span>}
        </div>
      </div>
    </Card>
  );
}
