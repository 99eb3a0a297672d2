/** The grammar of property lists, and of the hint that holds one. */
import { HeadraceError } from '../../errors.ts';
import type { Name, PropertyList } from '../ast.ts';
import { HintClose, HintOpen, K, Numeral, S, Word } from '../tokens.ts';
import { nameOf, refuseRepeats } from './names.ts';
import { OverGrammar } from './over.ts';

export interface Property extends Name {
  readonly value: string;
}

export function propertyList(properties: readonly Property[]): PropertyList {
  refuseRepeats(properties, 'Option');
  return {
    values: Object.fromEntries(properties.map(({ name, value }) => [name, value])),
    positions: new Map(properties.map(({ name, at }) => [name, at])),
  };
}

export abstract class PropertyGrammar extends OverGrammar {
  /** Adds to `properties`, since a table may have several lists. */
  protected properties = this.RULE('properties', (properties: Property[]): void => {
    this.CONSUME(S.open);
    this.MANY_SEP({
      SEP: S.comma,
      DEF: () => {
        const key = this.SUBRULE(this.propertyKey);
        this.OPTION(() => this.CONSUME(S.equals));
        const value = this.SUBRULE(this.propertyValue);
        this.ACTION(() => properties.push({ ...key, value }));
      },
    });
    this.CONSUME(S.close);
  });

  protected hint = this.RULE('hint', (properties: Property[]): void => {
    this.OPTION(() => {
      this.CONSUME(HintOpen);
      this.refuse('A hint other than OPTIONS', () => !this.sees(1, K.OPTIONS), 'Other hints go straight after SELECT.');
      this.CONSUME(K.OPTIONS);
      this.SUBRULE(this.properties, { ARGS: [properties] });
      this.CONSUME(HintClose);
    });
  });

  /** Trimmed and in lower case. */
  protected propertyKey = this.RULE('propertyKey', (): Name => {
    const { name, at } = this.SUBRULE(this.dottedOrQuoted);
    return this.ACTION(() => {
      if (name.trim() === '') throw new HeadraceError('SYNTAX_ERROR', "An option's name cannot be empty.", at);
      return { name: name.trim().toLowerCase(), at };
    });
  });

  private propertyValue = this.RULE('propertyValue', (): string =>
    this.OR([
      { ALT: () => this.SUBRULE(this.text).text },
      { ALT: () => `${this.OPTION(() => this.CONSUME(S.minus).image) ?? ''}${this.CONSUME(Numeral).image}` },
      { ALT: () => this.CONSUME(K.TRUE).image.toLowerCase() },
      { ALT: () => this.CONSUME(K.FALSE).image.toLowerCase() },
    ]),
  );

  protected dottedOrQuoted = this.RULE('dottedOrQuoted', (): Name => {
    const parts: Name[] = [];
    this.OR([
      {
        ALT: () => {
          const { text, at } = this.SUBRULE(this.text);
          parts.push({ name: text, at });
        },
      },
      { ALT: () => this.AT_LEAST_ONE_SEP({ SEP: S.dot, DEF: () => parts.push(nameOf(this.CONSUME(Word))) }) },
    ]);
    return { name: parts.map((part) => part.name).join('.'), at: parts[0].at };
  });
}
