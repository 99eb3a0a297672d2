/** The syntax tree: what a statement says, before any name is looked up. */
export type * from './ast/expressions.ts';
export type * from './ast/names.ts';
export type * from './ast/queries.ts';
export type * from './ast/statements.ts';
