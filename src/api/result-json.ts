/** A result as pages of JSON. The text is built by hand, since a BIGINT's digits must not pass through a number. */

import type { Batch } from '../columns/batch.ts';
import { valueToJson } from '../columns/render.ts';
import type { Zone } from '../columns/text/zone.ts';
import { type Schema, typeName } from '../columns/types.ts';
import { fromUtf8, utf8, valueAt } from '../columns/values.ts';
import { bytesIn, type Vector } from '../columns/vector.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { pageNames, readPage, writePage } from '../platform/result-pages.ts';
import type { Result, StreamingResult } from '../statements/session.ts';

const ROWS_PER_PAGE = 10_000;
/** A Lambda reply holds 6 MB, and a character may take three bytes. */
const CHARACTERS_PER_PAGE = 1 << 20;
/** Twice the longest record of a file. */
const MAX_ROW_MB = 32;

/**
 * Runs the result to its end, and returns its first page. `warnings` is read only then. The first pages of one reply
 * share a page's room, of which `spent` characters are gone.
 */
export async function firstPage(
  platform: Platform,
  result: Result,
  zone: Zone,
  warnings: ReadonlySet<string>,
  spent: number,
): Promise<string> {
  const columns = columnsJson(result.schema);
  const nameOf = pageNames(platform);
  let first = '';
  let page = 0;
  for await (const { rows, isLast } of pagesOf(result, zone, spent)) {
    const members = `"columns":${columns},"rows":[${rows.join(',')}]${isLast ? '' : `,"next":"${nameOf(page + 1)}"`}`;
    if (page === 0) first = members;
    else await writePage(platform, nameOf(page), utf8(`{${members}}`));
    page++;
  }
  return `{${first}${warnings.size > 0 ? `,"warnings":${JSON.stringify([...warnings])}` : ''}}`;
}

/** Nothing is stored: the cursor says where to go on. */
export async function streamingPage(result: StreamingResult, spent = 0): Promise<string> {
  const rows: string[] = [];
  let characters = spent;
  for await (const batch of result.page(() => isFull(rows, characters))) {
    for (let row = 0; row < batch.length; row++) {
      rows.push(rowJson(result.schema, batch, row, result.zone));
      characters += rows[rows.length - 1].length;
    }
  }
  const next = await result.next();
  const members = `"columns":${columnsJson(result.schema)},"rows":[${rows.join(',')}],"streaming":true`;
  return `{${members}${next === undefined ? '' : `,"next":"${next}"`}}`;
}

export async function pageAt(platform: Platform, cursor: string): Promise<string> {
  const page = await readPage(platform, cursor);
  if (page) return fromUtf8(page);
  throw new HeadraceError(
    'NOT_FOUND',
    'The cursor is unknown or has expired: a result is kept for an hour. Run the query again.',
  );
}

async function* pagesOf({ schema, batches }: Result, zone: Zone, spent: number) {
  let rows: string[] = [];
  let characters = spent;
  for await (const batch of batches) {
    for (let row = 0; row < batch.length; row++) {
      if (isFull(rows, characters)) {
        yield { rows, isLast: false };
        rows = [];
        characters = 0;
      }
      const text = rowJson(schema, batch, row, zone);
      rows.push(text);
      characters += text.length;
    }
  }
  yield { rows, isLast: true };
}

function isFull(rows: readonly string[], characters: number): boolean {
  return rows.length >= ROWS_PER_PAGE || characters >= CHARACTERS_PER_PAGE;
}

function columnsJson(schema: Schema): string {
  return JSON.stringify(schema.map(({ name, type }) => ({ name, type: typeName(type) })));
}

/** What rows `start` to `end` hold, with the names that JSON repeats for every struct. */
function weightOf(vector: Vector, start: number, end: number): number {
  if (vector.layout === 'list') return weightOf(vector.items, vector.offsets[start], vector.offsets[end]);
  if (vector.layout !== 'struct' || vector.type.kind !== 'struct') return bytesIn(vector, start, end);
  const { fields } = vector.type;
  return vector.fields.reduce(
    (sum, field, i) => sum + weightOf(field, start, end) + fields[i].name.length * (end - start),
    0,
  );
}

function rowJson(schema: Schema, { columns }: Batch, row: number, zone: Zone): string {
  if (columns.reduce((sum, column) => sum + weightOf(column, row, row + 1), 0) > MAX_ROW_MB << 20) {
    const message = `A row of the result is over ${MAX_ROW_MB} MB. Select less of it, or INSERT it into a table.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message);
  }
  return `[${schema.map(({ type }, column) => valueToJson(type, valueAt(columns[column], row), zone)).join(',')}]`;
}
