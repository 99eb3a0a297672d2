/** The syntax tree of expressions. */

import type { Interval } from '../../columns/text/interval.ts';
import type { DataType } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import type { Position } from '../../errors.ts';
import type { Name } from './names.ts';
import type { Query, WindowSpec } from './queries.ts';

/**
 * Operators are calls too, named as Spark's function registry names them (`+`, `and`, `in`, `like`, `isnull`), so
 * that the engine resolves both one way. A run of ANDs or ORs is one call, however long.
 */
export type Expression = { readonly at: Position } & (
  | { readonly kind: 'literal'; readonly type: DataType; readonly value: Value }
  /** `DATE '...'` and its like: the engine reads the text. */
  | { readonly kind: 'typedLiteral'; readonly type: DataType; readonly text: string }
  /** A column, with any table before it and any fields after it. */
  | { readonly kind: 'reference'; readonly parts: readonly Name[] }
  | { readonly kind: 'star'; readonly parts: readonly Name[] }
  | {
      readonly kind: 'call';
      readonly name: string;
      readonly args: readonly Expression[];
      readonly distinct?: boolean;
      readonly filter?: Expression;
    }
  | {
      readonly kind: 'over';
      readonly call: ExpressionOf<'call'>;
      readonly window: WindowSpec | Name;
      readonly ignoresNulls: boolean;
    }
  | { readonly kind: 'cast'; readonly operand: Expression; readonly type: DataType; readonly orNull: boolean }
  | { readonly kind: 'field'; readonly operand: Expression; readonly field: Name }
  | { readonly kind: 'subscript'; readonly operand: Expression; readonly index: Expression }
  | { readonly kind: 'interval'; readonly interval: Interval }
  | { readonly kind: 'lambda'; readonly parameters: readonly Name[]; readonly body: Expression }
  /** `(query)`, `EXISTS (query)`, or with an operand `x IN (query)`. */
  | { readonly kind: 'subquery'; readonly query: Query; readonly exists?: boolean; readonly operand?: Expression }
  /** `x AS name` among the arguments of `struct`. */
  | { readonly kind: 'named'; readonly operand: Expression; readonly name: string }
);

export type ExpressionOf<K extends Expression['kind']> = Extract<Expression, { kind: K }>;
