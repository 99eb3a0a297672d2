/** A stream's event time, which moves only between batches. Times are milliseconds since 1970, absent until there is one. */

export interface EventTime {
  /** How far each input with a WATERMARK has got. */
  readonly inputs: readonly (number | null)[];
  /** The least of those, and never less than before. The next batch closes the windows that end by it. */
  readonly watermark?: number;
  /** The watermark that the last batch ran with. */
  readonly applied?: number;
  /** The query closes nothing, so the watermark waits for the next batch that has input. */
  readonly waits?: boolean;
}

export const NO_TIME = Number.NEGATIVE_INFINITY;

const stored = (time: number) => (time === NO_TIME ? undefined : time);

/** `reached` has, by input, what a batch's operators reported. */
export function eventTimeAfter(before: EventTime | undefined, reached: readonly [number, number | null][]): EventTime {
  const times = new Map<number, number>();
  for (const [input, time] of reached) {
    times.set(input, Math.max(times.get(input) ?? before?.inputs[input] ?? NO_TIME, time ?? NO_TIME));
  }
  const length = Math.max(-1, ...times.keys()) + 1;
  const least = times.size > 0 ? Math.min(...times.values()) : NO_TIME;
  return {
    inputs: Array.from({ length }, (_, input) => stored(times.get(input) ?? NO_TIME) ?? null),
    watermark: stored(Math.max(before?.watermark ?? NO_TIME, least)),
    applied: before?.watermark,
  };
}

/** Whether a batch is due even with no input, to close what the watermark has passed. */
export function isBehind(eventTime: EventTime | undefined): boolean {
  return !eventTime?.waits && (eventTime?.applied ?? NO_TIME) < (eventTime?.watermark ?? NO_TIME);
}
