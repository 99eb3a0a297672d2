/** MERGE INTO. It reads while it holds the commit lock, and is worked out again if another writer commits first. */
import { type Batch, concatBatches, takeRows } from '../columns/batch.ts';
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from '../columns/row-kinds.ts';
import { BIGINT, sameSchema } from '../columns/types.ts';
import { isValid } from '../columns/validity.ts';
import type { Float64Vector, Int32Vector } from '../columns/vector.ts';
import { analyzeWith, planSource, type Schemas } from '../engine/analyze.ts';
import { nullableComparator } from '../engine/kernels/order.ts';
import { ACTIONS, planMerge } from '../engine/merge.ts';
import { HeadraceError } from '../errors.ts';
import type { Merge, StatementOf, TableRelation } from '../sql/ast.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { storeOptions } from '../table/table-options.ts';
import { applyChanges, changeRows, keyIsFixed } from './change-rows.ts';
import { runPlan } from './query.ts';
import { type Result, resultOf, type Session, schemaOf } from './session.ts';

/** Rows by action. */
type Counts = Record<(typeof ACTIONS)[number], number>;

export async function merge(session: Session, statement: Merge): Promise<Result> {
  const counts = await runMerge(session, statement, 'MERGE');
  const schema = schemaOf({
    num_affected_rows: BIGINT,
    num_updated_rows: BIGINT,
    num_deleted_rows: BIGINT,
    num_inserted_rows: BIGINT,
  });
  return resultOf(schema, [[totalOf(counts), counts.update, counts.delete, counts.insert].map(BigInt)]);
}

/** An UPDATE or DELETE with a subquery is a MERGE with no source. */
export async function editWithSubqueries(
  session: Session,
  statement: StatementOf<'update' | 'delete'>,
): Promise<Result> {
  const { table, alias, where: condition, tables = [], at } = statement;
  const clauses = [{ when: 'NOT MATCHED BY SOURCE', condition, action: statement, at } as const];
  const counts = await runMerge(
    session,
    { kind: 'merge', table, alias, clauses, tables },
    statement.kind.toUpperCase(),
  );
  return resultOf(schemaOf({ num_affected_rows: BIGINT }), [[BigInt(totalOf(counts))]]);
}

/** The join that finds the changes, not yet run. */
export function openMerge(session: Session, statement: Merge, table: DeltaTable, tick?: () => unknown) {
  const { primaryKey, sequenceField } = storeOptions(table);
  const identifying = primaryKey.length > 0 ? primaryKey.concat(sequenceField ?? []) : [...table.schema.keys()];
  const target: TableRelation = {
    kind: 'table',
    table: statement.table,
    alias: statement.alias,
    span: { start: 0, end: 0 },
  };
  const { source } = statement;
  const plan = (schemas: Schemas) => {
    // The scan is of the latest version. If that is past `table`, the commit loses and is tried again.
    if (!sameSchema(schemas(target.table), table.schema)) {
      throw new HeadraceError('CONFLICT', `Table "${target.table.name}" had its columns changed meanwhile. Try again.`);
    }
    return analyzeWith(schemas, (context) =>
      planMerge(
        statement,
        planSource(target, context),
        source && planSource(source.relation, context),
        identifying,
        context,
      ),
    );
  };
  return runPlan(session, [target, ...statement.tables], plan, tick);
}

const totalOf = (counts: Counts) => counts.update + counts.delete + counts.insert;

async function runMerge(session: Session, statement: Merge, operation: string): Promise<Counts> {
  let counts: Counts = { update: 0, delete: 0, insert: 0 };
  const onlyAdds = statement.clauses.every(({ action }) => action.kind === 'insert');
  await changeRows(session, statement.table, { operation, onlyAdds }, async (table, { keepAlive }) => {
    counts = { update: 0, delete: 0, insert: 0 };
    const { batches } = await openMerge(session, statement, table, keepAlive);
    const changes = changesOf(statement, table, batches, counts);
    const { actions, info } = await applyChanges(session, table, changes, keepAlive, {
      retracts: !onlyAdds,
      exact: true,
    });
    const operationMetrics = {
      numTargetRowsUpdated: `${counts.update}`,
      numTargetRowsDeleted: `${counts.delete}`,
      numTargetRowsInserted: `${counts.insert}`,
    };
    return totalOf(counts) > 0 ? { actions, info: { ...info, operationMetrics } } : undefined;
  });
  return counts;
}

/** The join gives the pairs of one target row together, and the rows to insert after all others. */
async function* changesOf({ clauses, table: name }: Merge, table: DeltaTable, rows: Result['batches'], counts: Counts) {
  const width = table.schema.length;
  const { primaryKey } = storeOptions(table);
  const matched = clauses.filter(({ when }) => when === 'MATCHED');
  const mayRepeat = matched.length === 1 && matched[0].action.kind === 'delete' && !matched[0].condition;
  let previous = -1;
  for await (const { length, columns } of rows) {
    const [actions, numbers] = columns as [Int32Vector, Float64Vector];
    const [before, after] = [columns.slice(2, 2 + width), columns.slice(2 + width)];
    const keys = primaryKey.map((column) => nullableComparator(before[column], after[column]));
    const [sources, kinds] = [new Int32Array(2 * length), new Uint8Array(2 * length)];
    let count = 0;
    const add = (source: number, kind: number) => {
      sources[count] = source;
      kinds[count++] = kind;
    };
    for (let row = 0; row < length; row++) {
      if (!isValid(actions.validity, row)) continue;
      const action = ACTIONS[actions.values[row]];
      if (action !== 'insert') {
        if (numbers.values[row] === previous && mayRepeat) continue;
        if (numbers.values[row] === previous) throw severalSources(name);
        previous = numbers.values[row];
      }
      counts[action]++;
      if (action === 'delete') add(row, DELETE);
      else if (action === 'insert') add(length + row, INSERT);
      else {
        for (let key = 0; key < keys.length; key++) {
          if (keys[key](row, row) !== 0) throw keyIsFixed({ ...name, name: table.schema[primaryKey[key]].name });
        }
        if (keys.length === 0) add(row, UPDATE_BEFORE);
        add(length + row, UPDATE_AFTER);
      }
    }
    if (count === 0) continue;
    const both = concatBatches([
      { length, columns: before },
      { length, columns: after },
    ]);
    yield { ...takeRows(both, sources.subarray(0, count)), kinds: kinds.subarray(0, count) } satisfies Batch;
  }
}

function severalSources({ name, at }: Merge['table']): HeadraceError {
  const problem = `Several source rows match one row of table "${name}", so it is not clear which should change it.`;
  return new HeadraceError(
    'INVALID_ARGUMENT',
    `${problem} Keep one for each, as with QUALIFY row_number() OVER (...) = 1.`,
    at,
  );
}
