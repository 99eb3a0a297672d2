/** Reads bytes through a text format, and gathers everything that a read tells its caller. */
import { allColumns, rowsOf } from '../../src/columns/batch.ts';
import { fromUtf8, utf8 } from '../../src/columns/values.ts';
import { FILE_START } from '../../src/formats/format.ts';
import { FORMATS } from '../../src/formats/registry.ts';
import { Options } from '../../src/options.ts';

export const schemaOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

export function readerOf(format, schema, properties = {}) {
  const lowered = Object.entries(properties).map(([key, value]) => [key.toLowerCase(), value]);
  const options = new Options(Object.fromEntries(lowered), 'table "t"');
  const reader = FORMATS.get(format)(schema, options);
  options.refuseUnknown();
  return reader;
}

export async function read(format, schema, content, properties = {}, settings = {}) {
  const { chunk = 1 << 20, action = 'drop', ...request } = settings;
  const bytes = typeof content === 'string' ? utf8(content) : content;
  let open = 0;
  const source = {
    size: bytes.length,
    read: async (start, end) => bytes.subarray(start, end),
    async *stream(start, end) {
      open++;
      try {
        for (let at = start; at < end; at += chunk) yield bytes.subarray(at, Math.min(at + chunk, end));
      } finally {
        open--;
      }
    },
  };
  const bad = [];
  const onBadRecord = ({ bytes, ...record }) => {
    bad.push({ ...record, text: fromUtf8(bytes) });
    return action;
  };
  const whole = { ...allColumns(schema), from: FILE_START, maxBytes: Infinity, final: true, onBadRecord, ...request };
  const reading = readerOf(format, schema, properties)(source, whole);
  const batches = [];
  let next = await reading.next();
  for (; !next.done; next = await reading.next()) batches.push(next.value);
  if (open > 0) throw new Error('The read left a stream open.');
  return { rows: batches.flatMap(rowsOf), bad, ...next.value };
}
