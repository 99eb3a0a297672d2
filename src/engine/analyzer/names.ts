/** The names that Spark gives to result columns without an alias. */

import { bytesToHex } from '@noble/hashes/utils.js';
import { valueToText } from '../../columns/render.ts';
import { intervalText } from '../../columns/text/interval.ts';
import { type DataType, STRING, sameName, typeName } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import type { Expression, ExpressionOf, FrameEdge, Name, Query } from '../../sql/ast.ts';
import { cast } from '../cast/cast.ts';
import { columnsOf, constant } from '../expression.ts';
import { FUNCTIONS } from '../functions/registry.ts';
import { sessionZone } from '../session-zone.ts';
import { specOf } from './over.ts';
import type { Scope } from './scope.ts';

const PARAMETER = 'namedlambdavariable()';

const isNull = (expression: Expression) => expression.kind === 'literal' && expression.value === null;

/** The name of a column or field, or the one given by AS. */
export function ownName(expression: Expression): string | undefined {
  switch (expression.kind) {
    case 'reference':
      return expression.parts[expression.parts.length - 1].name;
    case 'field':
      return ownName(expression.operand) && expression.field.name;
    case 'named':
      return expression.name;
    default:
      return undefined;
  }
}

/** A cast of a column keeps the column's name. */
export function columnName(expression: Expression, scope: Scope): string {
  if (readsMap(expression)) return 'entries';
  let inner = expression;
  while (inner.kind === 'cast') inner = inner.operand;
  const parts = inner.kind === 'reference' ? scope.unqualified(inner.parts) : [];
  const keepsName = inner === expression ? parts.length > 0 : parts.length === 1;
  return keepsName ? parts[parts.length - 1].name : display(expression, scope);
}

/** Spark has a name of its own for a map that FROM_JSON makes. */
function readsMap(expression: Expression): boolean {
  const schema = expression.kind === 'call' && expression.name === 'from_json' ? expression.args[1] : undefined;
  return schema?.kind === 'literal' && /^\s*map\s*</i.test(String(schema.value));
}

/** `parameters` are those of the lambdas around. */
function display(expression: Expression, scope: Scope, parameters: readonly Name[] = []): string {
  const show = (inner: Expression) => display(inner, scope, parameters);
  switch (expression.kind) {
    case 'literal':
      return displayLiteral(expression.type, expression.value);
    case 'typedLiteral':
      return `${typeName(expression.type)} '${normalized(expression.type, expression.text)}'`;
    case 'reference': {
      const [first, ...fields] = expression.parts;
      const isParameter = parameters.some(({ name }) => sameName(name, first.name));
      const parts = isParameter ? [{ name: PARAMETER }, ...fields] : scope.unqualified(expression.parts);
      return parts.map((part) => part.name).join('.');
    }
    case 'interval':
      return intervalText(expression.interval);
    case 'lambda': {
      const body = display(expression.body, scope, [...parameters, ...expression.parameters]);
      return `lambdafunction(${[body, ...expression.parameters.map(() => PARAMETER)].join(', ')})`;
    }
    case 'star':
      return starNames(expression.parts, scope).join(', ');
    case 'cast':
      return `${expression.orNull ? 'TRY_CAST' : 'CAST'}(${show(expression.operand)} AS ${typeName(expression.type)})`;
    case 'field':
      return `${show(expression.operand)}.${expression.field.name}`;
    case 'subscript':
      return `${show(expression.operand)}[${show(expression.index)}]`;
    case 'subquery':
      if (expression.operand)
        return `(${show(expression.operand)} IN (listquery(${outerNames(expression.query, scope)})))`;
      return `${expression.exists ? 'exists' : 'scalarsubquery'}(${outerNames(expression.query, scope)})`;
    case 'over':
      return displayOver(expression, scope, show);
    case 'named':
      return `${show(expression.operand)} AS ${expression.name}`;
    case 'call': {
      if (expression.filter)
        return `${show({ ...expression, filter: undefined })} FILTER (WHERE ${show(expression.filter)})`;
      const countsRows = expression.name === 'count' && !expression.distinct;
      const args = expression.args.map((arg, i) => {
        if (countsRows && arg.kind === 'star' && arg.parts.length === 0) return '1';
        return expression.distinct && i === 0 ? `DISTINCT ${show(arg)}` : show(arg);
      });
      const interval = expression.args.findIndex((arg) => arg.kind === 'interval');
      const isShift =
        /^[+-]$/.test(expression.name) && expression.args.some((arg) => arg.kind !== 'interval' && !isNull(arg));
      if (interval >= 0 && isShift) return `${args[1 - interval]} ${expression.name} ${args[interval]}`;
      return (
        FUNCTIONS.get(expression.name)?.display?.(args, expression.name) ?? `${expression.name}(${args.join(', ')})`
      );
    }
  }
}

function starNames(parts: readonly Name[], scope: Scope): string[] {
  if (parts.length === scope.qualifierLength(parts)) return scope.star(parts.at(-1)).map(({ name }) => name);
  const type = scope.resolve(parts)?.type;
  return type?.kind === 'struct' ? type.fields.map(({ name }) => name) : [];
}

function outerNames(query: Query, scope: Scope): string {
  const outer = scope.surroundings?.planSubquery(query, scope).outer ?? [];
  return columnsOf(outer)
    .map((column) => scope.schema[column].name)
    .join(', ');
}

function normalized(type: DataType, text: string): string {
  const read = cast(constant(STRING, text), type);
  return read.kind === 'constant' ? valueToText(type, read.value, sessionZone()) : text;
}

function displayLiteral(type: DataType, value: Value): string {
  if (value === null) return 'NULL';
  if (!(value instanceof Uint8Array)) return valueToText(type, value);
  return `X'${bytesToHex(value).toUpperCase()}'`;
}

function displayOver(
  { call, window, ignoresNulls }: ExpressionOf<'over'>,
  scope: Scope,
  show: (part: Expression) => string,
) {
  const { partitionBy, orderBy, frame } = specOf(window, scope);
  const edge = ({ side, offset }: FrameEdge) =>
    side === 'CURRENT ROW' ? side : `${offset ? show(offset) : 'UNBOUNDED'} ${side}`;
  const sorts = orderBy.map(
    ({ expression, descending, nullsFirst }) =>
      `${show(expression)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  );
  const steps = call.args[1] ? show(call.args[1]) : '1';
  const shift = `${call.name === 'lag' ? -Number(steps) : steps} FOLLOWING`;
  const unit = /^(row_number|(dense_|percent_)?rank|ntile)$/.test(call.name) ? 'ROWS' : 'RANGE';
  let span = `${unit} BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW`;
  if (frame) span = `${frame.unit} BETWEEN ${edge(frame.start)} AND ${edge(frame.end)}`;
  else if (call.name === 'lag' || call.name === 'lead') span = `ROWS BETWEEN ${shift} AND ${shift}`;
  else if (orderBy.length === 0) span = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
  const clauses = [
    partitionBy.length > 0 && `PARTITION BY ${partitionBy.map(show).join(', ')}`,
    sorts.length > 0 && `ORDER BY ${sorts.join(', ')}`,
    span,
  ];
  // Spark's parser renames these two when it is told about NULLs.
  const isRenamed = /^(first|last)_value$/.test(call.name) && call.args[1]?.kind === 'literal';
  return `${show(isRenamed ? { ...call, name: call.name.replace('_value', '') } : call)}${ignoresNulls && call.name === 'nth_value' ? ' ignore nulls' : ''} OVER (${clauses.filter(Boolean).join(' ')})`;
}
