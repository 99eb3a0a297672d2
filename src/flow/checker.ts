/** Checks the SQL of one mapping with the engine's analyzer, and lays each fault at the line that caused it. */
import { fieldIndex, type Schema } from '../columns/types.ts';
import { analyze } from '../engine/analyze.ts';
import { inputsOf, type Plan } from '../engine/plan.ts';
import { HeadraceError, nearestAdvice } from '../errors.ts';
import { parseQuery } from '../sql/parse.ts';
import { quoted } from '../sql/substitution.ts';
import { attempt, type Phrase, type Place, type Problems } from './problems.ts';
import { namesOf } from './sql-text.ts';

export class Checker {
  /** `tables` are the columns of what the SQL may read, by lower-case name. */
  constructor(
    readonly problems: Problems,
    readonly place: Place,
    private readonly tables: ReadonlyMap<string, Schema>,
  ) {}

  schemaOf(sql: string, place = this.place, subject?: string): Schema {
    return this.problems.at(place, () => this.analyze(sql).schema, subject);
  }

  /** `name: expression` as a select list. A faulty expression becomes NULL, so that what reads it is checked too. */
  items(formulas: Iterable<readonly [string, Phrase]>, query: (items: string) => string): string {
    const item = (name: string, text: string) => `${text} AS ${quoted(name)}`;
    const all = [...formulas].map(([name, { text }]) => item(name, text)).join(', ');
    if (this.accepts(query(all))) return all;
    const checked = [...formulas].map(([name, { text, place }]) => {
      const check = () => this.schemaOf(query(item(name, text)), place, `In "${name}": `) && text;
      return item(name, this.problems.orElse(check, 'NULL'));
    });
    return checked.join(', ');
  }

  /** The query with a clause, such as WHERE, if that is sound. */
  withClause(sql: string, keyword: string, condition: Phrase | undefined): string {
    if (!condition) return sql;
    this.schemaOf(sql);
    const whole = `${sql} ${keyword} ${condition.text}`;
    return attempt(() => this.schemaOf(whole, condition.place) && whole) ?? `${sql} ${keyword} true`;
  }

  /** As the schema spells it. */
  column(schema: Schema, { text, place }: Phrase): Schema[number] {
    const found = schema[fieldIndex(schema, text)];
    if (found) return found;
    throw this.problems.add(place, `The input has no column "${text}".${nearestAdvice(text, namesOf(schema))}`);
  }

  aggregates(sql: string): boolean {
    const groups = (plan: Plan): boolean => plan.kind === 'aggregate' || inputsOf(plan).slice(0, 1).some(groups);
    return groups(this.analyze(sql));
  }

  private accepts(sql: string): boolean {
    try {
      return Boolean(this.analyze(sql));
    } catch (error) {
      if (error instanceof HeadraceError) return false;
      throw error;
    }
  }

  private analyze(sql: string): Plan {
    return analyze(parseQuery(sql), ({ name }) => {
      const schema = this.tables.get(name.toLowerCase());
      if (schema) return schema;
      throw new HeadraceError('UNKNOWN_NAME', `"${name}" is not an input. To read it, use a mapping of kind sql.`);
    });
  }
}
