/** How a Delta table differs from what its relation declares, and the ALTER TABLE that mends each difference. */
import { type DataType, fieldIndex, sameType, typeName } from '../columns/types.ts';
import { widerType } from '../engine/coercion.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column } from './definitions/schemas.ts';
import type { TableFacts } from './server.ts';
import { columnText, namesOf } from './sql-text.ts';
import type { Target } from './targets.ts';

export interface Difference {
  readonly what: string;
  /** What follows `ALTER TABLE name` in each statement. Absent if only replacing the table would do. */
  readonly changes?: readonly string[];
}

const BY_NAME = "SET TBLPROPERTIES ('delta.columnMapping.mode'='name')";

/** Additions come first, so that a table whose columns are all renamed keeps one throughout. */
export function differencesOf(target: Target, wanted: readonly Column[], table: TableFacts): Difference[] {
  const strict = target.policy === 'STRICT';
  const differences = wanted.flatMap((column): Difference[] => {
    const { name, type, notNull } = column;
    const actual: Column | undefined = table.columns[fieldIndex(table.columns, name)];
    if (!actual) {
      const changes = [`ADD COLUMNS (${columnText({ ...column, notNull: false })})`];
      return [{ what: `column "${name}" is missing`, ...(!(strict && notNull) && { changes }) }];
    }
    if (strict ? !sameType(actual.type, type) : !holds(actual.type, type)) {
      return [{ what: `column "${name}" is ${typeName(actual.type)} and not ${typeName(type)}` }];
    }
    if (table.key.includes(actual.name) || Boolean(actual.notNull) === Boolean(notNull)) return [];
    if (notNull) return strict ? [{ what: `column "${name}" may be NULL` }] : [];
    return [{ what: `column "${name}" is NOT NULL`, changes: [`ALTER COLUMN ${quoted(name)} DROP NOT NULL`] }];
  });
  for (const { name, notNull } of table.columns.filter((column) => fieldIndex(wanted, column.name) < 0)) {
    const what = `column "${name}" is not in the schema`;
    if (table.key.includes(name)) differences.push({ what });
    else if (strict) differences.push({ what, changes: [BY_NAME, `DROP COLUMNS (${quoted(name)})`] });
    else if (notNull) differences.push({ what, changes: [`ALTER COLUMN ${quoted(name)} DROP NOT NULL`] });
  }
  const spelt = (names: readonly string[]) => names.join(', ').toLowerCase() || 'nothing';
  const partitions = namesOf(target.relation.partitions);
  if ((partitions.length > 0 || target.relation.columns) && spelt(partitions) !== spelt(table.partitions)) {
    differences.push({ what: `it is partitioned by ${spelt(table.partitions)} and not by ${spelt(partitions)}` });
  }
  const key = target.kind === 'stream' ? target.key : [];
  if (key.length > 0 && spelt(key.toSorted()) !== spelt(table.key.toSorted())) {
    differences.push({ what: `its primary key is ${spelt(table.key)} and not ${spelt(key)}` });
  }
  return differences;
}

/** Whether a column of type `wide` takes every value of type `narrow`. */
function holds(wide: DataType, narrow: DataType): boolean {
  if (wide.kind === 'array' && narrow.kind === 'array') return holds(wide.element, narrow.element);
  if (wide.kind === 'map' && narrow.kind === 'map')
    return holds(wide.key, narrow.key) && holds(wide.value, narrow.value);
  if (wide.kind === 'struct' && narrow.kind === 'struct') {
    return narrow.fields.every(({ name, type }) => {
      const field = wide.fields[fieldIndex(wide.fields, name)];
      return field && holds(field.type, type);
    });
  }
  // SQL widens a BIGINT to a FLOAT, which would round it.
  if (wide.kind === 'float' && ['int', 'bigint'].includes(narrow.kind)) return false;
  if (wide.kind === 'double' && ['bigint', 'decimal'].includes(narrow.kind)) return false;
  const wider = widerType(wide, narrow);
  return wider !== undefined && sameType(wider, wide);
}
