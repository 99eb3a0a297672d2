/** What becomes of a record that cannot be read: `bad_records_action`. */
import { HeadraceError } from '../errors.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Options } from '../options.ts';

const ACTIONS = ['FAIL', 'FORCE', 'IGNORE', 'REDIRECT'] as const;

export type BadRecordsAction = (typeof ACTIONS)[number];

const SPARK_MODES = ['PERMISSIVE', 'DROPMALFORMED', 'FAILFAST'] as const;
/** The first is what the mode means by itself. */
const ACTIONS_OF_MODE: Record<(typeof SPARK_MODES)[number], readonly BadRecordsAction[]> = {
  PERMISSIVE: ['FORCE'],
  DROPMALFORMED: ['IGNORE', 'REDIRECT'],
  FAILFAST: ['FAIL'],
};

export function streamAction(options: Options): BadRecordsAction | undefined {
  return options.choice('bad_records_action', ACTIONS);
}

/** A table may say it with the `mode` of Spark's readers too. */
export function badRecordsAction(options: Options): BadRecordsAction | undefined {
  const [action, mode] = [streamAction(options), options.choice('mode', SPARK_MODES)];
  if (mode === undefined) return action;
  const meant = ACTIONS_OF_MODE[mode];
  if (action === undefined || meant.includes(action)) return action ?? meant[0];
  throw options.invalid('mode', `means 'bad_records_action'='${meant[0]}', and that is '${action}'. Keep one`);
}

/** `alternative` completes "Fix the file, or ...". A message has bytes and no line, and cannot be changed. */
export function applyAction(action: BadRecordsAction, origin: string, record: BadRecord, alternative: string) {
  if (action !== 'FAIL') return action === 'FORCE' ? 'null' : 'drop';
  const remedy = record.line === undefined && record.bytes.length > 0 ? "Check the table's columns" : 'Fix the file';
  throw new HeadraceError('BAD_DATA', `${describeBadRecord(origin, record)} ${remedy}, or ${alternative}.`);
}

export function describeBadRecord(origin: string, { line, column, cause }: BadRecord): string {
  return `${origin}${line === undefined ? '' : ` line ${line}`}${column === undefined ? '' : `, column "${column}"`}: ${cause}.`;
}
