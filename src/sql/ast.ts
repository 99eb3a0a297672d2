/** The syntax tree: what a statement says, before any name is looked up. */
import type { DataType, Field } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import type { Position } from '../errors.ts';
import type { Properties } from '../options.ts';
import type { Interval } from './intervals.ts';

/** An identifier without its backticks, in the case it was written. A table's `default.` is dropped. */
export interface Name {
  readonly name: string;
  readonly at: Position;
}

/** Ready for `new Options(values, owner, positions)`. */
export interface PropertyList {
  readonly values: Properties;
  readonly positions: ReadonlyMap<string, Position>;
}

/** A string literal, unescaped. */
export interface Text {
  readonly text: string;
  readonly at: Position;
}

export interface ColumnDefinition extends Field {
  readonly at: Position;
}

/** With a type it is Hive's form, which adds the column to the table. */
export interface PartitionColumn extends Name {
  readonly type?: DataType;
  readonly notNull?: boolean;
  readonly comment?: string;
}

export interface CreateTable {
  readonly kind: 'createTable';
  readonly table: Name;
  readonly external: boolean;
  readonly ifNotExists: boolean;
  /** Absent without a column list. No name comes twice. */
  readonly columns?: readonly ColumnDefinition[];
  /** From a table's or a column's constraint. No name comes twice. */
  readonly primaryKey?: readonly Name[];
  /** STORED BY or STORED AS. */
  readonly storedAs?: Name;
  readonly using?: Name;
  /** TBLPROPERTIES, WITH and OPTIONS together. */
  readonly properties: PropertyList;
  readonly partitionedBy: readonly PartitionColumn[];
  readonly location?: Text;
  readonly comment?: string;
  /** After AS. */
  readonly query?: Query;
}

export interface Insert {
  readonly kind: 'insert';
  readonly table: Name;
  readonly overwrite?: boolean;
  readonly partition?: readonly PartitionValue[];
  readonly columns?: readonly Name[];
  readonly byName?: boolean;
  readonly query: Query;
}

/** Without a value, the query gives it. */
export interface PartitionValue extends Name {
  readonly value?: Expression;
}

/** Without assignments it is `*`. */
export type MergeAction =
  { readonly kind: 'delete' } | { readonly kind: 'update' | 'insert'; readonly assignments?: readonly Assignment[] };

export interface MergeClause {
  readonly when: 'MATCHED' | 'NOT MATCHED' | 'NOT MATCHED BY SOURCE';
  readonly condition?: Expression;
  readonly action: MergeAction;
  readonly at: Position;
}

export interface Merge {
  readonly kind: 'merge';
  readonly table: Name;
  readonly alias?: Name;
  readonly source?: { readonly relation: Relation; readonly on: Expression };
  readonly clauses: readonly MergeClause[];
  /** Those of the source and of subqueries. */
  readonly tables: readonly TableRelation[];
}

export interface CreateView {
  readonly kind: 'createView';
  readonly view: Name;
  readonly replace: boolean;
  readonly ifNotExists: boolean;
  readonly columns?: readonly Name[];
  readonly comment?: string;
  readonly query: Query;
  /** The query's. */
  readonly span: Span;
}

/** Offsets in the statement's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A statement's text, and the tables that it reads, any of which may prove to be a view. */
export interface Written {
  readonly sql: string;
  readonly origin: Position;
  readonly tables: readonly TableRelation[];
}

export interface StartStream {
  readonly kind: 'startStream';
  readonly stream: Name;
  readonly ifNotExists: boolean;
  readonly table: Name;
  readonly properties: PropertyList;
  readonly query: Query;
  /** The query as it was written, for `parseQuery` to read again. */
  readonly sql: string;
}

export interface Assignment {
  /** A column, with any table before it and any fields after it. */
  readonly target: readonly Name[];
  readonly value: Expression;
}

export interface Update {
  readonly kind: 'update';
  readonly table: Name;
  readonly alias?: Name;
  readonly assignments: readonly Assignment[];
  readonly where?: Expression;
  /** Those of its subqueries, if it has any. */
  readonly tables?: readonly TableRelation[];
}

/** Whatever is absent stays as it is. */
export interface AlterColumn extends Partial<Omit<Field, 'name'>> {
  readonly kind: 'alterColumn';
  readonly column: Name;
  readonly to?: Name;
}

export type ColumnChange =
  | { readonly kind: 'addColumns'; readonly columns: readonly ColumnDefinition[] }
  | AlterColumn
  | { readonly kind: 'dropColumns'; readonly columns: readonly Name[]; readonly ifExists: boolean };

/** Keys are in lower case. */
export type PropertyChange =
  | { readonly kind: 'setProperties'; readonly properties: PropertyList }
  | { readonly kind: 'unsetProperties'; readonly keys: readonly Name[]; readonly ifExists: boolean };

export type TableChange = ColumnChange | PropertyChange;

/** `at` is the statement's first word. */
export type Statement = { readonly at: Position; readonly written?: Written } & (
  | CreateTable
  | { readonly kind: 'dropTable'; readonly table: Name; readonly ifExists: boolean; readonly purge?: boolean }
  | { readonly kind: 'showTables' }
  | { readonly kind: 'showFunctions'; readonly pattern?: string }
  | { readonly kind: 'describeFunction'; readonly function: Name }
  | { readonly kind: 'describeTable'; readonly table: Name; readonly extended: boolean }
  | { readonly kind: 'showProperties'; readonly table: Name; readonly key?: Name }
  | { readonly kind: 'describeHistory'; readonly table: Name; readonly limit?: number }
  | { readonly kind: 'alterTable'; readonly table: Name; readonly change: TableChange }
  | Insert
  | Update
  | (Omit<Update, 'kind' | 'assignments'> & { readonly kind: 'delete' })
  | Merge
  | CreateView
  | { readonly kind: 'dropView'; readonly view: Name; readonly ifExists: boolean }
  | { readonly kind: 'showViews' }
  | {
      readonly kind: 'explain';
      readonly statement: { readonly kind: 'query'; readonly query: Query } | Insert | Merge | StartStream;
    }
  | { readonly kind: 'truncate'; readonly table: Name }
  | { readonly kind: 'optimize'; readonly table: Name }
  | { readonly kind: 'vacuum'; readonly table: Name; readonly retainHours?: number; readonly dryRun: boolean }
  | StartStream
  | { readonly kind: 'stopStream'; readonly stream: Name; readonly ifExists: boolean }
  | { readonly kind: 'dropStream'; readonly stream: Name; readonly ifExists: boolean }
  | { readonly kind: 'showStreams'; readonly table?: Name }
  | { readonly kind: 'describeStream'; readonly stream: Name }
  | { readonly kind: 'awaitStream'; readonly stream: Name; readonly timeout?: Text }
  | { readonly kind: 'showBadRecords'; readonly stream: Name; readonly limit?: number }
  /** `SET` has neither, and `SET k` no value. The key keeps its case. */
  | { readonly kind: 'set'; readonly key?: Name; readonly value?: string }
  | { readonly kind: 'query'; readonly query: Query; readonly sql: string }
);

export type StatementOf<K extends Statement['kind']> = Extract<Statement, { kind: K }>;

export type Unplaced<T = Statement> = T extends unknown ? Omit<T, 'at'> : never;

export interface Query {
  readonly body: Select | Values | Subquery | SetOperation;
  /** Every table that it reads, at any depth, once for each time. A name from WITH is already replaced by its query. */
  readonly tables: readonly TableRelation[];
  readonly orderBy: readonly OrderItem[];
  readonly limit?: Expression;
  readonly offset?: Expression;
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
