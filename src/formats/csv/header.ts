/** Matches a table's columns to the fields that a CSV header names. */
import type { Schema } from '../../columns/types.ts';

const exactly = (name: string) => name.trim().toLowerCase();
/** `Order Date` is `order_date`. */
const loosely = (name: string) => exactly(name.normalize()).replace(/[\s_.-]+/g, '') || name;

export class ColumnNames {
  private readonly loose: ReadonlySet<string>;

  constructor(private readonly schema: Schema) {
    this.loose = new Set(schema.map(({ name }) => loosely(name)));
  }

  /** Whether the fields name most of the columns, which a row hardly does by chance. */
  areIn(fields: readonly string[]): boolean {
    return 2 * new Set(fields.map(loosely).filter((name) => this.loose.has(name))).size > this.loose.size;
  }

  include(fields: readonly string[]): boolean {
    return fields.every((name) => this.loose.has(loosely(name)));
  }

  /** Which field each column is, or why that cannot be told. */
  match(header: readonly string[]): number[] | string {
    const { schema } = this;
    const [exact, loose] = [exactly, loosely].map((fold) => placesIn(header.map(fold)));
    const places = schema.map(({ name }) => exact.get(exactly(name)) ?? loose.get(loosely(name)) ?? [-1]);
    const fields = places.map((each, column) => (each.includes(column) ? column : each[0]));
    const moved = fields.findIndex((field, column) => field >= 0 && field !== column);
    if (moved < 0) return schema.map((_, column) => column);
    const missing = fields.indexOf(-1);
    if (missing >= 0) {
      return (
        `the header has no "${schema[missing].name}", so columns cannot be matched by name, and has ` +
        `"${schema[moved].name}" as field ${fields[moved] + 1}, not ${moved + 1}, so they cannot be matched by position`
      );
    }
    const twice = places.findIndex((each) => each.length > 1);
    if (twice >= 0) return `the header has "${schema[twice].name}" twice, so columns cannot be matched by name`;
    return new Set(fields).size === fields.length ? fields : 'the header has one name that fits two columns';
  }
}

function placesIn(names: readonly string[]): Map<string, number[]> {
  const places = new Map<string, number[]>();
  for (const [field, name] of names.entries()) {
    if (!places.get(name)?.push(field)) places.set(name, [field]);
  }
  return places;
}
