/** Lays a result out as a table, CSV or JSON lines, a page at a time, so that no result need fit in memory. */
import type { Column, JsonRow } from '../client/index.ts';
import { textOf } from '../client/reply.ts';
import type { OutputFormat } from './arguments.ts';
import { table } from './table-layout.ts';
import { lines, printable } from './terminal.ts';

export interface Layout {
  /** The first page brings the header, even if it is empty. */
  page(rows: readonly JsonRow[]): string;
  end(): string;
}

/** `room` is the width of the terminal, if the text goes to one. */
type LayoutOf = (columns: readonly Column[], room?: number) => Layout;

export const LAYOUTS: Readonly<Record<OutputFormat, LayoutOf>> = { table, csv, json };

function json(columns: readonly Column[]): Layout {
  const keys = columns.map(({ name }) => JSON.stringify(name));
  const object = (row: JsonRow) => printable(`{${row.map((value, i) => `${keys[i]}:${value}`).join(',')}}`);
  return { page: (rows) => lines(rows.map(object)), end: () => '' };
}

function csv(columns: readonly Column[]): Layout {
  let header = [columns.map(({ name }) => csvField(name)).join(',')];
  return {
    page(rows) {
      const text = lines([...header, ...rows.map((row) => row.map(textOf).map(csvField).join(','))]);
      header = [];
      return text;
    },
    end: () => '',
  };
}

/** NULL is nothing at all, and the empty string is `""`. */
function csvField(text: string | null): string {
  if (text === null) return '';
  return /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
