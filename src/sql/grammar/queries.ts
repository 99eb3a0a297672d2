/** The grammar of queries. */
import type { ParserMethod } from 'chevrotain';
import type { Alias, AsOf, Expression, Name, OrderItem, Query, Relation, Select, SelectItem, Values } from '../ast.ts';
import { UNSUPPORTED_CLAUSES } from '../diagnosis.ts';
import { Identifier, K, Numeral, positionOf, S, wordOf } from '../tokens.ts';
import { wholeNumber } from './names.ts';
import { type Property, PropertyGrammar, propertyList } from './properties.ts';

const CLAUSES = ['GROUP', 'HAVING', 'ORDER', 'LIMIT', 'OFFSET', 'WITH', 'ON', 'USING'];

export class QueryGrammar extends PropertyGrammar {
  protected query: ParserMethod<[], Query> = this.RULE('query', () =>
    this.nested(() => {
      const body = this.OR<Query['body']>([
        { ALT: () => this.SUBRULE(this.select) },
        { ALT: () => this.SUBRULE(this.values) },
        { ALT: () => ({ kind: 'subquery', query: this.SUBRULE(this.subquery) }) },
      ]);
      const orderBy: OrderItem[] = [];
      this.OPTION(() => {
        this.CONSUME(K.ORDER);
        this.CONSUME(K.BY);
        this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => orderBy.push(this.SUBRULE(this.orderItem)) });
      });
      const limit = this.OPTION2(() => {
        this.CONSUME(K.LIMIT);
        return this.OR2([{ ALT: () => void this.CONSUME(K.ALL) }, { ALT: () => this.SUBRULE(this.expression) }]);
      });
      const offset = this.OPTION3(() => this.CONSUME(K.OFFSET) && this.SUBRULE2(this.expression));
      return { body, orderBy, limit, offset };
    }),
  );

  private subquery = this.RULE('subquery', (): Query => {
    this.CONSUME(S.open);
    const query = this.SUBRULE(this.query);
    this.CONSUME(S.close);
    return query;
  });

  private select = this.RULE('select', (): Select => {
    this.CONSUME(K.SELECT);
    this.refuse('DISTINCT ON', () => this.sees(1, K.DISTINCT, K.ON, S.open));
    const distinct = this.OPTION(() => this.CONSUME(K.DISTINCT)) !== undefined;
    this.OPTION2({ GATE: () => !this.sees(2, S.comma) && !this.sees(2, K.FROM), DEF: () => this.CONSUME(K.ALL) });
    const items: SelectItem[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const expression = this.SUBRULE(this.expression);
        items.push({ expression, alias: this.SUBRULE(this.aliasName) });
      },
    });
    const from = this.OPTION3(() => this.CONSUME(K.FROM) && this.SUBRULE(this.relation));
    const where = this.OPTION4(() => this.CONSUME(K.WHERE) && this.SUBRULE2(this.expression));
    const groupBy = this.OPTION5(() => {
      this.CONSUME(K.GROUP);
      this.CONSUME(K.BY);
      this.refuse('ROLLUP or CUBE', () => this.sees(1, 'ROLLUP', S.open) || this.sees(1, 'CUBE', S.open));
      const keys = this.SUBRULE(this.expressions);
      this.refuse('WITH ROLLUP or CUBE', () => this.sees(1, K.WITH));
      return keys;
    });
    const having = this.OPTION6(() => this.CONSUME(K.HAVING) && this.SUBRULE3(this.expression));
    return { kind: 'select', distinct, items, from, where, groupBy: groupBy ?? [], having };
  });

  private orderItem = this.RULE('orderItem', (): OrderItem => {
    const expression = this.SUBRULE(this.expression);
    const direction = this.OPTION(() =>
      this.OR([{ ALT: () => this.CONSUME(K.ASC) }, { ALT: () => this.CONSUME(K.DESC) }]),
    );
    const nulls = this.OPTION2(() => {
      this.CONSUME(K.NULLS);
      return this.OR2([{ ALT: () => this.CONSUME(K.FIRST) }, { ALT: () => this.CONSUME(K.LAST) }]);
    });
    const descending = direction?.tokenType === K.DESC;
    return { expression, descending, nullsFirst: nulls ? nulls.tokenType === K.FIRST : !descending };
  });

  private relation = this.RULE('relation', (): Relation => {
    const relation = this.OR<Relation>([
      { ALT: () => this.SUBRULE(this.values) },
      { ALT: () => ({ kind: 'subquery', query: this.SUBRULE(this.subquery), alias: this.SUBRULE(this.alias) }) },
      {
        ALT: () => {
          const table = this.SUBRULE(this.tableName);
          this.refuse(`The table function "${table.name}"`, () => this.sees(1, S.open), 'Read a table or VALUES.');
          const hints: Property[] = [];
          this.SUBRULE(this.hint, { ARGS: [hints] });
          const travels = () => this.sees(2, K.AS, K.OF) || this.sees(1, K.FOR, Identifier, K.AS, K.OF);
          const asOf = this.OPTION({ GATE: travels, DEF: () => this.SUBRULE(this.asOf) });
          this.SUBRULE2(this.hint, { ARGS: [hints] });
          const alias = this.SUBRULE2(this.alias);
          this.SUBRULE3(this.hint, { ARGS: [hints] });
          const options = this.ACTION(() => (hints.length > 0 ? propertyList(hints) : undefined));
          return { kind: 'table', table, alias, options, asOf };
        },
      },
    ]);
    this.refuse('A JOIN of several tables', () => this.sees(1, S.comma), 'Read one table.');
    return relation;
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

  private values = this.RULE('values', (): Values => {
    this.CONSUME(K.VALUES);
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
      GATE: () => !CLAUSES.includes(wordOf(this.LA(1))) && !UNSUPPORTED_CLAUSES.has(wordOf(this.LA(1))),
      DEF: () => {
        this.OPTION2(() => this.CONSUME(K.AS));
        return this.SUBRULE(this.identifier);
      },
    }),
  );
}
