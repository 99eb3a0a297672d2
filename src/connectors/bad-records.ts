/** What becomes of a record that cannot be read: `bad_records_action`. */
import { HeadraceError } from '../errors.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Options } from '../options.ts';

const ACTIONS = ['FAIL', 'FORCE', 'IGNORE', 'REDIRECT'] as const;

export type BadRecordsAction = (typeof ACTIONS)[number];

export function badRecordsAction(options: Options): BadRecordsAction | undefined {
  return options.choice('bad_records_action', ACTIONS);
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
