/** From a query's syntax tree to its plan. */

import { type Schema, STRING, typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type {
  Alias,
  Expression,
  Name,
  Query,
  Range,
  Relation,
  Select,
  SetOperation,
  Subquery,
  TableRelation,
  Values,
} from '../sql/ast.ts';
import { Binder } from './analyzer/binder.ts';
import { decorrelate } from './analyzer/correlation.ts';
import { parameter } from './analyzer/domain.ts';
import { withFileNames } from './analyzer/file-names.ts';
import { liftGenerators, planLateralView } from './analyzer/generators.ts';
import { planJoin, planSetOperation } from './analyzer/joins.ts';
import { ownName } from './analyzer/names.ts';
import { planPivot } from './analyzer/pivot.ts';
import { planRange } from './analyzer/range.ts';
import { NO_COLUMNS, type PlannedSubquery, Scope, type Source, type Surroundings } from './analyzer/scope.ts';
import { planSelect } from './analyzer/select.ts';
import { liftWindows, planWatermark } from './analyzer/time-windows.ts';
import { commonType } from './coercion.ts';
import { type Bound, integerValue, sameExpression } from './expression.ts';
import { columnsIn, type Plan, type PlanOf, project } from './plan.ts';
import { sessionZone } from './session-zone.ts';

export type Schemas = (table: Name) => Schema;

interface Context extends Surroundings {
  readonly schemas: Schemas;
  /** How many times each query with a CACHE hint has been met. */
  readonly cached: Map<Query, { readers: number }>;
}

const ONE_ROW: Plan = { kind: 'values', schema: [], rows: [{ cells: [] }] };

export function analyze(query: Query, schemas: Schemas): Plan {
  return analyzeWith(schemas, (context) => planQuery(query, context));
}

/** For a statement that `planWhole` plans out of parts of queries. */
export function analyzeWith(schemas: Schemas, planWhole: (context: Context) => Plan): Plan {
  // CASE repeats its subject, which must not multiply the work on subqueries nested there.
  const planned: (PlannedSubquery & { query: Query; scope: Scope })[] = [];
  const cached: Context['cached'] = new Map();
  const planSubquery = (inner: Query, scope: Scope): PlannedSubquery => {
    const known = planned.find((each) => each.query === inner && each.scope === scope);
    if (known) return known;
    const values: Bound[] = [];
    const outer = (parts: readonly Name[]) => {
      const value = scope.resolve(parts);
      if (!value) return undefined;
      const index = values.findIndex((each) => sameExpression(each, value));
      return parameter(index < 0 ? values.push(value) - 1 : index, value.type);
    };
    const plan = decorrelate(withFileNames(planQuery(inner, { schemas, cached, outer, planSubquery })));
    return planned[
      planned.push({ id: `subquery ${planned.length + 1}`, plan, outer: values, query: inner, scope }) - 1
    ];
  };
  return decorrelate(withFileNames(planWhole({ schemas, cached, planSubquery })));
}

function planQuery(query: Query, context: Context): Plan {
  const offset = query.offset ? rowCount(query.offset, 'OFFSET') : 0;
  const count = query.limit ? rowCount(query.limit, 'LIMIT') : Number.POSITIVE_INFINITY;
  const input = planOrdered(query, offset + count, context);
  const { schema } = input;
  const plan: Plan = query.limit || query.offset ? { kind: 'limit', input, offset, count, schema } : input;
  const cache = query.body.kind === 'select' && query.body.hints?.cache;
  if (!cache) return plan;
  const shared = context.cached.get(query) ?? { readers: 0 };
  context.cached.set(query, shared);
  shared.readers++;
  return { kind: 'cache', input: plan, shared, spills: cache === 'disk', schema };
}

function planOrdered({ body, orderBy }: Pick<Query, 'body' | 'orderBy'>, top: number, context: Context): Plan {
  if (body.kind !== 'select' && orderBy.length === 0) return planBody(body, context);
  const written = body.kind === 'select' ? body : selectAll(orderBy[0].expression);
  const from = body.kind === 'select' ? body.from : body;
  const input = from ? planSource(from, context) : { plan: ONE_ROW, origins: [] };
  const windowed = liftWindows(written, orderBy, input, context);
  const { select, source } = liftGenerators(windowed.select, windowed.source, context);
  return planSelect(
    select,
    windowed.orderBy,
    top,
    source.plan,
    new Scope(source.plan.schema, source.origins, { ...context, windows: select.windows }),
  );
}

function selectAll({ at }: Expression): Select {
  return { kind: 'select', distinct: false, items: [{ expression: { kind: 'star', parts: [], at } }], groupBy: [] };
}

function planBody(body: Query['body'], context: Context): Plan {
  if (body.kind === 'select') return planOrdered({ body, orderBy: [] }, Number.POSITIVE_INFINITY, context);
  if (body.kind !== 'setOperation') return planRelation(body, context);
  return planSetOperation(body, planBody(body.left, context), planBody(body.right, context));
}

export function planSource(from: Relation | SetOperation, context: Context): Source {
  if (from.kind === 'join') {
    const left = planSource(from.left, context);
    if (from.right.kind !== 'subquery' || !from.right.lateral)
      return planJoin(from, left, planSource(from.right, context), context);
    const { query, alias } = from.right;
    const { plan, outer } = context.planSubquery(query, new Scope(left.plan.schema, left.origins, context));
    const renamed = project(plan, columnsIn(plan.schema), namesUnder(alias, plan.schema));
    return planJoin(
      from,
      left,
      { plan: renamed, origins: plan.schema.map(() => ({ table: alias?.name })) },
      context,
      outer,
    );
  }
  if (from.kind === 'pivot') return planPivot(from, planSource(from.input, context), context);
  if (from.kind === 'lateralView') return planLateralView(from, planSource(from.input, context), context);
  const plan = from.kind === 'setOperation' ? planBody(from, context) : planRelation(from, context);
  if (plan.kind === 'values' && plan.conflict) throw plan.conflict;
  const name =
    from.kind === 'setOperation' ? undefined : (from.alias ?? (from.kind === 'table' ? from.table : undefined));
  return { plan, origins: plan.schema.map(() => ({ table: name?.name })) };
}

function planRelation(relation: TableRelation | Values | Subquery | Range, context: Context): Plan {
  if (relation.kind === 'values' || relation.kind === 'range') {
    const plan = relation.kind === 'values' ? planValues(relation) : planRange(relation);
    const names = namesUnder(relation.alias, plan.schema);
    return { ...plan, schema: plan.schema.map(({ type }, i) => ({ name: names[i], type })) };
  }
  const rows =
    relation.kind === 'subquery' ? planQuery(relation.query, context) : scan(relation.table, context.schemas);
  const table = relation.kind === 'table' ? relation.table.name : undefined;
  const plan = relation.watermark ? planWatermark(relation.watermark, rows, table) : rows;
  return relation.alias?.columns
    ? project(plan, columnsIn(plan.schema), namesUnder(relation.alias, plan.schema))
    : plan;
}

function scan(table: Name, schemas: Schemas): Plan {
  const schema = schemas(table);
  return { kind: 'scan', table: table.name, reference: table, columns: schema.map((_, column) => column), schema };
}

function namesUnder(alias: Alias | undefined, schema: Schema): string[] {
  if (alias?.columns && alias.columns.length !== schema.length) {
    const message = `"${alias.name}" has ${schema.length} columns, but names ${alias.columns.length}. Name each once.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, alias.at);
  }
  return (alias?.columns ?? schema).map((column) => column.name);
}

function planValues(values: Values): PlanOf<'values'> {
  const binder = new Binder(NO_COLUMNS);
  const [first] = values.rows;
  const rows = values.rows.map(({ cells, at }, i) => {
    if (cells.length !== first.cells.length) {
      const message = `Row ${i + 1} of VALUES has ${cells.length} values, but row 1 has ${first.cells.length}. Make them match.`;
      throw new HeadraceError('INVALID_ARGUMENT', message, at);
    }
    return { cells: cells.map((cell) => binder.bindPerRow(cell.kind === 'named' ? cell.operand : cell, 'VALUES')), at };
  });
  let conflict: HeadraceError | undefined;
  const schema = first.cells.map((cell, i) => {
    const types = rows.map((row) => row.cells[i].type);
    const type = commonType(types, false);
    if (!type) {
      const mixed = [...new Set(types.map(typeName))].join(' and ');
      conflict ??= new HeadraceError('TYPE_MISMATCH', `Column ${i + 1} of VALUES mixes ${mixed}. Add a CAST.`, cell.at);
    }
    return { name: (cell.kind === 'named' && ownName(cell)) || `col${i + 1}`, type: type ?? STRING };
  });
  return { kind: 'values', rows, schema, conflict, zone: sessionZone() };
}

function rowCount(expression: Expression, clause: string): number {
  const given = Number(integerValue(new Binder(NO_COLUMNS).bind(expression)) ?? -1);
  if (given >= 0) return given;
  throw new HeadraceError('INVALID_ARGUMENT', `${clause} needs a whole number from 0 up, such as 10.`, expression.at);
}
