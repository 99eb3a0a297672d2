/**
 * Makes seeded random queries over three small tables. Each has one right answer: whatever depends on the order of rows
 * is sorted by every column.
 */
import fc from 'fast-check';
import { query, tableOf } from './query.ts';

type Kind = 'int' | 'number' | 'text' | 'date' | 'bool' | 'list';

/** `sql` is how the column is named where it is in scope. */
interface Column {
  sql: string;
  name: string;
  kind: Kind;
}

interface Relation {
  sql: string;
  columns: Column[];
}

/** What an expression may use. `depth` is how many more queries may nest in it. */
interface Scope {
  columns: Column[];
  outer: Column[];
  named: Relation[];
  depth: number;
}

const COLUMNS = {
  k: ['INT', 'int', ['0', '1', '1', '2', '2', '3', '-1']],
  n: ['BIGINT', 'int', ['0', '1', '2', '3', '5', '10']],
  h: ['SMALLINT', 'int', ['1', '2', '3']],
  x: ['DECIMAL(5,2)', 'number', ['0', '1', '1.5', '2', '-0.25', '10.75']],
  f: ['DOUBLE', 'number', ['0', '1', '1.5', '2', '-2.5', "'NaN'"]],
  s: ['STRING', 'text', ["'a'", "'a'", "'b'", "'ab'", "'1'", "'2'", "'B'", "'é'"]],
  u: ['STRING', 'text', ["''", "'a'", "'b'", "'1'", "'01'", "'1.5'", "'2020-01-02'"]],
  d: ['DATE', 'date', ["'2020-01-01'", "'2020-01-02'", "'2020-02-29'", "'1969-12-31'"]],
  t: ['TIMESTAMP', 'date', ["'2020-01-01 00:00:00'", "'2020-01-01 12:00:00.0005'", "'2020-01-02 00:00:00'"]],
  p: ['BOOLEAN', 'bool', ['true', 'false']],
  l: ['ARRAY<INT>', 'list', ['array()', 'array(1)', 'array(1, 2)', 'array(2, NULL, 2)']],
};
const TABLES = { a: [...'knsxdl'], b: [...'ukftp'], c: [...'hsnd'] };
const ROW_COUNTS = { a: 10, b: 8, c: 6 };
const KINDS: Kind[] = ['int', 'int', 'int', 'number', 'number', 'text', 'text', 'date', 'bool'];

const LITERALS = {
  int: ['0', '1', '2', '3', '-1', '2L', '1Y'],
  number: ['1.5', '0.25', '2.00', '1.5D', '1', '0'],
  text: ["'a'", "'b'", "'1'", "''", "'ab'"],
  date: ["DATE '2020-01-01'", "DATE '2020-01-02'", "TIMESTAMP '2020-01-01 12:00:00'"],
  bool: ['true', 'false'],
  list: ['array(1, 2)', 'array(3)'],
};
const TYPES = { int: 'INT', number: 'DOUBLE', text: 'STRING', date: 'DATE', bool: 'BOOLEAN', list: 'ARRAY<INT>' };

/** In a form, `#kind` is an expression of that kind, and `#same` is of the form's own. */
const ANY_KIND = ['coalesce(#same, #same)', 'if(#bool, #same, #same)', 'CASE WHEN #bool THEN #same END'];
const FORMS = {
  int: ['(#int + #int)', '(#int * #int)', '(#int % 2)', 'length(#text)', 'int(#number)', 'day(#date)', 'size(#list)'],
  number: ['(#number + #number)', '(#int / 2)', 'abs(#number)', 'nullif(#number, 1)', 'greatest(#number, #int)'],
  text: ['upper(#text)', '(#text || #text)', 'string(#int)', 'substr(#text, 1, 1)', "nullif(#text, 'a')"],
  date: ['date_add(#date, 1)', 'date(#date)', "trunc(#date, 'month')"],
  bool: ['(#bool AND #bool)', '(#bool OR #bool)', '(#bool OR #bool)', '(NOT #bool)', '(#bool IS NOT TRUE)'],
  list: ['array(#int, #int)', 'slice(#list, 1, 2)'],
};
const AGGREGATES = {
  int: ['count(*)', 'count(*)', 'count(#any)', 'count(DISTINCT #any)', 'sum(#int)', 'sum(DISTINCT #int)'],
  number: ['sum(#number)', 'sum(#number)', 'round(avg(#number) * 4)'],
  bool: ['bool_or(#bool)', 'every(#bool)'],
  list: ['sort_array(collect_list(#int))', 'sort_array(collect_set(#int))'],
};
const COMPARISONS = ['=', '=', '<>', '<', '<=', '>', '>=', '<=>'];
const JOINS = ['JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN', 'LEFT SEMI JOIN', 'LEFT ANTI JOIN'];
const SET_OPERATIONS = ['UNION ALL', 'UNION ALL', 'UNION', 'INTERSECT', 'EXCEPT', 'INTERSECT ALL', 'EXCEPT ALL'];
const FRAMES = ['1 PRECEDING AND CURRENT ROW', '1 FOLLOWING AND 2 FOLLOWING', 'CURRENT ROW AND UNBOUNDED FOLLOWING'];
const DIRECTIONS = ['', '', ' DESC', ' NULLS LAST', ' DESC NULLS FIRST'];

const fits = (column: Column, kind: Kind) => column.kind === kind || (kind === 'number' && column.kind === 'int');
const under = (alias: string, columns: Column[]) => columns.map((each) => ({ ...each, sql: `${alias}.${each.name}` }));

export class RandomQueries {
  private readonly numbers: Iterator<number>;
  private aliases = 0;

  /** For a stream there is no ORDER BY and no OVER. For Spark there is nothing that it is known to get wrong. */
  constructor(
    seed: number,
    private readonly runner?: 'stream' | 'spark',
  ) {
    this.numbers = (function* () {
      for (let lot = 0; ; lot++)
        yield* fc.sample(fc.noBias(fc.nat(2 ** 30 - 1)), { seed: seed * 1009 + lot, numRuns: 2000 });
    })();
  }

  private get sorts() {
    return this.runner !== 'stream';
  }

  private mayLimit({ outer }: Scope) {
    return this.sorts && (this.runner !== 'spark' || outer.length === 0);
  }

  below(count: number): number {
    return this.numbers.next().value % count;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  private chance(percent: number) {
    return this.below(100) < percent;
  }

  private some<T>(least: number, most: number, make: (index: number) => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }

  /** By table: its columns as CREATE TABLE has them, and rows as VALUES has them, with NULLs and a repeat. */
  tables() {
    const made = Object.entries(TABLES).map(([table, names]) => {
      const cell = (name) => `CAST(${this.chance(18) ? 'NULL' : this.pick(COLUMNS[name][2])} AS ${COLUMNS[name][0]})`;
      const rows = Array.from({ length: ROW_COUNTS[table] - 1 }, () => `(${names.map(cell).join(', ')})`);
      rows.push(this.pick(rows));
      const select = `SELECT * FROM VALUES ${rows.join(', ')} AS v(${names.join(', ')})`;
      return [table, { columns: names.map((name) => `${name} ${COLUMNS[name][0]}`), rows, select }];
    });
    return Object.fromEntries(made);
  }

  /** The rows come in order only if it ends with ORDER BY, or with that and LIMIT. */
  next(): string {
    this.aliases = 0;
    return this.query({ columns: [], outer: [], named: [], depth: this.pick([1, 1, 2, 2, 3]) }).sql;
  }

  private query(around: Scope, kinds?: Kind[]): Relation {
    let scope = around;
    let prefix = '';
    if (scope.depth > 0 && scope.outer.length === 0 && this.chance(15)) {
      const { sql, columns } = this.query({ ...scope, depth: scope.depth - 1 });
      const name = `w${this.aliases++}`;
      prefix = `WITH ${name} AS (${this.chance(30) ? sql.replace(/^SELECT (?!\/)/, 'SELECT /*+ CACHE */ ') : sql}) `;
      scope = { ...scope, depth: scope.depth - 1, named: [...scope.named, { sql: name, columns }] };
    }
    const { sql, columns } =
      scope.depth > 0 && this.chance(22) ? this.setOperation(scope, kinds) : this.select(scope, kinds);
    if (!this.mayLimit(scope) || !this.chance(18)) return { sql: prefix + sql, columns };
    const keys = columns.map(({ name }, i) => `${this.pick([name, i + 1])}${this.pick(DIRECTIONS)}`);
    keys.push(...keys.splice(0, this.below(keys.length)));
    const limit = this.pick(['', ' LIMIT 1', ' LIMIT 3', ' LIMIT 5', ' LIMIT 4 OFFSET 1']);
    return { sql: `${prefix}${sql} ORDER BY ${keys.join(', ')}${limit}`, columns };
  }

  private setOperation(scope: Scope, kinds?: Kind[]): Relation {
    const inner = { ...scope, depth: scope.depth - 1 };
    const left = this.query(inner, kinds);
    const widening = ({ kind }: Column) => (kind === 'text' && this.chance(25) ? this.pick(['int', 'date']) : kind);
    const right = this.query(inner, left.columns.map(widening));
    const side = ({ sql }) => (/^WITH|ORDER BY/.test(sql) || this.chance(50) ? `(${sql})` : sql);
    return { sql: `${side(left)} ${this.pick(SET_OPERATIONS)} ${side(right)}`, columns: left.columns };
  }

  private select(around: Scope, wanted?: Kind[]): Relation {
    const from = this.from(around);
    const isUnique = (name) => from.columns.filter((each) => each.name === name).length === 1;
    const columns = from.columns.map((each) =>
      isUnique(each.name) && around.outer.length === 0 && this.chance(30) ? { ...each, sql: each.name } : each,
    );
    const scope = { ...around, columns, depth: around.depth - 1 };
    const where = this.some(0, this.pick([1, 1, 2]), () =>
      scope.depth >= 0 && this.chance(12) ? this.inSubquery(scope) : this.expression('bool', scope, 1),
    );
    if (scope.outer.length > 0 && this.chance(80)) where.push(this.link(columns, scope.outer));
    const rest = `FROM ${from.sql}${where.length > 0 ? ` WHERE ${where.join(' AND ')}` : ''}`;
    const isGrouped = this.chance(30);
    if (!wanted && !isGrouped && columns.every(({ name }) => isUnique(name)) && this.chance(15))
      return { sql: `SELECT * ${rest}`, columns };

    const kinds = wanted ?? this.some(1, 4, () => (this.chance(70) ? this.pick(columns).kind : this.pick(KINDS)));
    const own = { ...scope, outer: this.chance(10) ? scope.outer : [] };
    const { items, clauses } = isGrouped
      ? this.grouped(kinds, own)
      : { items: kinds.map((kind) => this.expression(kind, own, this.below(2))), clauses: '' };
    if (!isGrouped && kinds[0] === 'int' && around.outer.length === 0 && this.chance(8)) {
      items[0] = `${this.pick(['explode', 'explode_outer'])}(${this.expression('list', { ...own, depth: -1 }, 1)})`;
    } else if (this.sorts && !isGrouped && this.chance(22)) {
      const at = this.below(kinds.length);
      items[at] = this.window(kinds[at], { ...scope, outer: [], depth: -1 }, true);
      if (at > 0) items[0] = this.window(kinds[0], { ...scope, outer: [], depth: -1 }, false);
    }
    // A name of the tables' may come to mean another column, and pairs up in USING.
    const names: string[] = [];
    for (const [i, kind] of kinds.entries()) {
      const name = this.pick(Object.keys(COLUMNS).filter((each) => COLUMNS[each][1] === kind));
      names.push(this.chance(50) && !names.includes(name) ? name : `c${i}`);
    }
    const list = items.map((item, i) => `${item} AS ${names[i]}`).join(', ');
    const results = kinds.map((kind, i) => ({ sql: names[i], name: names[i], kind }));
    const overResults = () => this.test(this.pick(results), { ...scope, columns: results, outer: [] });
    let last = '';
    if (items.some((item) => /^[^ ]*\([^()]*\) OVER/.test(item)))
      last = this.chance(30) ? ` QUALIFY ${overResults()}` : '';
    else if (/^ GROUP BY (?!.*HAVING)/.test(clauses) && !list.includes(' OVER ') && this.chance(20))
      last = ` HAVING ${overResults()}`;
    const held = this.chance(20) && /^(t\d+)\./.exec(this.pick(from.columns).sql);
    const hint = held ? `/*+ BROADCAST(${held[1]}) */ ` : '';
    return {
      sql: `SELECT ${hint}${this.chance(12) ? 'DISTINCT ' : ''}${list} ${rest}${clauses}${last}`,
      columns: results,
    };
  }

  private grouped(kinds: Kind[], scope: Scope) {
    const plain = { ...scope, outer: [], depth: -1 };
    const drawn = this.some(0, 3, () => {
      const column = this.pick(scope.columns);
      return this.chance(85) ? column : { ...column, sql: `coalesce(${column.sql}, ${LITERALS[column.kind][0]})` };
    });
    const keys = drawn.filter((key, i) => drawn.findIndex(({ name }) => name === key.name) === i);
    const list = keys.map(({ sql }) => sql).join(', ');
    const totals = keys.length > 0 && this.chance(30);
    const sets = `GROUPING SETS ((${list}), (${keys.at(-1)?.sql}), ${this.pick(['()', `(${keys[0]?.sql})`])})`;
    const by = totals ? this.pick([`ROLLUP (${list})`, `CUBE (${list})`, sets]) : list;
    const results = [...kinds, this.pick(KINDS)].map((kind) => ({ sql: this.aggregate(kind, plain), name: '', kind }));
    if (totals) results.push({ sql: `grouping(${this.pick(keys).sql})`, name: '', kind: 'int' });
    const after = { ...plain, columns: [...keys, ...keys, ...results] };
    const items = kinds.map((kind) => this.expression(kind, after, this.chance(25) ? 1 : 0));
    if (keys.length === 0) items[0] = results[0].sql;
    else if (this.sorts && this.chance(12)) items[0] = this.window(kinds[0], after, false);
    const having = this.chance(35) ? ` HAVING ${this.expression('bool', after, 1)}` : '';
    return { items, clauses: `${keys.length > 0 ? ` GROUP BY ${by}` : ''}${having}` };
  }

  private aggregate(kind: Kind, scope: Scope, isWindow = false): string {
    const forms = [...(AGGREGATES[kind] ?? []), 'min(#same)', 'max(#same)'];
    const form = this.pick(forms.filter((each) => !isWindow || !/DISTINCT|^round|^sort/.test(each)));
    const call = this.filled(form, kind, scope, this.chance(20) ? 1 : 0);
    const isFiltered = !isWindow && !/^round|^sort/.test(form) && this.chance(12);
    return isFiltered ? `${call} FILTER (WHERE ${this.expression('bool', scope, 0)})` : call;
  }

  /** Only one call in a SELECT may `tellTies` apart, since two might do so differently. */
  private window(kind: Kind, scope: Scope, tellTies: boolean): string {
    const keys = this.some(0, 2, () => this.pick(scope.columns).sql);
    const partition = keys.length > 0 ? `PARTITION BY ${keys.join(', ')} ` : '';
    const by = (columns) => `ORDER BY ${columns.map(({ sql }) => sql + this.pick(DIRECTIONS)).join(', ')}`;
    const key = this.pick(scope.columns);
    const [total, value] = [this.aggregate(kind, scope, true), this.expression(kind, scope, 0)];
    const calls = [`${total} OVER (${partition})`, `${total} OVER (${partition}${by([key])})`];
    if (key.kind === 'int') calls.push(`${total} OVER (${partition}${by([key])} RANGE BETWEEN ${this.pick(FRAMES)})`);
    if (kind === 'int') calls.push(`${this.pick(['rank', 'dense_rank'])}() OVER (${partition}${by([key])})`);
    if (!tellTies) return this.pick(calls);
    const fully = partition + by([key, ...scope.columns]);
    calls.push(`${total} OVER (${fully} ROWS BETWEEN ${this.pick(FRAMES)})`);
    calls.push(`${this.pick([`lag(${value})`, `lead(${value}, 2)`, `last(${value}) IGNORE NULLS`])} OVER (${fully})`);
    if (kind === 'int') calls.push(`row_number() OVER (${fully})`, `ntile(3) OVER (${fully})`);
    return this.pick(calls);
  }

  private from(scope: Scope): Relation {
    let relation = this.source(scope);
    for (let joins = this.pick([0, 0, 0, 1, 1, scope.depth > 0 ? 2 : 0]); joins > 0; joins--)
      relation = this.join(relation, scope);
    if (!this.chance(12)) return relation;
    const alias = `g${this.aliases++}`;
    const list = this.expression('list', { ...scope, columns: relation.columns, outer: [], depth: -1 }, 1);
    const names = this.pick([[`e${alias}`], [`i${alias}`, `e${alias}`]]);
    const view = `${this.pick(['', 'OUTER '])}${names.length > 1 ? 'pos' : ''}explode(${list})`;
    const given = names.map((name) => ({ sql: `${alias}.${name}`, name, kind: 'int' as Kind }));
    return {
      sql: `${relation.sql} LATERAL VIEW ${view} ${alias} AS ${names.join(', ')}`,
      columns: [...relation.columns, ...given],
    };
  }

  private source(scope: Scope): Relation {
    const alias = `t${this.aliases++}`;
    if (scope.depth > 0 && this.chance(50)) {
      const { sql, columns } = this.query({
        ...scope,
        depth: scope.depth - 1,
        outer: this.chance(30) ? scope.outer : [],
      });
      return { sql: `(${sql}) ${alias}`, columns: under(alias, columns) };
    }
    const table = this.pick(Object.keys(TABLES));
    const stored = { sql: table, columns: TABLES[table].map((name) => ({ name, kind: COLUMNS[name][1] })) };
    const { sql, columns } = scope.named.length > 0 && this.chance(65) ? this.pick(scope.named) : stored;
    return { sql: `${sql} ${alias}`, columns: under(alias, columns) };
  }

  private join(left: Relation, scope: Scope): Relation {
    if (scope.depth > 0 && scope.outer.length === 0 && this.chance(8)) {
      const alias = `t${this.aliases++}`;
      const { sql, columns } = this.query({ ...scope, depth: scope.depth - 1, outer: left.columns });
      return {
        sql: `${left.sql} ${this.pick(['JOIN', 'LEFT JOIN'])} LATERAL (${sql}) ${alias}`,
        columns: [...left.columns, ...under(alias, columns)],
      };
    }
    const [type, inner] = [this.pick(JOINS), { ...scope, outer: this.chance(25) ? scope.outer : [] }];
    let right = this.source(inner);
    if (this.chance(8)) {
      const { sql, columns } = this.join(right, { ...inner, depth: 0 });
      const qualified = columns.filter((column) => column.sql.includes('.'));
      if (qualified.length > 0) right = { sql: `(${sql})`, columns: qualified };
    }
    const both = [...left.columns, ...right.columns];
    if (this.chance(6)) return { sql: `${left.sql}${this.pick([',', ' CROSS JOIN'])} ${right.sql}`, columns: both };
    const columns = /SEMI|ANTI/.test(type) ? left.columns : both;
    const alike = (key) => both.filter(({ name }) => name === key.name);
    const shared = right.columns.find((key) => alike(key).length === 2 && alike(key)[0].kind === key.kind);
    if (shared && this.chance(30)) {
      const others = columns.filter(({ name }) => name !== shared.name);
      return {
        sql: `${left.sql} ${type} ${right.sql} USING (${shared.name})`,
        columns: [{ ...shared, sql: shared.name }, ...others],
      };
    }
    const within = { ...scope, columns: both, outer: [], depth: type === 'JOIN' ? scope.depth - 1 : -1 };
    const parts = this.some(0, 1, () => this.expression('bool', within, 1));
    if (parts.length === 0 || this.chance(80)) parts.unshift(this.link(left.columns, right.columns));
    return { sql: `${left.sql} ${type} ${right.sql} ON ${parts.join(this.chance(85) ? ' AND ' : ' OR ')}`, columns };
  }

  /** Compares a column of one side with one of the other. */
  private link(these: Column[], those: Column[]): string {
    const mixes = this.chance(12);
    const family = ({ kind }: Column) => (kind === 'int' || (mixes && kind === 'text') ? 'number' : kind);
    const pairs = these.flatMap((a) => those.filter((b) => family(a) === family(b)).map((b) => [a.sql, b.sql]));
    if (pairs.length === 0) return `(${this.pick(these).sql} IS NULL) = (${this.pick(those).sql} IS NULL)`;
    return this.pick(pairs).join(` ${this.chance(60) ? '=' : this.pick(COMPARISONS)} `);
  }

  private expression(kind: Kind, scope: Scope, size: number): string {
    if (scope.depth >= 0 && this.chance(kind === 'bool' ? 25 : 6)) return this.subquery(kind, scope);
    if (size > 0 && this.chance(45))
      return this.filled(this.pick([...FORMS[kind], ...ANY_KIND]), kind, scope, size - 1);
    const visible = this.chance(15) ? [...scope.columns, ...scope.outer] : scope.columns;
    const fitting = visible.filter((column) => fits(column, kind));
    if (kind === 'bool' && (fitting.length === 0 || this.chance(75))) return this.test(this.pick(visible), scope);
    if (fitting.length > 0 && this.chance(92)) return this.pick(fitting).sql;
    return this.chance(10) ? `CAST(NULL AS ${TYPES[kind]})` : this.pick(LITERALS[kind]);
  }

  private test({ sql, kind }: Column, scope: Scope): string {
    const not = this.pick(['', 'NOT ']);
    const literal = () => this.pick(LITERALS[kind]);
    if (kind === 'list' || this.chance(18)) return `(${sql} IS ${this.pick(['', 'NOT ', 'NOT '])}NULL)`;
    if (this.chance(12)) return `(${sql} ${not}IN (${literal()}, ${this.chance(15) ? 'NULL' : literal()}))`;
    if (this.chance(8)) return `(${sql} ${not}BETWEEN ${literal()} AND ${literal()})`;
    const stray = kind === 'text' && this.chance(15) ? this.pick<Kind>(['int', 'number', 'date']) : kind;
    const other = this.chance(55) ? this.pick(LITERALS[stray]) : this.expression(stray, { ...scope, depth: -1 }, 0);
    return `(${sql} ${this.pick([...COMPARISONS, '<>', '>=', '<='])} ${other})`;
  }

  private inside(scope: Scope): Scope {
    return { ...scope, outer: this.chance(65) ? scope.columns.filter(({ sql }) => sql.includes('.')) : [] };
  }

  private inSubquery(scope: Scope): string {
    const operands = this.some(1, this.chance(25) ? 2 : 1, () => this.pick(scope.columns));
    const kinds = operands.map(({ kind }) => (kind === 'text' && this.chance(30) ? 'number' : kind));
    const { sql } = this.query(this.inside(scope), kinds);
    return `(${operands.map((each) => each.sql).join(', ')}) ${this.pick(['', 'NOT '])}IN (${sql})`;
  }

  private subquery(kind: Kind, scope: Scope): string {
    const inner = this.inside(scope);
    if (kind === 'bool' && this.chance(40)) return `(${this.pick(['', 'NOT '])}EXISTS (${this.query(inner).sql}))`;
    if (kind === 'bool' && this.chance(50))
      return this.runner === 'spark' ? `coalesce(${this.inSubquery(scope)}, false)` : `(${this.inSubquery(scope)})`;
    if (kind === 'bool') {
      const column = this.pick(scope.columns.filter((each) => each.kind !== 'bool')) ?? { sql: '1', kind: 'int' };
      return `(${column.sql} ${this.pick(COMPARISONS)} ${this.subquery(column.kind, scope)})`;
    }
    const from = this.from(inner);
    const within = { ...inner, columns: from.columns, outer: [], depth: -1 };
    const where = inner.outer.length > 0 ? this.link(from.columns, inner.outer) : this.expression('bool', within, 0);
    const rest = `FROM ${from.sql} WHERE ${where}`;
    if (this.mayLimit(inner) && this.chance(20))
      return `(SELECT ${this.expression(kind, within, 0)} ${rest} ORDER BY 1${this.pick(DIRECTIONS)} LIMIT 1)`;
    const value = this.aggregate(kind, within);
    return `(SELECT ${this.chance(20) ? `coalesce(${value}, ${LITERALS[kind][1]})` : value} ${rest})`;
  }

  private filled(form: string, kind: Kind, scope: Scope, size: number): string {
    return form.replace(/#(\w+)/g, (_, name) =>
      this.expression({ same: kind, any: this.pick(scope.columns).kind }[name] ?? name, scope, size),
    );
  }
}

/** The tables of `RandomQueries.tables` as `query` takes them. */
export async function inMemory(tables) {
  const held = {};
  for (const [name, { select }] of Object.entries(tables)) {
    const { schema, rows } = await query(select);
    held[name] = { ...tableOf(schema, rows), rows };
  }
  return held;
}

export const isOrdered = (sql: string) => /ORDER BY [^)]*$/.test(sql);
