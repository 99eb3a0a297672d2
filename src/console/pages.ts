/** A reply of `POST /v1/sql` as the page shows it: each value as text, or null. */
import { readSqlReply, textOf } from '../client/reply.ts';
import type { Column, Page as SentPage, Settings } from '../client/types.ts';

export type { Column, Settings };
export type Row = readonly (string | null)[];

export interface Page extends Omit<SentPage, 'rows'> {
  readonly rows: readonly Row[];
  readonly warnings: readonly string[];
  readonly settings: Settings;
}

export function pageOf(text: string): Page {
  const reply = readSqlReply(text);
  if (!reply) throw new Error("The answer is not Headrace's.");
  const { page, warnings, settings } = reply;
  return { ...page, rows: page.rows.map((row) => row.map(textOf)), warnings, settings };
}
