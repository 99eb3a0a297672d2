import type { Position } from '../../errors.ts';
import type { Expression } from './expressions.ts';
import type { Name, PropertyList, Span } from './names.ts';

export interface Query {
  readonly body: Select | Values | Subquery | SetOperation;
  /** Every table that it reads, at any depth, once for each time. A name from WITH is already replaced by its query. */
  readonly tables: readonly TableRelation[];
  readonly orderBy: readonly OrderItem[];
  readonly limit?: Expression;
  readonly offset?: Expression;
  /** If it was written in FROM as this call alone. */
  readonly generator?: Expression;
}

export interface SetOperation {
  readonly kind: 'setOperation';
  readonly operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  readonly all: boolean;
  readonly left: Query['body'];
  readonly right: Query['body'];
  readonly at: Position;
}

/** The hints after a SELECT. */
export interface Hints {
  /** A join should hold this query's rows in memory; or those of the relations `held`. */
  readonly broadcast?: boolean;
  readonly held?: readonly Name[];
  /** Its rows are kept for all its readers. Past the memory budget, `disk` spills and `memory` computes again. */
  readonly cache?: 'memory' | 'disk';
  /** For INSERT: the most files for each partition or, with `rebalance`, exactly that many. */
  readonly files?: { readonly parallelism: number; readonly rebalance: boolean };
}

export interface Select {
  readonly kind: 'select';
  readonly hints?: Hints;
  readonly distinct: boolean;
  /** DISTINCT ON, with which `distinct` is false. */
  readonly distinctOn?: { readonly keys: readonly Expression[]; readonly withinWatermark: boolean };
  readonly items: readonly SelectItem[];
  readonly from?: Relation;
  readonly where?: Expression;
  readonly groupBy: readonly Expression[];
  /** Of ROLLUP, CUBE or GROUPING SETS. `groupBy` then has the keys of them all. */
  readonly groupingSets?: readonly (readonly Expression[])[];
  readonly having?: Expression;
  readonly windows?: readonly (Name & { readonly window: WindowSpec | Name })[];
  readonly qualify?: Expression;
}

export interface FrameEdge {
  readonly side: 'PRECEDING' | 'CURRENT ROW' | 'FOLLOWING';
  /** Absent for UNBOUNDED. */
  readonly offset?: Expression;
}

/** What follows OVER. */
export interface WindowSpec {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly OrderItem[];
  readonly frame?: {
    readonly unit: 'ROWS' | 'RANGE';
    readonly start: FrameEdge;
    readonly end: FrameEdge;
    readonly at: Position;
  };
}

export interface SelectItem {
  readonly expression: Expression;
  readonly alias?: Name;
  /** `AS (a, b)`. */
  readonly aliases?: readonly Name[];
  /** `* EXCEPT (a, b)`. */
  readonly except?: readonly Expression[];
}

export interface OrderItem {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Alias extends Name {
  readonly columns?: readonly Name[];
}

export interface Values {
  readonly kind: 'values';
  readonly rows: readonly { readonly cells: readonly Expression[]; readonly at: Position }[];
  readonly alias?: Alias;
}

export interface Subquery {
  readonly kind: 'subquery';
  readonly query: Query;
  readonly watermark?: Watermark;
  readonly alias?: Alias;
  /** It may name the columns of what stands before it in FROM. */
  readonly lateral?: boolean;
}

export type AsOf = { readonly at: Position } & (
  | { readonly kind: 'version'; readonly version: number }
  | { readonly kind: 'timestamp'; readonly time: Expression }
);

export interface TableRelation {
  readonly kind: 'table';
  readonly table: Name;
  readonly alias?: Alias;
  /** The OPTIONS hint. */
  readonly options?: PropertyList;
  readonly asOf?: AsOf;
  /** The name's. */
  readonly span: Span;
  readonly watermark?: Watermark;
}

/** A cross join is an inner one with no condition. */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: Relation;
  readonly right: Relation;
  /** By a BROADCAST hint. */
  readonly holdsLeft?: boolean;
  readonly natural?: boolean;
  readonly on?: Expression;
  readonly using?: readonly Name[];
  readonly at: Position;
}

export interface LateralView {
  readonly kind: 'lateralView';
  readonly input: Relation;
  readonly generator: Expression;
  readonly outer: boolean;
  readonly table?: Name;
  readonly columns?: readonly Name[];
}

/** `WATERMARK time [AS name] DELAY OF INTERVAL ...`, after a table or subquery. */
export interface Watermark {
  readonly time: Expression;
  readonly name?: Name;
  readonly delayMs: number;
}

export interface Pivot {
  readonly kind: 'pivot';
  readonly input: Relation;
  readonly measures: readonly SelectItem[];
  readonly columns: readonly Name[];
  readonly values: readonly SelectItem[];
  readonly alias?: Name;
  readonly at: Position;
}

/** `range([start,] end[, step])`. */
export interface Range {
  readonly kind: 'range';
  readonly args: readonly Expression[];
  readonly alias?: Alias;
  readonly at: Position;
}

export type Relation = TableRelation | Values | Subquery | Join | LateralView | Pivot | Range;
