/** The grammar of queries. */
import type { ParserMethod } from 'chevrotain';
import type { Name, Query, Select, SelectItem, SetOperation } from '../ast.ts';
import { Identifier, K, positionOf, S } from '../tokens.ts';
import { withHeldSides } from './hints.ts';
import { refuseRepeats } from './names.ts';
import { checkKeys } from './over.ts';
import { GENERATOR } from './query-parts.ts';
import { RelationGrammar } from './relations.ts';

type Body = Query['body'];

export class QueryGrammar extends RelationGrammar {
  protected query: ParserMethod<[], Query> = this.RULE('query', () =>
    this.nested(() => {
      const end = this.ACTION(() => this.parts.beginQuery());
      this.OPTION4(() => this.SUBRULE(this.definitions));
      const body = this.SUBRULE(this.unions);
      const orderBy = this.SUBRULE(this.orderBy);
      const limit = this.OPTION2(() => {
        this.CONSUME(K.LIMIT);
        return this.OR2([{ ALT: () => void this.CONSUME(K.ALL) }, { ALT: () => this.SUBRULE(this.expression) }]);
      });
      const offset = this.OPTION3(() => this.CONSUME(K.OFFSET) && this.SUBRULE2(this.expression));
      return { body, orderBy, limit, offset, tables: this.ACTION(() => end()) };
    }),
  );

  protected definitions = this.RULE('definitions', (): void => {
    this.CONSUME(K.WITH);
    this.refuse('WITH RECURSIVE', () => this.sees(1, 'RECURSIVE', Identifier));
    const names: Name[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const name = this.SUBRULE(this.identifier);
        const columns = this.OPTION(() => this.SUBRULE(this.nameList));
        const { startOffset } = this.CONSUME(K.AS);
        const end = this.ACTION(() => this.parts.beginDefinition(name, columns));
        const query = this.SUBRULE(this.subquery);
        this.ACTION(() => end(query, this.LA(0).startOffset - startOffset));
        this.ACTION(() => names.push(name));
      },
    });
    this.ACTION(() => refuseRepeats(names, 'The name'));
  });

  private unions = this.RULE('unions', (): Body => {
    let left = this.SUBRULE(this.intersections);
    this.MANY(() => {
      const word = this.OR([K.UNION, K.EXCEPT, K.MINUS].map((each) => ({ ALT: () => this.CONSUME(each) })));
      const operation = this.SUBRULE(this.quantifier, { ARGS: [word.tokenType === K.UNION ? 'UNION' : 'EXCEPT'] });
      left = { ...operation, left, right: this.SUBRULE2(this.intersections) };
    });
    return left;
  });

  private intersections = this.RULE('intersections', (): Body => {
    let left = this.SUBRULE(this.term);
    this.MANY(() => {
      this.CONSUME(K.INTERSECT);
      left = { ...this.SUBRULE(this.quantifier, { ARGS: ['INTERSECT'] }), left, right: this.SUBRULE2(this.term) };
    });
    return left;
  });

  private quantifier = this.RULE(
    'quantifier',
    (operator: SetOperation['operator']): Omit<SetOperation, 'left' | 'right'> => {
      const at = this.ACTION(() => positionOf(this.LA(0)));
      const word = this.OPTION(() => this.OR([K.ALL, K.DISTINCT].map((each) => ({ ALT: () => this.CONSUME(each) }))));
      const all = word?.tokenType === K.ALL;
      return { kind: 'setOperation', operator, all, at };
    },
  );

  private term = this.RULE(
    'term',
    (): Body =>
      this.OR<Body>([
        { ALT: () => this.SUBRULE(this.select) },
        { ALT: () => this.SUBRULE(this.values) },
        {
          ALT: () => {
            const query = this.SUBRULE(this.subquery);
            this.ACTION(() => this.parts.count(positionOf(this.LA(0))));
            return { kind: 'subquery', query };
          },
        },
      ]),
  );

  protected subquery = this.RULE('subquery', (): Query => {
    this.CONSUME(S.open);
    const query = this.SUBRULE(this.query);
    this.CONSUME(S.close);
    return query;
  });

  private select = this.RULE('select', (): Select => {
    const at = positionOf(this.CONSUME(K.SELECT));
    this.ACTION(() => this.parts.count(at));
    const hints = this.SUBRULE(this.selectHints);
    const { distinct, distinctOn } = this.SUBRULE(this.distinctness);
    this.OPTION2({ GATE: () => !this.sees(2, S.comma) && !this.sees(2, K.FROM), DEF: () => this.CONSUME(K.ALL) });
    const items: SelectItem[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const expression = this.SUBRULE(this.expression);
        const except = this.option(11, {
          GATE: () => expression.kind === 'star' && this.sees(2, S.open) && !this.seesSubquery(2),
          DEF: () => {
            for (const token of [K.EXCEPT, S.open]) this.consume(11, token);
            const names = this.subrule(11, this.expressions);
            return this.consume(11, S.close) && names;
          },
        });
        this.ACTION(() => expression.kind === 'call' && GENERATOR.test(expression.name) && this.parts.count(at));
        const aliases = this.OPTION7({
          GATE: () => this.sees(2, S.open),
          DEF: () => this.CONSUME(K.AS) && this.SUBRULE(this.nameList),
        });
        const alias = this.OPTION8({ GATE: () => !aliases, DEF: () => this.SUBRULE(this.aliasName) });
        items.push({ expression, alias, aliases, except });
      },
    });
    const written = this.OPTION3(() => this.CONSUME(K.FROM) && this.SUBRULE(this.from));
    const from = this.ACTION(() => withHeldSides(written, hints?.held));
    const where = this.OPTION4(() => this.CONSUME(K.WHERE) && this.SUBRULE2(this.expression));
    const grouping = this.OPTION5(() => this.SUBRULE(this.groupBy));
    const having = this.OPTION6(() => this.CONSUME(K.HAVING) && this.SUBRULE3(this.expression));
    const windows = this.option(12, () => this.SUBRULE(this.namedWindows));
    const qualify = this.option(13, () => this.CONSUME(K.QUALIFY) && this.subrule(13, this.expression));
    return {
      kind: 'select',
      hints,
      distinct,
      distinctOn,
      items,
      from,
      where,
      groupBy: [],
      ...grouping,
      having,
      windows,
      qualify,
    };
  });

  private distinctness = this.RULE('distinctness', (): Pick<Select, 'distinct' | 'distinctOn'> => {
    const distinct = this.OPTION(() => this.CONSUME(K.DISTINCT)) !== undefined;
    const distinctOn = this.OPTION2({
      GATE: () => distinct && this.sees(1, K.ON, S.open),
      DEF: () => {
        this.CONSUME(K.ON);
        this.CONSUME(S.open);
        const keys = this.SUBRULE(this.expressions);
        this.ACTION(() => checkKeys('DISTINCT ON', keys));
        this.CONSUME(S.close);
        const within = this.OPTION3({
          GATE: () => this.sees(1, 'WITHIN', 'WATERMARK'),
          DEF: () => this.CONSUME(Identifier) && this.CONSUME2(Identifier),
        });
        return { keys, withinWatermark: within !== undefined };
      },
    });
    return { distinct: distinct && !distinctOn, distinctOn };
  });
}
