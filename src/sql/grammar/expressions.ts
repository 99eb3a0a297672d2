/** The grammar of operators and predicates. Runs of operators are read flat and then folded, to spare the stack. */
import type { IToken, ParserMethod } from 'chevrotain';
import { BOOLEAN } from '../../columns/types.ts';
import type { Expression } from '../ast.ts';
import { Comparison, K, Operator, positionOf, S } from '../tokens.ts';
import { OperandGrammar } from './operands.ts';

/** Tightest first. Comparisons are looser than all of these. */
const PRECEDENCE = [['*', '/', '%', 'div'], ['+', '-', '||'], ['<<', '>>', '>>>'], ['&'], ['^'], ['|']];

function looseness(operator: IToken): number {
  const level = PRECEDENCE.findIndex((names) => names.includes(operator.image.toLowerCase()));
  return level < 0 ? PRECEDENCE.length : level;
}

export abstract class ExpressionGrammar extends OperandGrammar {
  protected expression: ParserMethod<[], Expression> = this.RULE('expression', () =>
    this.nested(() => {
      const alternatives: Expression[] = [];
      this.AT_LEAST_ONE_SEP({
        SEP: K.OR,
        DEF: () => {
          const conditions: Expression[] = [];
          this.AT_LEAST_ONE_SEP2({ SEP: K.AND, DEF: () => conditions.push(this.SUBRULE(this.condition)) });
          alternatives.push(this.joined('and', conditions));
        },
      });
      return this.joined('or', alternatives);
    }),
  );

  protected expressions = this.RULE('expressions', (): Expression[] => {
    const list: Expression[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => list.push(this.SUBRULE(this.expression)) });
    return list;
  });

  private condition = this.RULE('condition', (): Expression => {
    const nots: IToken[] = [];
    this.MANY(() => nots.push(this.OR([{ ALT: () => this.CONSUME(K.NOT) }, { ALT: () => this.CONSUME(S.bang) }])));
    const value = this.SUBRULE(this.value);
    const tested = this.OPTION(() =>
      this.OR2([
        { ALT: () => this.SUBRULE(this.isTest, { ARGS: [value] }) },
        { ALT: () => this.SUBRULE(this.predicate, { ARGS: [value] }) },
      ]),
    );
    return nots.reduceRight((inner, not) => this.call('not', [inner], positionOf(not)), tested ?? value);
  });

  private predicate = this.RULE('predicate', (value: Expression): Expression => {
    const not = this.OPTION(() => this.CONSUME(K.NOT));
    const test = this.OR([
      { ALT: () => this.SUBRULE(this.inList, { ARGS: [value] }) },
      { ALT: () => this.SUBRULE(this.like, { ARGS: [value, not !== undefined] }) },
      { ALT: () => this.SUBRULE(this.between, { ARGS: [value] }) },
    ]);
    return not ? this.call('not', [test], positionOf(not)) : test;
  });

  private inList = this.RULE('inList', (value: Expression): Expression => {
    const at = positionOf(this.CONSUME(K.IN));
    const ofQuery = () => {
      return this.measured({ kind: 'subquery', query: this.SUBRULE(this.subquery), operand: value, at }, [value]);
    };
    const ofList = () => {
      this.CONSUME(S.open);
      const list = this.SUBRULE(this.expressions);
      this.CONSUME(S.close);
      return this.ACTION(() => this.call('in', [value, ...list], at));
    };
    // As in Spark, `IN ((query))` is a list, whose one item is a scalar subquery.
    return this.OR([{ GATE: () => this.seesSubquery(1, 'unless only wrapped'), ALT: ofQuery }, { ALT: ofList }]);
  });

  private like = this.RULE('like', (value: Expression, negated: boolean): Expression => {
    const word = this.OR([K.LIKE, K.ILIKE, K.RLIKE, K.REGEXP].map((keyword) => ({ ALT: () => this.CONSUME(keyword) })));
    const quantifier = this.OPTION2({
      GATE: () => this.sees(2, S.open) && /^i?like$/i.test(word.image),
      DEF: () => this.OR2([K.ANY, K.SOME, K.ALL].map((keyword) => ({ ALT: () => this.CONSUME(keyword) }))),
    });
    const args = [value, this.SUBRULE(this.value)];
    this.OPTION(() => {
      this.CONSUME(K.ESCAPE);
      args.push(this.SUBRULE(this.operand));
    });
    return this.ACTION(() => {
      const [name, at] = [word.tokenType === K.REGEXP ? 'rlike' : word.image.toLowerCase(), positionOf(word)];
      const [, list, ...escaping] = args;
      const patterns = quantifier && list.kind === 'call' && list.name === 'struct' ? list.args : [list];
      const tests = patterns.map((pattern) => this.call(name, [value, pattern, ...escaping], at));
      // NOT goes with each pattern, so under the NOT around the whole, ANY and ALL change places.
      return this.joined((quantifier?.tokenType === K.ALL) === negated ? 'or' : 'and', tests);
    });
  });

  private between = this.RULE('between', (value: Expression): Expression => {
    const at = positionOf(this.CONSUME(K.BETWEEN));
    const low = this.SUBRULE(this.value);
    this.CONSUME(K.AND);
    return this.call('between', [value, low, this.SUBRULE2(this.value)], at);
  });

  private isTest = this.RULE('isTest', (value: Expression): Expression => {
    const at = positionOf(this.CONSUME(K.IS));
    const not = this.OPTION(() => this.CONSUME(K.NOT)) !== undefined;
    const same = (other: Expression, wanted: boolean) => {
      const test = this.call('<=>', [value, other], at);
      return wanted ? test : this.call('not', [test], at);
    };
    return this.OR([
      { ALT: () => this.CONSUME(K.NULL) && this.call(not ? 'isnotnull' : 'isnull', [value], at) },
      { ALT: () => this.CONSUME(K.UNKNOWN) && this.call(not ? 'isnotnull' : 'isnull', [value], at) },
      { ALT: () => this.CONSUME(K.TRUE) && same({ kind: 'literal', type: BOOLEAN, value: true, at }, !not) },
      { ALT: () => this.CONSUME(K.FALSE) && same({ kind: 'literal', type: BOOLEAN, value: false, at }, !not) },
      {
        ALT: () => {
          this.CONSUME(K.DISTINCT);
          this.CONSUME(K.FROM);
          return same(this.SUBRULE(this.value), not);
        },
      },
    ]);
  });

  protected value: ParserMethod<[], Expression> = this.RULE('value', (): Expression => {
    const operands = [this.SUBRULE(this.operand)];
    const pending: IToken[] = [];
    const foldUpTo = (level: number) => {
      for (let top = pending.at(-1); top && looseness(top) <= level; top = pending.at(-1)) {
        operands.push(this.binary(top, operands.splice(-2)));
        pending.pop();
      }
    };
    this.MANY(() => {
      let operator = this.OR([
        { ALT: () => this.CONSUME(Operator) },
        { ALT: () => this.CONSUME(Comparison) },
        { ALT: () => this.CONSUME(K.DIV) },
      ]);
      // `>>` is no token, since it also closes two types.
      this.MANY2({
        GATE: () =>
          /^>>?$/.test(operator.image) && this.LA(1).startOffset === operator.startOffset + operator.image.length,
        DEF: () => {
          operator = { ...operator, image: operator.image + this.CONSUME(S.greater).image };
        },
      });
      this.ACTION(() => foldUpTo(looseness(operator)));
      pending.push(operator);
      operands.push(this.SUBRULE2(this.operand));
    });
    this.ACTION(() => foldUpTo(PRECEDENCE.length));
    return operands[0];
  });

  private binary(operator: IToken, args: readonly Expression[]): Expression {
    const name = operator.image.toLowerCase();
    const at = positionOf(operator);
    if (name === '<>' || name === '!=') return this.call('not', [this.call('=', args, at)], at);
    return this.call(name === '||' ? 'concat' : name === '==' ? '=' : name, args, at);
  }

  private joined(name: string, args: readonly Expression[]): Expression {
    return args.length === 1 ? args[0] : this.call(name, args, args[0].at);
  }
}
