/** What the parser could have taken where it stopped. */
import {
  defaultParserErrorProvider,
  getLookaheadPaths,
  type ILookaheadStrategy,
  type IParserErrorMessageProvider,
  type IToken,
  LLkLookaheadStrategy,
  type TokenType,
} from 'chevrotain';

type Decision = Parameters<typeof getLookaheadPaths>[0];

/** Notes the choices that the parser weighs at its last two tokens. Its own errors leave out whatever was optional. */
export class Expectations extends LLkLookaheadStrategy {
  /** The token that the parser needed where it stopped, if it had no choice there. */
  required: TokenType[] = [];
  readonly messages: IParserErrorMessageProvider = {
    ...defaultParserErrorProvider,
    buildMismatchTokenMessage: ({ expected }) => {
      this.required = [expected];
      return expected.name;
    },
  };
  private weighed: { token?: IToken; decisions: Decision[] }[] = [{ decisions: [] }];

  constructor(private readonly next: () => IToken) {
    super({ maxLookahead: 1 });
  }

  override buildLookaheadForAlternation(options: Parameters<ILookaheadStrategy['buildLookaheadForAlternation']>[0]) {
    const decision = { ...options, occurrence: options.prodOccurrence, prodType: 'Alternation' } as const;
    return this.noting(decision, () => super.buildLookaheadForAlternation(options));
  }

  override buildLookaheadForOptional(options: Parameters<ILookaheadStrategy['buildLookaheadForOptional']>[0]) {
    return this.noting({ ...options, occurrence: options.prodOccurrence }, () =>
      super.buildLookaheadForOptional(options),
    );
  }

  at(token: IToken | undefined): TokenType[] {
    return (this.weighed.find((each) => each.token === token)?.decisions ?? []).flatMap((decision) => {
      const paths = getLookaheadPaths(decision);
      return (decision.prodType === 'Alternation' ? paths : paths.slice(0, 1)).flat(2);
    });
  }

  forget(): void {
    this.required = [];
    this.weighed = [{ decisions: [] }];
  }

  /** A choice is worked out when it is first met: that is most of the cost of a grammar, and a statement meets few. */
  private noting<P, A, R>(decision: Decision, build: () => (this: P, alternatives?: A) => R) {
    let decide: ReturnType<typeof build> | undefined;
    const note = () => {
      const token = this.next();
      if (this.weighed[0].token !== token) this.weighed = [{ token, decisions: [] }, this.weighed[0]];
      this.weighed[0].decisions.push(decision);
    };
    return function (this: P, alternatives?: A): R {
      note();
      decide ??= build();
      return decide.call(this, alternatives);
    };
  }
}
