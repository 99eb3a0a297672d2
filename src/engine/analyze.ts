/** From a query's syntax tree to its plan. */
import { type Schema, STRING, typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Alias, Expression, Name, Query, Relation, Select, Values } from '../sql/ast.ts';
import { Binder } from './analyzer/binder.ts';
import { ownName } from './analyzer/names.ts';
import { Scope } from './analyzer/scope.ts';
import { planSelect } from './analyzer/select.ts';
import { commonType, isIntegral } from './coercion.ts';
import { columnsIn, type Plan, type PlanOf, project } from './plan.ts';

type Schemas = (table: Name) => Schema;

const NO_COLUMNS = new Scope([]);
const ONE_ROW: Plan = { kind: 'values', schema: [], rows: [{ cells: [] }] };

export function analyze(query: Query, schemas: Schemas): Plan {
  const offset = query.offset ? rowCount(query.offset, 'OFFSET') : 0;
  const count = query.limit ? rowCount(query.limit, 'LIMIT') : Number.POSITIVE_INFINITY;
  const input = planOrdered(query, offset + count, schemas);
  return query.limit || query.offset ? { kind: 'limit', input, offset, count, schema: input.schema } : input;
}

function planOrdered({ body, orderBy }: Query, top: number, schemas: Schemas): Plan {
  if (body.kind !== 'select' && orderBy.length === 0) return planRelation(body, schemas);
  const select: Select = body.kind === 'select' ? body : selectAll(body, orderBy[0].expression);
  const { from } = select;
  const source = from ? planRelation(from, schemas) : ONE_ROW;
  if (source.kind === 'values' && source.conflict) throw source.conflict;
  const table = from?.alias?.name ?? (from?.kind === 'table' ? from.table.name : undefined);
  return planSelect(select, orderBy, top, source, new Scope(source.schema, table));
}

function selectAll(from: Relation, { at }: Expression): Select {
  return {
    kind: 'select',
    distinct: false,
    items: [{ expression: { kind: 'star', parts: [], at } }],
    from,
    groupBy: [],
  };
}

function planRelation(relation: Relation, schemas: Schemas): Plan {
  if (relation.kind === 'values') {
    const plan = planValues(relation);
    const names = namesUnder(relation.alias, plan.schema);
    return { ...plan, schema: plan.schema.map(({ type }, i) => ({ name: names[i], type })) };
  }
  const plan = relation.kind === 'subquery' ? analyze(relation.query, schemas) : scan(relation.table, schemas);
  return relation.alias?.columns
    ? project(plan, columnsIn(plan.schema), namesUnder(relation.alias, plan.schema))
    : plan;
}

function scan(table: Name, schemas: Schemas): Plan {
  const schema = schemas(table);
  return { kind: 'scan', table: table.name, columns: schema.map((_, column) => column), schema };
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
  return { kind: 'values', rows, schema, conflict };
}

function rowCount(expression: Expression, clause: string): number {
  const bound = new Binder(NO_COLUMNS).bind(expression);
  const given = bound.kind === 'constant' && isIntegral(bound.type) && bound.value !== null ? Number(bound.value) : -1;
  if (given >= 0) return given;
  throw new HeadraceError('INVALID_ARGUMENT', `${clause} needs a whole number from 0 up, such as 10.`, expression.at);
}
