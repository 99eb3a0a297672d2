/** The grammar of FROM: tables, VALUES, joins and lateral views. */
import type { ParserMethod } from 'chevrotain';
import type {
  Alias,
  AsOf,
  Expression,
  Join,
  JoinType,
  Name,
  Query,
  Relation,
  Select,
  SelectItem,
  Values,
} from '../ast.ts';
import { UNSUPPORTED_CLAUSES, unsupported } from '../diagnosis.ts';
import { Identifier, K, Numeral, positionOf, S, wordOf } from '../tokens.ts';
import { HintGrammar } from './hints.ts';
import { refuseRepeats, wholeNumber } from './names.ts';
import { type Property, propertyList } from './properties.ts';
import { GENERATOR, QueryParts } from './query-parts.ts';

// biome-ignore format: a word list
const CLAUSES = ['GROUP', 'HAVING', 'ORDER', 'LIMIT', 'OFFSET', 'WITH', 'ON', 'USING',
  'JOIN', 'INNER', 'LEFT', 'RIGHT', 'FULL', 'CROSS', 'NATURAL', 'SEMI', 'ANTI', 'LATERAL', 'UNION', 'INTERSECT', 'EXCEPT',
  'MINUS', 'QUALIFY', 'PIVOT'];

const TABLE_FUNCTIONS = 'Read a table, VALUES, range() or a generator such as explode().';

/** A join to a lateral generator, with no condition, needs no correlated subquery, and so works in a stream too. */
function asLateralView(join: Join): Relation {
  const { left: input, right, type, natural, on, using } = join;
  const generator = right.kind === 'subquery' && right.lateral && right.query.generator;
  if (!generator || type !== 'inner' || natural || on || using) return join;
  return { kind: 'lateralView', input, generator, outer: false, table: right.alias, columns: right.alias?.columns };
}

export abstract class RelationGrammar extends HintGrammar {
  protected parts = new QueryParts();

  /** As in Spark, a comma binds as tightly as JOIN. */
  protected from: ParserMethod<[], Relation> = this.RULE('from', () => {
    let left = this.SUBRULE(this.relation);
    this.MANY(() => {
      left = this.OR<Relation>([
        {
          ALT: () => {
            const at = positionOf(this.CONSUME(S.comma));
            const right = this.SUBRULE2(this.relation);
            return this.ACTION(() => asLateralView({ kind: 'join', type: 'inner', left, right, at }));
          },
        },
        { ALT: () => this.SUBRULE(this.join, { ARGS: [left] }) },
        { ALT: () => this.SUBRULE(this.lateralView, { ARGS: [left] }) },
        { ALT: () => this.SUBRULE(this.pivot, { ARGS: [left] }) },
      ]);
    });
    return left;
  });

  private join = this.RULE('join', (left: Relation): Relation => {
    const natural = this.OPTION(() => this.CONSUME(K.NATURAL)) !== undefined;
    const type = this.OPTION2(() => this.SUBRULE(this.joinType)) ?? 'inner';
    const at = positionOf(this.CONSUME(K.JOIN));
    this.ACTION(() => {
      if (natural && (type === 'semi' || type === 'anti'))
        throw unsupported(`NATURAL ${type.toUpperCase()} JOIN`, at, 'Write USING.');
    });
    const right = this.SUBRULE(this.relation);
    const criteria = this.OPTION3({
      GATE: () => !natural,
      DEF: () =>
        this.OR<Pick<Join, 'on' | 'using'>>([
          { ALT: () => this.CONSUME(K.ON) && { on: this.SUBRULE(this.expression) } },
          { ALT: () => this.CONSUME(K.USING) && { using: this.SUBRULE(this.nameList) } },
        ]),
    });
    this.ACTION(() => refuseRepeats(criteria?.using ?? [], 'Column'));
    return this.ACTION(() => asLateralView({ kind: 'join', type, left, right, natural, ...criteria, at }));
  });

  private joinType = this.RULE('joinType', (): JoinType => {
    const meaning = (word: keyof typeof K, type: JoinType) => ({ ALT: () => this.CONSUME(K[word]) && type });
    const filtering = [meaning('SEMI', 'semi'), meaning('ANTI', 'anti')];
    const outer = [meaning('LEFT', 'left'), meaning('RIGHT', 'right'), meaning('FULL', 'full')];
    const type = this.OR([meaning('INNER', 'inner'), meaning('CROSS', 'inner'), ...outer, ...filtering]);
    const filter = this.OPTION({ GATE: () => type === 'left', DEF: () => this.OR2(filtering) });
    this.OPTION2({ GATE: () => !filter && ['left', 'right', 'full'].includes(type), DEF: () => this.CONSUME(K.OUTER) });
    return filter ?? type;
  });

  private lateralView = this.RULE('lateralView', (input: Relation): Relation => {
    const at = positionOf(this.CONSUME(K.LATERAL));
    this.CONSUME(K.VIEW);
    this.ACTION(() => this.parts.count(at));
    const outer = this.OPTION(() => this.CONSUME(K.OUTER)) !== undefined;
    const generator = this.SUBRULE(this.operand);
    const table = this.OPTION2({ GATE: () => this.seesAlias(), DEF: () => this.SUBRULE(this.identifier) });
    const first = this.SUBRULE(this.aliasName);
    const columns = first && [first];
    this.MANY({
      GATE: () => columns !== undefined,
      DEF: () => {
        this.CONSUME(S.comma);
        const name = this.SUBRULE2(this.identifier);
        columns?.push(name);
      },
    });
    return { kind: 'lateralView', input, generator, outer, table, columns };
  });

  private pivot = this.RULE('pivot', (input: Relation): Relation => {
    const at = positionOf(this.CONSUME(K.PIVOT));
    this.ACTION(() => this.parts.count(at));
    this.CONSUME(S.open);
    const measures = this.SUBRULE(this.pivotItems);
    this.CONSUME(K.FOR);
    const columns = this.OR([
      { ALT: () => [this.SUBRULE(this.identifier)] },
      { ALT: () => this.SUBRULE(this.nameList) },
    ]);
    for (const token of [K.IN, S.open]) this.CONSUME2(token);
    const values = this.SUBRULE2(this.pivotItems);
    this.CONSUME(S.close);
    this.CONSUME2(S.close);
    return { kind: 'pivot', input, measures, columns, values, alias: this.SUBRULE(this.aliasName), at };
  });

  private pivotItems = this.RULE('pivotItems', (): SelectItem[] => {
    const items: SelectItem[] = [];
    const alias = { GATE: () => !this.sees(1, K.FOR), DEF: () => this.SUBRULE(this.aliasName) };
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => items.push({ expression: this.SUBRULE(this.expression), alias: this.OPTION(alias) }),
    });
    return items;
  });

  private range = this.RULE('range', (): Relation => {
    const at = positionOf(this.CONSUME(K.RANGE));
    this.ACTION(() => this.parts.count(at));
    this.CONSUME(S.open);
    const args = this.SUBRULE(this.expressions);
    this.CONSUME(S.close);
    return { kind: 'range', args, alias: this.SUBRULE(this.alias), at };
  });

  /** A generator in FROM stands for a SELECT of it alone. */
  private tableFunction = this.RULE('tableFunction', (): Query => {
    const end = this.ACTION(() => this.parts.beginQuery());
    const name = this.SUBRULE(this.identifier);
    this.ACTION(() => {
      if (!GENERATOR.test(name.name.toLowerCase()))
        throw unsupported(`The table function "${name.name}"`, name.at, TABLE_FUNCTIONS);
      this.parts.count(name.at, 2);
    });
    this.CONSUME(S.open);
    const args = this.SUBRULE(this.expressions);
    this.CONSUME(S.close);
    return this.ACTION(() => {
      const expression: Expression = { kind: 'call', name: name.name.toLowerCase(), args, at: name.at };
      const body: Select = { kind: 'select', distinct: false, items: [{ expression }], groupBy: [] };
      return { body, tables: end(), orderBy: [], generator: expression };
    });
  });

  protected relation = this.RULE('relation', (): Relation => {
    return this.OR<Relation>([
      { ALT: () => this.SUBRULE(this.values) },
      { GATE: () => this.sees(2, S.open), ALT: () => this.SUBRULE(this.range) },
      {
        ALT: () => {
          this.CONSUME(K.LATERAL);
          const query = this.OR2<Query>([
            { ALT: () => this.SUBRULE2(this.subquery) },
            { ALT: () => this.SUBRULE(this.tableFunction) },
          ]);
          return { kind: 'subquery', lateral: true, query, alias: this.SUBRULE3(this.alias) };
        },
      },
      {
        GATE: () => this.sees(1, Identifier, S.open),
        ALT: () => ({ kind: 'subquery', query: this.SUBRULE2(this.tableFunction), alias: this.SUBRULE4(this.alias) }),
      },
      {
        GATE: () => this.sees(2, K.VALUES) || this.seesSubquery(1),
        ALT: () => ({
          kind: 'subquery',
          query: this.SUBRULE(this.subquery),
          watermark: this.SUBRULE(this.watermark),
          alias: this.SUBRULE(this.alias),
        }),
      },
      {
        ALT: () => {
          this.CONSUME(S.open);
          const inner = this.nested(() => this.SUBRULE(this.from));
          this.CONSUME(S.close);
          return inner;
        },
      },
      {
        ALT: () => {
          const qualified = this.ACTION(() => this.sees(2, S.dot));
          const [table, span] = this.spanned(() => this.SUBRULE(this.tableName));
          this.refuse(`The table function "${table.name}"`, () => this.sees(1, S.open), TABLE_FUNCTIONS);
          const hints: Property[] = [];
          this.SUBRULE(this.hint, { ARGS: [hints] });
          const travels = () => this.sees(2, K.AS, K.OF) || this.sees(1, K.FOR, Identifier, K.AS, K.OF);
          const asOf = this.OPTION({ GATE: travels, DEF: () => this.SUBRULE(this.asOf) });
          this.SUBRULE2(this.hint, { ARGS: [hints] });
          const watermark = this.SUBRULE2(this.watermark);
          const alias = this.SUBRULE2(this.alias);
          this.SUBRULE3(this.hint, { ARGS: [hints] });
          const options = this.ACTION(() => (hints.length > 0 ? propertyList(hints) : undefined));
          return this.ACTION(() =>
            this.parts.resolve({ kind: 'table', table, alias, options, asOf, span, watermark }, qualified),
          );
        },
      },
    ]);
  });

  private asOf = this.RULE('asOf', (): AsOf => {
    this.OPTION(() => this.CONSUME(K.FOR));
    return this.OR<AsOf>([
      {
        ALT: () => {
          this.OR2([K.VERSION, K.SYSTEM_VERSION].map((word) => ({ ALT: () => this.CONSUME(word) })));
          for (const word of [K.AS, K.OF]) this.CONSUME(word);
          const number = this.CONSUME(Numeral);
          const version = this.ACTION(() => wholeNumber(number, 'VERSION AS OF'));
          return { kind: 'version', version, at: positionOf(number) };
        },
      },
      {
        ALT: () => {
          this.OR3([K.TIMESTAMP, K.SYSTEM_TIME].map((word) => ({ ALT: () => this.CONSUME(word) })));
          for (const word of [K.AS, K.OF]) this.CONSUME2(word);
          const time = this.SUBRULE(this.expression);
          return { kind: 'timestamp', time, at: time.at };
        },
      },
    ]);
  });

  protected values = this.RULE('values', (): Values => {
    const at = positionOf(this.CONSUME(K.VALUES));
    this.ACTION(() => this.parts.count(at));
    const rows = this.SUBRULE(this.expressions);
    const alias = this.SUBRULE(this.alias);
    const cellsOf = (row: Expression) => (row.kind === 'call' && row.name === 'struct' ? row.args : [row]);
    return this.ACTION(() => ({
      kind: 'values',
      rows: rows.map((row) => ({ cells: cellsOf(row), at: row.at })),
      alias,
    }));
  });

  private alias = this.RULE('alias', (): Alias | undefined => {
    const name = this.SUBRULE(this.aliasName);
    const columns = this.OPTION({ GATE: () => name !== undefined, DEF: () => this.SUBRULE(this.nameList) });
    return name && { ...name, columns };
  });

  protected aliasName = this.RULE('aliasName', (): Name | undefined =>
    this.OPTION({
      GATE: () => this.seesAlias(),
      DEF: () => {
        this.OPTION2(() => this.CONSUME(K.AS));
        return this.SUBRULE(this.identifier);
      },
    }),
  );

  private seesAlias(): boolean {
    if (this.sees(1, K.WINDOW, Identifier, K.AS)) return false;
    return !CLAUSES.includes(wordOf(this.LA(1))) && !UNSUPPORTED_CLAUSES.has(wordOf(this.LA(1)));
  }
}
