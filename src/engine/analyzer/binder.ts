/** Binds the syntax tree's expressions: resolves names, and has the registry type each call. */
import {
  BOOLEAN,
  countsMonths,
  type DataType,
  INT,
  interval,
  STRING,
  sameName,
  typeName,
  VOID,
} from '../../columns/types.ts';
import { childTypes } from '../../columns/vector.ts';
import { HeadraceError, nearestAdvice, type Position } from '../../errors.ts';
import type { Expression, ExpressionOf, Name } from '../../sql/ast.ts';
import { unsupported } from '../../sql/diagnosis.ts';
import { excerpt } from '../../sql/literals.ts';
import { cast } from '../cast/cast.ts';
import { argumentsOf, type Bound, type Column, constant, partsOf, rewrite, sameExpression } from '../expression.ts';
import { fieldOf, subscript } from '../functions/collections.ts';
import type { Lambda } from '../functions/function.ts';
import { functionNamed, invoke, isAggregate } from '../functions/registry.ts';
import { refuseWindows, type Window } from '../over/window.ts';
import { subqueryValue } from './correlation.ts';
import { ownName } from './names.ts';
import { bindOver } from './over.ts';
import { ambiguous, type Scope } from './scope.ts';

/** A result column of a SELECT. */
export interface Output {
  readonly name: string;
  readonly bound: Bound;
}

/** When a name that is both a result column and a column of FROM means the first. It never does inside an aggregate. */
export interface Aliases {
  hide(column: Bound): boolean;
  /** They hide none in an expression of which this is true when it is read over the columns of FROM. */
  readonly unlessKey?: (expression: Bound) => boolean;
  /** Otherwise they hide none in a call with OVER. */
  readonly inWindows?: boolean;
}

/** Of a SELECT. */
export const MAX_COLUMNS = 10_000;

/** Aliases and BETWEEN repeat what they stand for, so a short query can grow into a huge tree. */
const MAX_NODES = 1_000_000;
const MAX_DEPTH = 1200;
const TAKES_STAR = /^(count|struct|array|concat|concat_ws|coalesce|greatest|least|hash|xxhash64)$/;
const WITHOUT_PARENTHESES = ['current_date', 'current_timestamp'];

interface Size {
  readonly nodes: number;
  readonly depth: number;
}

const measures = new WeakMap<Bound | DataType, Size>();

export class Binder {
  /** A name is one of `outputs` if `scope` lacks it, or if `aliases` says so. */
  constructor(
    private readonly scope: Scope,
    private readonly outputs: readonly Output[] = [],
    private readonly aliases?: Aliases,
    /** Those of the lambdas around, outermost first. They hide every other name. */
    private readonly parameters: readonly Column[] = [],
  ) {}

  bind(expression: Expression): Bound {
    const bound = this.asGroupKey(expression) ?? this.bindUnmeasured(expression);
    const sizes = [measure<Bound>(bound, argumentsOf), measure(bound.type, childTypes)];
    if (sizes.every(({ nodes, depth }) => nodes <= MAX_NODES && depth <= MAX_DEPTH)) return bound;
    throw new HeadraceError(
      'LIMIT_EXCEEDED',
      'This expression is too large. Split it up with a subquery.',
      expression.at,
    );
  }

  /** For where an aggregate has no meaning. `clause` is its name. */
  bindPerRow(expression: Expression, clause: string): Bound {
    return refuseAggregates(this.bind(expression), clause);
  }

  bindCondition(expression: Expression, clause: string): Bound {
    const bound = this.bind(expression);
    if (bound.type.kind === 'boolean' || bound.type.kind === 'void') return cast(bound, BOOLEAN);
    const message = `${clause} needs a BOOLEAN condition, but is given ${typeName(bound.type)}. Add a comparison.`;
    throw new HeadraceError('TYPE_MISMATCH', message, expression.at);
  }

  /** What `*`, `table.*` or `struct.*` stands for. */
  expand({ parts, at }: ExpressionOf<'star'>): Output[] {
    if (parts.length === this.scope.qualifierLength(parts)) {
      const columns = this.scope.star(parts.at(-1));
      if (columns.length === 0) throw new HeadraceError('INVALID_ARGUMENT', '"*" needs a table. Add FROM.', at);
      return columns.map(({ name, type, index }) => ({
        name,
        bound: { kind: 'column', type, index, name: { name, at } },
      }));
    }
    const struct = this.resolve(parts);
    if (struct.type.kind !== 'struct') {
      throw new HeadraceError('TYPE_MISMATCH', `${typeName(struct.type)} has no fields. Remove ".*".`, at);
    }
    return struct.type.fields.map(({ name }) => ({ name, bound: fieldOf(struct, { name, at }) }));
  }

  /** For a call that has `earlier` arguments already. */
  private expandAfter(earlier: number, star: ExpressionOf<'star'>): Output[] {
    if (earlier <= MAX_COLUMNS) return this.expand(star);
    const message = `"*" cannot follow more than ${MAX_COLUMNS} arguments. Give the function fewer.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message, star.at);
  }

  private asGroupKey(expression: Expression): Bound | undefined {
    const isKey = this.aliases?.unlessKey;
    if (!isKey || this.parameters.length > 0) return undefined;
    try {
      const bound = new Binder(this.scope).bind(expression);
      return isKey(bound) ? bound : undefined;
    } catch (error) {
      if (error instanceof HeadraceError) return undefined;
      throw error;
    }
  }

  private bindUnmeasured(expression: Expression): Bound {
    const { at } = expression;
    switch (expression.kind) {
      case 'literal':
        return { kind: 'constant', type: expression.type, value: expression.value, literal: true };
      case 'typedLiteral':
        return typedLiteral(expression);
      case 'reference':
        return this.resolve(expression.parts);
      case 'star':
        throw new HeadraceError('SYNTAX_ERROR', '"*" cannot stand here. Name a column.', at);
      case 'named':
        throw new HeadraceError('SYNTAX_ERROR', `"AS ${expression.name}" cannot stand here. Remove it.`, at);
      case 'lambda':
        throw new HeadraceError(
          'SYNTAX_ERROR',
          'A lambda cannot stand here. Give it to a function such as TRANSFORM.',
          at,
        );
      case 'interval': {
        const { amount, first, last } = expression.interval;
        return constant(interval(first, last), countsMonths(first) ? Number(amount) : amount);
      }
      case 'cast': {
        const result = cast(
          this.bind(expression.operand),
          expression.type,
          { kind: expression.orNull ? 'try' : 'cast' },
          at,
        );
        return result.kind === 'constant' ? constant(result.type, result.value) : result;
      }
      case 'field':
        return fieldOf(this.bind(expression.operand), expression.field);
      case 'subscript':
        return subscript(this.bind(expression.operand), this.bind(expression.index), at);
      case 'subquery':
        return this.bindSubquery(expression);
      case 'over': {
        if (this.parameters.length > 0) throw unsupported('OVER in a lambda', at, 'Compute it in a subquery.');
        const { call } = expression;
        const bindCall = (window: Window) =>
          call.filter ? this.bindFiltered(call, call.filter, window) : this.bindCall(call, window);
        const binder = this.aliases?.inWindows ? this : new Binder(this.scope, this.outputs);
        return bindOver(expression, this.scope, (part) => binder.bind(part), bindCall);
      }
      case 'call':
        return expression.filter ? this.bindFiltered(expression, expression.filter) : this.bindCall(expression);
    }
  }

  private bindSubquery({ query, exists = false, operand, at }: ExpressionOf<'subquery'>): Bound {
    if (this.parameters.length > 0) throw unsupported('A subquery in a lambda', at, 'Join its result instead.');
    const subquery = this.scope.surroundings?.planSubquery(query, this.scope);
    if (!subquery)
      throw new HeadraceError('UNSUPPORTED', 'A subquery is not supported here, only within a SELECT.', at);
    const isRow = operand?.kind === 'call' && operand.name === 'struct' && subquery.plan.schema.length > 1;
    const operands = isRow ? operand.args : operand ? [operand] : [];
    return subqueryValue(
      subquery,
      exists,
      operands.map((each) => this.bind(each)),
      at,
    );
  }

  private bindFiltered(expression: ExpressionOf<'call'>, filter: Expression, window?: Window): Bound {
    const { name, at } = expression;
    if (!isAggregate(name, at))
      throw new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} is no aggregate. Remove FILTER.`, at);
    const condition = refuseAggregates(new Binder(this.scope).bindCondition(filter, 'FILTER'), 'FILTER');
    return rewrite(this.bindCall(expression, window), (part) =>
      part.kind === 'aggregate'
        ? { ...part, id: `${part.id} filtered`, args: [...part.args, condition], filtered: true }
        : undefined,
    );
  }

  private bindCall({ name, args, distinct = false, at }: ExpressionOf<'call'>, window?: Window): Bound {
    const { firstLambda = args.length } = functionNamed(name, at);
    const lambdas = args.map((arg, i) => (arg.kind === 'lambda' && i >= firstLambda ? this.lambda(arg) : undefined));
    const aggregates = isAggregate(name, at);
    const keepsAliases = !aggregates || (window && this.aliases?.inWindows);
    const binder = keepsAliases ? this : new Binder(this.scope, this.outputs, undefined, this.parameters);
    const given: { name?: string; bound: Bound }[] = [];
    for (const [i, arg] of args.entries()) {
      if (lambdas[i]) given.push({ bound: constant(VOID, null) });
      else if (arg.kind === 'star' && name === 'count' && !distinct && arg.parts.length === 0)
        given.push({ bound: constant(INT, 1) });
      else if (arg.kind === 'star' && TAKES_STAR.test(name)) given.push(...binder.expandAfter(given.length, arg));
      else
        given.push({
          name: ownName(arg),
          bound: binder.bind(arg.kind === 'named' && name === 'struct' ? arg.operand : arg),
        });
    }
    if (aggregates && !window) for (const { bound } of given) refuseAggregates(bound, 'another aggregate');
    return invoke({
      name,
      args: given.map((arg) => arg.bound),
      argNames: given.map((arg) => arg.name),
      lambdas,
      distinct,
      window,
      at,
    });
  }

  /** A parameter is a column that no table has, until its function closes the body. */
  private lambda({ parameters: names, body }: ExpressionOf<'lambda'>): Lambda {
    const bind = (types: readonly DataType[]) => {
      const parameters = names.map(
        (name, i): Column => ({ kind: 'column', type: types[i], index: ~(this.parameters.length + i), name }),
      );
      const binder = new Binder(this.scope, this.outputs, this.aliases, [...this.parameters, ...parameters]);
      return { parameters, body: binder.bind(body) };
    };
    return { arity: names.length, bind };
  }

  private resolve(parts: readonly Name[]): Bound {
    const parameter = this.parameters.findLast(({ name }) => name && sameName(name.name, parts[0].name));
    if (parameter) return parts.slice(1).reduce<Bound>(fieldOf, parameter);
    const [name, ...fields] = this.scope.unqualified(parts);
    const table = parts[parts.length - fields.length - 2];
    const columns = this.scope.columns(name, table);
    const mayBeOutput = !table && (columns.length === 0 || columns.some((column) => this.aliases?.hide(column)));
    const output = mayBeOutput ? this.output(name) : undefined;
    return output ? fields.reduce(fieldOf, output) : (this.scope.resolve(parts) ?? this.niladic(parts, name));
  }

  private output(name: Name): Bound | undefined {
    const wanted = name.name.toLowerCase();
    const [first, ...others] = this.outputs.filter((output) => output.name.toLowerCase() === wanted);
    if (others.some((other) => !sameExpression(first.bound, other.bound))) throw ambiguous(name);
    return first?.bound;
  }

  /** The last thing that a name can be is a function that needs no parentheses. */
  private niladic(parts: readonly Name[], { name, at }: Name): Bound {
    if (parts.length === 1 && WITHOUT_PARENTHESES.includes(name.toLowerCase())) {
      return this.bindCall({ kind: 'call', name: name.toLowerCase(), args: [], at });
    }
    const qualifies = parts.length > 1 && parts[0].name === name;
    const names = [...this.scope.schema, ...this.outputs].map((each) => each.name);
    const hint = nearestAdvice(name, qualifies ? [...this.scope.tables, ...names] : names);
    const message = `There is no ${qualifies ? 'table or column' : 'column'} "${excerpt(name)}".`;
    throw new HeadraceError('UNKNOWN_NAME', `${message}${hint || " Add FROM, or put text in 'quotes'."}`, at);
  }
}

export function refuseAggregates(bound: Bound, place: string, at?: Position): Bound {
  const [found] = partsOf('aggregate', bound);
  if (!found) return refuseWindows(bound, place);
  const advice = place === 'WHERE' ? 'Use HAVING' : 'Compute it in a subquery';
  const message = `The aggregate ${found.name.name.toUpperCase()} cannot stand in ${place}. ${advice}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, at ?? found.name.at);
}

function typedLiteral({ type, text, at }: ExpressionOf<'typedLiteral'>): Bound {
  const read = cast(constant(STRING, text), type);
  if (read.kind === 'constant' && read.value !== null) return read;
  const example = type.kind === 'date' ? '2018-02-03' : '2018-02-03 14:32:42';
  throw new HeadraceError(
    'SYNTAX_ERROR',
    `'${excerpt(text)}' is not a ${typeName(type)}. Write it as '${example}'.`,
    at,
  );
}

/** A shared part counts each time it occurs, but is visited once. */
function measure<T extends Bound | DataType>(tree: T, childrenOf: (parent: T) => readonly T[]): Size {
  let size = measures.get(tree);
  if (size) return size;
  size = { nodes: 1, depth: 1 };
  for (const child of childrenOf(tree)) {
    const { nodes, depth } = measure(child, childrenOf);
    size = { nodes: size.nodes + nodes, depth: Math.max(size.depth, depth + 1) };
  }
  measures.set(tree, size);
  return size;
}
