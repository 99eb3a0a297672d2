/** What ALTER TABLE does to a list of columns, and which changes it refuses. No I/O. */
import { type Field, fieldIndex, type Schema, sameName, sameType, typeName } from '../columns/types.ts';
import { positionIn } from '../engine/insert.ts';
import { HeadraceError } from '../errors.ts';
import type { AlterColumn, ColumnChange, ColumnDefinition, Name } from '../sql/ast.ts';
import { checkWidth, type DeltaStruct, toSchemaString } from '../table/schema.ts';

export interface AlteredColumn {
  readonly field: Field;
  /** Where it was. Absent for a new one. */
  readonly from?: number;
}

export interface ColumnRules {
  readonly primaryKey: readonly number[];
  readonly partitionColumns: readonly number[];
  /** Why the column must keep its name, if it must. It completes `Column "c" cannot be dropped: ...`. */
  obstacle(column: number): string | undefined;
}

export function alterColumns(schema: Schema, change: ColumnChange, rules: ColumnRules): AlteredColumn[] {
  const columns = schema.map((field, from) => ({ field, from }));
  switch (change.kind) {
    case 'addColumns':
      checkWidth([...schema, ...change.columns], change.columns[0].at);
      return [...columns, ...change.columns.map((column) => ({ field: added(schema, column) }))];
    case 'alterColumn': {
      const from = positionIn(schema, change.column);
      return columns.with(from, { field: altered(schema, from, change, rules), from });
    }
    case 'dropColumns': {
      const names = change.columns.filter(({ name }) => !change.ifExists || fieldIndex(schema, name) >= 0);
      for (const name of names) checkFree(rules, positionIn(schema, name), name, 'dropped');
      const kept = columns.filter(({ field }) => !names.some(({ name }) => sameName(name, field.name)));
      if (kept.length > rules.partitionColumns.length) return kept;
      const message = 'A table needs a column that it is not partitioned by. Add another first.';
      throw new HeadraceError('INVALID_ARGUMENT', message, change.columns[0].at);
    }
  }
}

/** A column that stays keeps whatever else its entry says, such as its physical name. */
export function alteredSchemaString(schemaString: string, columns: readonly AlteredColumn[]): string {
  const root = JSON.parse(schemaString) as DeltaStruct;
  const fresh = JSON.parse(toSchemaString(columns.map(({ field }) => field))) as DeltaStruct;
  const fields = fresh.fields.map((field, i) => {
    const { from } = columns[i];
    if (from === undefined) return field;
    const old = root.fields[from];
    return { ...old, name: field.name, nullable: field.nullable, metadata: { ...old.metadata, ...field.metadata } };
  });
  return JSON.stringify({ ...root, fields });
}

function added(schema: Schema, { at, ...field }: ColumnDefinition): Field {
  checkUnused(schema, { name: field.name, at });
  if (!field.notNull) return field;
  const message = `Column "${field.name}" cannot be added as NOT NULL: earlier rows have no value for it. Remove that.`;
  throw new HeadraceError('UNSUPPORTED', message, at);
}

function altered(schema: Schema, column: number, change: AlterColumn, rules: ColumnRules): Field {
  const field = schema[column];
  const { to, type = field.type, comment = field.comment, notNull = field.notNull } = change;
  const refuse = (problem: string) =>
    new HeadraceError('UNSUPPORTED', `Column "${field.name}" ${problem}.`, change.column.at);
  if (!sameType(type, field.type)) {
    const types = `from ${typeName(field.type)} to ${typeName(type)}`;
    throw refuse(`cannot change ${types}: the files hold the old type. Add a column, and UPDATE it with a CAST`);
  }
  if (notNull && !field.notNull) throw refuse('cannot become NOT NULL: its rows were not checked. Create a new table');
  if (!notNull && rules.primaryKey.includes(column)) throw refuse('is in the PRIMARY KEY, so it stays NOT NULL');
  // Hive's form repeats the name, in any case, to keep it.
  if (!to || to.name === change.column.name || to.name === field.name) return { ...field, comment, notNull };
  checkFree(rules, column, change.column, 'renamed');
  checkUnused(schema.toSpliced(column, 1), to);
  return { ...field, name: to.name, comment, notNull };
}

function checkFree(rules: ColumnRules, column: number, { name, at }: Name, fate: string): void {
  const obstacle = rules.primaryKey.includes(column)
    ? 'it is in the PRIMARY KEY'
    : rules.partitionColumns.includes(column)
      ? 'the table is partitioned by it'
      : rules.obstacle(column);
  if (obstacle) throw new HeadraceError('UNSUPPORTED', `Column "${name}" cannot be ${fate}: ${obstacle}.`, at);
}

function checkUnused(schema: Schema, { name, at }: Name): void {
  if (fieldIndex(schema, name) < 0) return;
  throw new HeadraceError('ALREADY_EXISTS', `The table has a column "${name}" already. Use another name.`, at);
}
