/** Runs queries over tables held in memory. */
import { batchOf, rowsOf, takeRows } from '../../src/columns/batch.ts';
import { valueToText } from '../../src/columns/render.ts';
import { analyze } from '../../src/engine/analyze.ts';
import { execute } from '../../src/engine/execute.ts';
import { parseQuery } from '../../src/sql/parse.ts';

export const NOW = Date.UTC(2018, 1, 3, 14, 32, 42, 500);

export function tableOf(schema, rows, batchSize = 3) {
  const batchAt = (_, i) => batchOf(schema, rows.slice(i * batchSize, (i + 1) * batchSize));
  return { schema, batches: Array.from({ length: Math.ceil(rows.length / batchSize) }, batchAt) };
}

export function planOf(sql, tables = {}) {
  return analyze(parseQuery(sql), ({ name }) => tables[name].schema);
}

export async function runPlan(plan, tables = {}) {
  const requests = [];
  async function* scan(table, request) {
    requests.push(request);
    for (const batch of tables[table].batches) {
      const only = (columns) => ({ length: batch.length, columns: columns.map((column) => batch.columns[column]) });
      const rows = request.filter?.select(only(request.filter.columns));
      yield rows ? takeRows(only(request.columns), rows) : only(request.columns);
    }
  }
  const batches = [];
  for await (const batch of execute(plan, { scan, now: NOW })) batches.push(batch);
  return { schema: plan.schema, rows: batches.flatMap(rowsOf), requests };
}

export async function query(sql, tables = {}) {
  return runPlan(planOf(sql, tables), tables);
}

/** Each value as CAST AS STRING gives it. */
export function textRows({ schema, rows }) {
  return rows.map((row) => row.map((value, i) => (value === null ? null : valueToText(schema[i].type, value))));
}
