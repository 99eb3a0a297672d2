/** The grammar of what orders and groups rows: ORDER BY, the window after OVER, and GROUP BY. */
import type { ParserMethod } from 'chevrotain';
import { HeadraceError } from '../../errors.ts';
import type { Expression, FrameEdge, Name, OrderItem, Select, WindowSpec } from '../ast.ts';
import { Identifier, K, positionOf, S } from '../tokens.ts';
import { ExpressionGrammar } from './expressions.ts';
import { refuseRepeats } from './names.ts';

/** As in Spark. */
const MOST_SETS = 4096;
/** Counting repeats, since the sets are spelt out before any key is understood. */
const MOST_SET_KEYS = 500;
/** Each is sought among all the result columns. */
const MOST_CLAUSE_KEYS = 2000;

/** Each is the keys of one grouping. */
type Sets = Expression[][];

export abstract class OverGrammar extends ExpressionGrammar {
  protected orderBy = this.RULE('orderBy', (): OrderItem[] => {
    const items: OrderItem[] = [];
    this.OPTION(() => {
      this.CONSUME(K.ORDER);
      this.CONSUME(K.BY);
      this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => items.push(this.SUBRULE(this.orderItem)) });
      this.ACTION(() =>
        checkKeys(
          'ORDER BY',
          items.map((item) => item.expression),
        ),
      );
    });
    return items;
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

  protected over: ParserMethod<[Expression], Expression> = this.RULE('over', (call: Expression): Expression => {
    const nulls = this.OPTION({
      GATE: () => this.sees(2, K.NULLS),
      DEF: () => {
        const word = this.OR([K.IGNORE, K.RESPECT].map((each) => ({ ALT: () => this.CONSUME(each) })));
        this.CONSUME(K.NULLS);
        return word.tokenType;
      },
    });
    const window = this.OPTION2(() => this.CONSUME(K.OVER) && this.SUBRULE(this.window));
    return this.ACTION(() => {
      if (call.kind !== 'call') return call;
      const takesNulls = /^(first|last|(first|last|any|nth)_value|lag|lead)$/.test(call.name);
      if (nulls && !(takesNulls && (window || nulls === K.RESPECT))) {
        const message = `${call.name.toUpperCase()} takes no ${nulls.name} NULLS here. Remove it.`;
        throw new HeadraceError('INVALID_ARGUMENT', message, call.at);
      }
      if (!window) return call;
      const keys = 'name' in window ? [] : [...window.partitionBy, ...window.orderBy.map((item) => item.expression)];
      return this.measured({ kind: 'over', call, window, ignoresNulls: nulls === K.IGNORE, at: call.at }, [
        call,
        ...keys,
      ]);
    });
  });

  protected namedWindows = this.RULE('namedWindows', (): Select['windows'] => {
    const windows: (Name & { window: WindowSpec | Name })[] = [];
    this.CONSUME(K.WINDOW);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const name = this.SUBRULE(this.identifier);
        this.CONSUME(K.AS);
        windows.push({ ...name, window: this.SUBRULE(this.window) });
      },
    });
    this.ACTION(() => refuseRepeats(windows, 'The window'));
    return windows;
  });

  private window = this.RULE('window', (): WindowSpec | Name =>
    this.OR<WindowSpec | Name>([
      { ALT: () => this.SUBRULE(this.identifier) },
      {
        ALT: () => {
          this.CONSUME(S.open);
          const window = this.OR2<WindowSpec | Name>([
            { GATE: () => this.sees(1, Identifier, S.close), ALT: () => this.SUBRULE2(this.identifier) },
            { ALT: () => this.SUBRULE(this.windowSpec) },
          ]);
          this.CONSUME(S.close);
          return window;
        },
      },
    ]),
  );

  private windowSpec = this.RULE('windowSpec', (): WindowSpec => {
    const partitionBy = this.OPTION(
      () => this.CONSUME(K.PARTITION) && this.CONSUME(K.BY) && this.SUBRULE(this.expressions),
    );
    this.ACTION(() => checkKeys('PARTITION BY', partitionBy ?? []));
    const orderBy = this.SUBRULE(this.orderBy);
    const frame = this.OPTION2((): WindowSpec['frame'] => {
      const word = this.OR([K.ROWS, K.RANGE].map((each) => ({ ALT: () => this.CONSUME(each) })));
      const between = this.OPTION3(() => this.CONSUME(K.BETWEEN));
      const start = this.SUBRULE(this.frameEdge);
      const end: FrameEdge = between ? this.CONSUME(K.AND) && this.SUBRULE2(this.frameEdge) : { side: 'CURRENT ROW' };
      return { unit: word.tokenType === K.ROWS ? 'ROWS' : 'RANGE', start, end, at: positionOf(word) };
    });
    return { partitionBy: partitionBy ?? [], orderBy, frame };
  });

  private frameEdge = this.RULE(
    'frameEdge',
    (): FrameEdge =>
      this.OR<FrameEdge>([
        { ALT: () => this.CONSUME(K.CURRENT) && this.CONSUME(K.ROW) && { side: 'CURRENT ROW' } },
        {
          ALT: () => {
            const offset = this.OR2([
              { ALT: () => void this.CONSUME(K.UNBOUNDED) },
              { ALT: () => this.SUBRULE(this.value) },
            ]);
            const word = this.OR3([K.PRECEDING, K.FOLLOWING].map((each) => ({ ALT: () => this.CONSUME(each) })));
            return { side: word.tokenType === K.PRECEDING ? 'PRECEDING' : 'FOLLOWING', offset };
          },
        },
      ]),
  );

  protected groupBy = this.RULE('groupBy', (): Pick<Select, 'groupBy' | 'groupingSets'> => {
    const at = positionOf(this.CONSUME(K.GROUP));
    this.CONSUME(K.BY);
    const keys: Expression[] = [];
    const factors: Sets[] = [];
    const plain = () => {
      keys.push(this.SUBRULE(this.expression));
      return [keys.slice(-1)];
    };
    const several = () => this.SUBRULE(this.groupings);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => factors.push(this.OR([{ GATE: () => this.seesGroupings(), ALT: several }, { ALT: plain }])),
    });
    this.ACTION(() => checkKeys('GROUP BY', keys));
    const trailing = this.OPTION({
      GATE: () => keys.length === factors.length && (this.seesGroupings() || this.seesRollupOrCube(2)),
      DEF: () =>
        this.OR2<Sets>([
          { GATE: () => this.sees(2, K.SETS), ALT: () => this.SUBRULE2(this.groupings) },
          {
            ALT: () =>
              this.CONSUME(K.WITH) &&
              this.expanded(
                this.SUBRULE(this.rollupOrCube),
                keys.map((key) => [key]),
              ),
          },
        ]),
    });
    return this.ACTION(() => {
      if (trailing) return { groupBy: keys, groupingSets: trailing };
      if (keys.length === factors.length) return { groupBy: keys };
      checkSets(
        factors.reduce((count, sets) => count * sets.length, 1),
        at,
      );
      checkSets(1, at, new Set(factors.flat(2)).size);
      const groupingSets = factors.reduce((all, sets) => all.flatMap((first) => sets.map((set) => [...first, ...set])));
      return { groupBy: [...new Set(factors.flat(2))], groupingSets };
    });
  });

  private groupings: ParserMethod<[], Sets> = this.RULE('groupings', () =>
    this.nested(() => {
      const word = this.OR<Name | undefined>([
        { ALT: () => void [this.CONSUME(K.GROUPING), this.CONSUME(K.SETS)] },
        { ALT: () => this.SUBRULE(this.rollupOrCube) },
      ]);
      const items: Sets[] = [];
      const at = positionOf(this.CONSUME(S.open));
      this.AT_LEAST_ONE_SEP({
        SEP: S.comma,
        DEF: () => {
          const inner = { GATE: () => !word && this.seesGroupings(), ALT: () => this.SUBRULE(this.groupings) };
          items.push(this.OR2([inner, { ALT: () => [this.SUBRULE(this.groupingSet)] }]));
          this.ACTION(() =>
            checkSets(
              items.reduce((count, sets) => count + sets.length, 0),
              at,
            ),
          );
        },
      });
      this.CONSUME(S.close);
      return word ? this.expanded(word, items.flat()) : items.flat();
    }),
  );

  private rollupOrCube = this.RULE('rollupOrCube', (): Name => {
    const word = this.OR([K.ROLLUP, K.CUBE].map((each) => ({ ALT: () => this.CONSUME(each) })));
    return { name: word.tokenType === K.CUBE ? 'CUBE' : 'ROLLUP', at: positionOf(word) };
  });

  private groupingSet = this.RULE('groupingSet', (): Expression[] =>
    this.OR<Expression[]>([
      { GATE: () => this.sees(2, S.close), ALT: () => this.CONSUME(S.open) && this.CONSUME(S.close) && [] },
      {
        ALT: () => {
          const listed = this.ACTION(() => this.sees(1, S.open));
          const key = this.SUBRULE(this.expression);
          return listed && key.kind === 'call' && key.name === 'struct' ? [...key.args] : [key];
        },
      },
    ]),
  );

  private expanded({ name, at }: Name, items: Sets): Sets {
    return this.ACTION(() => {
      checkSets(name === 'CUBE' ? 2 ** items.length : items.length + 1, at, items.flat().length);
      if (name === 'ROLLUP') return [...items.map((_, i) => items.slice(0, items.length - i).flat()), []];
      return items.reduceRight<Sets>((rest, item) => rest.map((set) => [...item, ...set]).concat(rest), [[]]);
    });
  }

  private seesRollupOrCube(first: number): boolean {
    return this.sees(first, K.ROLLUP) || this.sees(first, K.CUBE);
  }

  private seesGroupings(): boolean {
    return (this.seesRollupOrCube(1) && this.sees(2, S.open)) || this.sees(1, K.GROUPING, K.SETS);
  }
}

export function checkKeys(clause: string, keys: readonly Expression[]): void {
  if (keys.length <= MOST_CLAUSE_KEYS) return;
  const message = `${clause} lists more than ${MOST_CLAUSE_KEYS} keys. Use fewer.`;
  throw new HeadraceError('LIMIT_EXCEEDED', message, keys[MOST_CLAUSE_KEYS].at);
}

function checkSets(count: number, at: Name['at'], keys = 0): void {
  if (keys > MOST_SET_KEYS) {
    throw new HeadraceError(
      'LIMIT_EXCEEDED',
      `GROUP BY lists more than ${MOST_SET_KEYS} keys for its totals. Use fewer.`,
      at,
    );
  }
  if (count <= MOST_SETS) return;
  throw new HeadraceError('LIMIT_EXCEEDED', `GROUP BY makes more than ${MOST_SETS} groupings. Use fewer keys.`, at);
}
