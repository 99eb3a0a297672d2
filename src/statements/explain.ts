/** EXPLAIN: checks a statement as running it would, and shows its plan, a line a row. */

import { getTable, type Reference } from '../catalog/tables.ts';
import { STRING } from '../columns/types.ts';
import { explainPlan, indented } from '../engine/explain.ts';
import { HeadraceError } from '../errors.ts';
import type { StatementOf } from '../sql/ast.ts';
import { openInsert } from './insert.ts';
import { openExternal } from './insert-external.ts';
import { openMerge } from './merge.ts';
import { runQuery } from './query.ts';
import { type Result, resultOf, type Session, schemaOf } from './session.ts';
import { planStart } from './start-stream.ts';
import { openTarget } from './target.ts';

export async function explain(session: Session, { statement }: StatementOf<'explain'>): Promise<Result> {
  const lines = await linesOf(session, statement);
  return resultOf(
    schemaOf({ plan: STRING }),
    lines.map((line) => [line]),
  );
}

async function linesOf(session: Session, statement: StatementOf<'explain'>['statement']): Promise<readonly string[]> {
  if (statement.kind === 'query') return explainPlan((await runQuery(session, statement.query)).plan);
  const { name } = statement.table;
  if (statement.kind === 'startStream') {
    const { whole, streamed, mode } = await planStart(session, statement);
    const lines = explainPlan(whole, ({ reference }) => (streamed.has(reference) ? 'Stream' : 'Scan'));
    return [`Write each batch to ${name}, in ${mode} mode`, ...indented(lines)];
  }
  if (statement.kind === 'merge') {
    const { plan } = await openMerge(session, statement, (await openTarget(session, statement.table)).delta);
    return [`Merge into ${name}`, ...indented(explainPlan(plan))];
  }
  const { plan } = await openInsert(session, statement, await shapeOf(session, statement.table));
  return [`${statement.overwrite ? 'Overwrite' : 'Insert into'} ${name}`, ...indented(explainPlan(plan))];
}

async function shapeOf(session: Session, name: Reference) {
  const { table } = await getTable(session.platform, name);
  if (table.kind === 'managed') return (await openTarget(session, name)).delta;
  if (!session.readOnly) return (await openExternal(session, table)).shape;
  const message = `A read-only token cannot open external table "${table.name}" for writing. Use an admin token.`;
  throw new HeadraceError('ACCESS_DENIED', message, name.at);
}
