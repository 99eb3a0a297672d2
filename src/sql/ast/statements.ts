/** The syntax tree of statements. */
import type { DataType, Field } from '../../columns/types.ts';
import type { Position } from '../../errors.ts';
import type { Expression } from './expressions.ts';
import type { Name, PropertyList, Span, Text } from './names.ts';
import type { Query, Relation, TableRelation } from './queries.ts';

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
