/** What a row of a changelog means. An update is two rows: the row as it was, and then as it is. */

export const INSERT = 0;
export const UPDATE_BEFORE = 1;
export const UPDATE_AFTER = 2;
export const DELETE = 3;

export type RowKind = typeof INSERT | typeof UPDATE_BEFORE | typeof UPDATE_AFTER | typeof DELETE;

/** By kind. */
export const ROW_KIND_NAMES = ['+I', '-U', '+U', '-D'] as const;

/** Whether the row leaves the table, rather than enters it. */
export function isRetraction(kind: number): boolean {
  return (kind & 1) === 1;
}
