/** The grammar of what operators join: literals, references, calls, CASE and CAST. */
import { EOF, type ParserMethod } from 'chevrotain';
import { BINARY, BOOLEAN, DATE, type DataType, STRING, TIMESTAMP, TIMESTAMP_NTZ, VOID } from '../../columns/types.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import type { Expression, Name, Query } from '../ast.ts';
import { hexBytes, numberLiteral } from '../literals.ts';
import { Identifier, K, Numeral, Prefix, positionOf, S, Text, Word, wordOf } from '../tokens.ts';
import { IntervalGrammar } from './intervals.ts';
import { nameOf, refuseRepeats } from './names.ts';

const TYPED_LITERALS = new Map<string, DataType>(
  Object.entries({ X: BINARY, DATE, TIMESTAMP, TIMESTAMP_LTZ: TIMESTAMP, TIMESTAMP_NTZ }),
);
const PREFIXES: Record<string, string> = { '-': 'negative', '+': 'positive', '~': '~' };
/** With three arguments, these take a unit of time first, as a bare word. */
const WITH_UNIT = new Map([
  ...['timestampadd', 'dateadd', 'date_add'].map((name) => [name, 'timestampadd'] as const),
  ...['timestampdiff', 'datediff', 'date_diff', 'timediff'].map((name) => [name, 'timestampdiff'] as const),
]);
const TRIMS: Record<string, string> = { BOTH: 'trim', LEADING: 'ltrim', TRAILING: 'rtrim' };
const QUERY_STARTS = [[K.SELECT], [K.VALUES, S.open], [K.WITH, Identifier, K.AS], [K.WITH, Identifier, S.open]];
const AFTER_QUERY = [S.close, K.UNION, K.INTERSECT, K.EXCEPT, K.MINUS, K.ORDER, K.LIMIT, K.OFFSET];

/** The engine recurses over expressions, and a chain such as `a + b + ...` is as deep as it is long. */
const MAX_DEPTH = 500;
/** `CASE x WHEN ...` repeats `x`, so a short text can stand for a huge tree. */
const MAX_NODES = 1_000_000;

export abstract class OperandGrammar extends IntervalGrammar {
  protected abstract value: ParserMethod<[], Expression>;
  protected abstract expression: ParserMethod<[], Expression>;
  protected abstract over: ParserMethod<[Expression], Expression>;
  protected abstract subquery: ParserMethod<[], Query>;
  private readonly measures = new WeakMap<Expression, { depth: number; nodes: number }>();

  protected operand = this.RULE('operand', (): Expression => {
    const prefixes: Name[] = [];
    this.MANY({ GATE: () => !this.sees(1, S.minus, Numeral), DEF: () => prefixes.push(nameOf(this.CONSUME(Prefix))) });
    let operand = this.SUBRULE(this.primary);
    this.MANY2(() => {
      operand = this.SUBRULE(this.suffix, { ARGS: [operand] });
    });
    return prefixes.reduceRight((inner, { name, at }) => this.call(PREFIXES[name], [inner], at), operand);
  });

  private suffix = this.RULE('suffix', (operand: Expression): Expression => {
    const suffixed = this.OR<Expression>([
      {
        ALT: () => {
          this.CONSUME(S.dot);
          const field = nameOf(this.CONSUME(Word));
          return { kind: 'field', operand, field, at: field.at };
        },
      },
      {
        ALT: () => {
          const at = positionOf(this.CONSUME(S.openBracket));
          const index = this.SUBRULE(this.expression);
          this.CONSUME(S.closeBracket);
          return { kind: 'subscript', operand, index, at };
        },
      },
      {
        ALT: () => {
          const at = positionOf(this.CONSUME(S.cast));
          return { kind: 'cast', operand, type: this.SUBRULE(this.dataType, { ARGS: ['cast'] }), orNull: false, at };
        },
      },
    ]);
    return this.measured(suffixed, suffixed.kind === 'subscript' ? [operand, suffixed.index] : [operand]);
  });

  private primary = this.RULE('primary', (): Expression => {
    this.refuse('A TIME literal', () => this.sees(1, 'TIME', Text), 'Use a TIMESTAMP.');
    return this.OR(this.primaries);
  });

  /** Made once: a long VALUES list comes here for every cell. */
  private readonly primaries = [
    { ALT: () => this.SUBRULE(this.literal) },
    { GATE: () => this.sees(2, Text) && TYPED_LITERALS.has(wordOf(this.LA(1))), ALT: () => this.SUBRULE(this.typed) },
    { GATE: () => this.seesInterval(), ALT: () => this.SUBRULE(this.interval) },
    { GATE: () => this.seesSubquery(this.sees(1, K.EXISTS) ? 2 : 1), ALT: () => this.SUBRULE(this.subqueryValue) },
    { GATE: () => this.sees(2, S.open), ALT: () => this.SUBRULE(this.cast) },
    {
      GATE: () => this.sees(2, S.open),
      ALT: () => this.SUBRULE(this.over, { ARGS: [this.SUBRULE(this.functionCall)] }),
    },
    { ALT: () => this.SUBRULE(this.reference) },
    { ALT: () => this.SUBRULE(this.caseWhen) },
    { ALT: () => this.SUBRULE(this.parenthesized) },
  ];

  private literal = this.RULE('literal', (): Expression => this.OR(this.literals));

  private readonly literals: { ALT: () => Expression }[] = [
    { ALT: () => this.SUBRULE(this.number) },
    { ALT: () => this.SUBRULE(this.string) },
    { ALT: () => ({ kind: 'literal', type: VOID, value: null, at: positionOf(this.CONSUME(K.NULL)) }) },
    { ALT: () => ({ kind: 'literal', type: BOOLEAN, value: true, at: positionOf(this.CONSUME(K.TRUE)) }) },
    { ALT: () => ({ kind: 'literal', type: BOOLEAN, value: false, at: positionOf(this.CONSUME(K.FALSE)) }) },
  ];

  private number = this.RULE('number', (): Expression => {
    const minus = this.OPTION(() => this.CONSUME(S.minus));
    const digits = this.CONSUME(Numeral);
    return this.ACTION(() => numberLiteral(`${minus ? '-' : ''}${digits.image}`, positionOf(minus ?? digits)));
  });

  /** Strings side by side are one string. */
  private string = this.RULE('string', (): Expression => {
    let { text: value, at } = this.SUBRULE(this.text);
    this.MANY(() => {
      value += this.SUBRULE2(this.text).text;
    });
    return { kind: 'literal', type: STRING, value, at };
  });

  private typed = this.RULE('typed', (): Expression => {
    const word = this.CONSUME(Identifier);
    const { text } = this.SUBRULE(this.text);
    const [type = BINARY, at] = [TYPED_LITERALS.get(wordOf(word)), positionOf(word)];
    return this.ACTION(() =>
      type === BINARY
        ? { kind: 'literal', type, value: hexBytes(text, at), at }
        : { kind: 'typedLiteral', type, text, at },
    );
  });

  private cast = this.RULE('cast', (): Expression => {
    const word = this.OR([{ ALT: () => this.CONSUME(K.CAST) }, { ALT: () => this.CONSUME(K.TRY_CAST) }]);
    this.CONSUME(S.open);
    const operand = this.SUBRULE(this.expression);
    this.CONSUME(K.AS);
    const type = this.SUBRULE(this.dataType, { ARGS: ['cast'] });
    this.CONSUME(S.close);
    const orNull = word.tokenType === K.TRY_CAST;
    return this.measured({ kind: 'cast', operand, type, orNull, at: positionOf(word) }, [operand]);
  });

  private functionCall = this.RULE('functionCall', (): Expression => {
    const { name: written, at } = nameOf(this.CONSUME(Identifier));
    const name = written.toLowerCase();
    const args: Expression[] = [];
    this.CONSUME(S.open);
    const sided = () => name === 'trim' && !this.sees(2, S.close);
    const sides = [K.BOTH, K.LEADING, K.TRAILING].map((keyword) => ({ ALT: () => this.CONSUME(keyword) }));
    const side = this.OPTION6({ GATE: sided, DEF: () => this.OR7(sides) });
    const distinct = this.OPTION(() => this.CONSUME(K.DISTINCT)) !== undefined;
    const separator = this.OPTION7({
      GATE: () => name === 'position',
      DEF: () => {
        args.push(this.SUBRULE(this.value));
        return this.OR8([K.IN, S.comma].map((token) => ({ ALT: () => this.CONSUME7(token) })));
      },
    });
    this.MANY_SEP({ SEP: S.comma, DEF: () => args.push(this.SUBRULE(this.argument)) });
    this.OPTION8({
      GATE: () => name === 'overlay' && args.length === 1,
      DEF: () => this.CONSUME(K.PLACING) && args.push(this.SUBRULE7(this.expression)),
    });
    this.OPTION9({
      GATE: () => name === 'extract' && args.length === 1,
      DEF: () => {
        this.CONSUME9(K.FROM);
        args.push(this.SUBRULE9(this.expression));
        args[0] = wordAsText(args[0]);
      },
    });
    this.OPTION2({
      GATE: () =>
        name === 'trim'
          ? args.length < 2
          : name === 'overlay'
            ? args.length === 2
            : /^substr(ing)?$/.test(name) && args.length === 1,
      DEF: () => {
        this.CONSUME(K.FROM);
        args.push(this.SUBRULE(this.expression));
        this.OPTION3(() => {
          this.CONSUME(K.FOR);
          args.push(this.SUBRULE2(this.expression));
        });
      },
    });
    const ignoresNulls = () => /^(first|last|(first|last|any)_value)$/.test(name) && args.length === 1;
    this.OPTION4({ GATE: ignoresNulls, DEF: () => args.push(this.SUBRULE(this.ignoreNulls)) });
    this.CONSUME(S.close);
    this.OPTION5({
      GATE: () => ignoresNulls() && this.sees(2, K.NULLS),
      DEF: () => args.push(this.SUBRULE2(this.ignoreNulls)),
    });
    this.refuse('WITHIN GROUP', () => this.sees(1, 'WITHIN', K.GROUP));
    const filter = this.option(10, {
      GATE: () => this.sees(2, S.open),
      DEF: () => {
        for (const token of [K.FILTER, S.open, K.WHERE]) this.CONSUME8(token);
        const condition = this.SUBRULE8(this.expression);
        this.CONSUME8(S.close);
        return condition;
      },
    });
    const counting = args.length === 3 ? WITH_UNIT.get(name) : undefined;
    if (counting) args[0] = wordAsText(args[0]);
    const spelt = side?.image ? TRIMS[wordOf(side)] : separator?.tokenType === K.IN ? 'locate' : counting;
    const call = { kind: 'call', name: spelt ?? name, args, distinct, filter, at } as const;
    return this.measured(call, filter ? [...args, filter] : args);
  });

  private ignoreNulls = this.RULE('ignoreNulls', (): Expression => {
    const at = positionOf(this.CONSUME(K.IGNORE));
    this.CONSUME(K.NULLS);
    return { kind: 'literal', type: BOOLEAN, value: true, at };
  });

  private argument = this.RULE(
    'argument',
    (): Expression =>
      this.OR([
        { GATE: () => this.seesLambda(), ALT: () => this.SUBRULE(this.lambda) },
        { ALT: () => this.SUBRULE(this.plainArgument) },
      ]),
  );

  private lambda = this.RULE('lambda', (): Expression => {
    const parameters = this.OR([
      { ALT: () => [this.SUBRULE(this.identifier)] },
      { ALT: () => this.SUBRULE(this.nameList) },
    ]);
    this.ACTION(() => refuseRepeats(parameters, 'The parameter'));
    const at = positionOf(this.CONSUME(S.arrow));
    const body = this.SUBRULE(this.expression);
    return this.measured({ kind: 'lambda', parameters, body, at }, [body]);
  });

  private seesLambda(): boolean {
    if (!this.sees(1, S.open)) return this.sees(2, S.arrow);
    let next = 2;
    while (this.sees(next, Identifier, S.comma)) next += 2;
    return this.sees(next, Identifier, S.close, S.arrow);
  }

  private plainArgument = this.RULE('plainArgument', (): Expression => {
    const operand = this.SUBRULE(this.expression);
    const named = this.OPTION(() => {
      this.CONSUME(K.AS);
      return this.measured({ kind: 'named', operand, ...this.SUBRULE(this.identifier) }, [operand]);
    });
    return named ?? operand;
  });

  private reference = this.RULE('reference', (): Expression => {
    const parts: Name[] = [];
    const star = this.OR<Expression | undefined>([
      { ALT: () => ({ kind: 'star', parts, at: positionOf(this.CONSUME(S.star)) }) },
      {
        ALT: () => {
          parts.push(this.SUBRULE(this.identifier));
          this.MANY({
            GATE: () => !this.sees(2, S.star),
            DEF: () => {
              this.CONSUME(S.dot);
              parts.push(nameOf(this.CONSUME(Word)));
            },
          });
          return this.OPTION(() => {
            this.CONSUME2(S.dot);
            this.CONSUME2(S.star);
            return { kind: 'star', parts, at: parts[0].at };
          });
        },
      },
    ]);
    return star ?? { kind: 'reference', parts, at: parts[0].at };
  });

  /** A call of `when`, with conditions and results in turn, and then any ELSE. */
  private caseWhen = this.RULE('caseWhen', (): Expression => {
    const at = positionOf(this.CONSUME(K.CASE));
    const subject = this.OPTION(() => this.SUBRULE(this.expression));
    const args: Expression[] = [];
    this.AT_LEAST_ONE(() => {
      this.CONSUME(K.WHEN);
      const test = this.SUBRULE2(this.expression);
      this.CONSUME(K.THEN);
      args.push(subject ? this.call('=', [subject, test], test.at) : test, this.SUBRULE3(this.expression));
    });
    this.OPTION2(() => {
      this.CONSUME(K.ELSE);
      args.push(this.SUBRULE4(this.expression));
    });
    this.CONSUME(K.END);
    return this.call('when', args, at);
  });

  /** Several values in parentheses are a struct. */
  private parenthesized = this.RULE('parenthesized', (): Expression => {
    const at = positionOf(this.CONSUME(S.open));
    const items: Expression[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => items.push(this.SUBRULE(this.expression)) });
    this.CONSUME(S.close);
    return items.length === 1 ? items[0] : this.call('struct', items, at);
  });

  private subqueryValue = this.RULE('subqueryValue', (): Expression => {
    const at = this.ACTION(() => positionOf(this.LA(1)));
    const exists = this.OPTION(() => this.CONSUME(K.EXISTS)) !== undefined;
    return { kind: 'subquery', query: this.SUBRULE(this.subquery), exists, at };
  });

  /** Whether a parenthesis opens at `first` and holds a query. In `((query) ...`, what follows the inner one tells. */
  protected seesSubquery(first: number, unless?: 'unless only wrapped'): boolean {
    let inside = first;
    while (this.sees(inside, S.open)) inside++;
    if (inside === first || !QUERY_STARTS.some((words) => this.sees(inside, ...words))) return false;
    let isOnlyWrapped = inside > first + 1;
    for (let at = inside, depth = inside - first, lowest = depth; lowest > 1 && !this.sees(at, EOF); at++) {
      depth += +this.sees(at, S.open) - +this.sees(at, S.close);
      if (depth >= lowest) continue;
      lowest = depth;
      if (!AFTER_QUERY.some((word) => this.sees(at + 1, word))) return false;
      isOnlyWrapped &&= this.sees(at + 1, S.close);
    }
    return !(unless && isOnlyWrapped);
  }

  protected call(name: string, args: readonly Expression[], at: Position): Expression {
    return this.measured({ kind: 'call', name, args, at }, args);
  }

  protected measured(parent: Expression, children: readonly Expression[]): Expression {
    const measure = { depth: 1, nodes: 1 };
    for (const child of children) {
      const { depth, nodes } = this.measures.get(child) ?? { depth: 0, nodes: 1 };
      measure.depth = Math.max(measure.depth, depth + 1);
      measure.nodes += nodes;
    }
    if (measure.depth > MAX_DEPTH || measure.nodes > MAX_NODES) {
      const excess = measure.depth > MAX_DEPTH ? `is more than ${MAX_DEPTH} operators deep` : 'is too large';
      throw new HeadraceError('LIMIT_EXCEEDED', `This expression ${excess}. Split it up with a subquery.`, parent.at);
    }
    this.measures.set(parent, measure);
    return parent;
  }
}

/** A unit or a field of a date is written like a column. */
function wordAsText(word: Expression): Expression {
  if (word.kind !== 'reference' || word.parts.length > 1) return word;
  return { kind: 'literal', type: STRING, value: word.parts[0].name, at: word.at };
}
