/** The grammar of INTERVAL literals. */
import type { Expression } from '../ast.ts';
import { type IntervalTerm, intervalOf, isIntervalUnit, termsOf } from '../intervals.ts';
import { Identifier, K, Numeral, positionOf, S, Text, wordOf } from '../tokens.ts';
import { TypeGrammar } from './types.ts';

export class IntervalGrammar extends TypeGrammar {
  protected interval = this.RULE('interval', (): Expression => {
    const at = positionOf(this.CONSUME(Identifier));
    const terms: IntervalTerm[] = [];
    this.OR([
      {
        GATE: () => !this.seesTerm(1),
        ALT: () => {
          const { text } = this.SUBRULE(this.text);
          this.ACTION(() => {
            for (const term of termsOf(text)) terms.push(term);
          });
        },
      },
      {
        ALT: () => {
          terms.push(this.SUBRULE(this.intervalTerm));
          this.MANY({ GATE: () => this.seesTerm(1), DEF: () => terms.push(this.SUBRULE2(this.intervalTerm)) });
        },
      },
    ]);
    return this.ACTION(() => ({ kind: 'interval', interval: intervalOf(terms, at), at }));
  });

  private intervalTerm = this.RULE('intervalTerm', (): IntervalTerm => {
    const sign = this.OPTION(() =>
      this.OR([{ ALT: () => this.CONSUME(S.minus) }, { ALT: () => this.CONSUME(S.plus) }]),
    );
    const value = this.OR2([{ ALT: () => this.CONSUME(Numeral).image }, { ALT: () => this.SUBRULE(this.text).text }]);
    const unit = wordOf(this.CONSUME(Identifier));
    const to = this.OPTION2(() => this.CONSUME(K.TO) && wordOf(this.CONSUME2(Identifier)));
    return { value: `${sign?.image ?? ''}${value}`, unit, to };
  });

  /** A column may be called `interval`, as in `interval - 1`. */
  protected seesInterval(): boolean {
    return this.sees(1, 'INTERVAL') && (this.sees(2, Text) || this.sees(2, Numeral) || this.seesTerm(2));
  }

  private seesTerm(first: number): boolean {
    const value = this.sees(first, S.minus) || this.sees(first, S.plus) ? first + 1 : first;
    return (this.sees(value, Numeral) || this.sees(value, Text)) && isIntervalUnit(wordOf(this.LA(value + 1)));
  }
}
