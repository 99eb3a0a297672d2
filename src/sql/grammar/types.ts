/** The grammar of data types. */

import type { IToken, ParserMethod } from 'chevrotain';
import { intervalNamed } from '../../columns/text/interval.ts';
import {
  arrayOf,
  type DataType,
  decimal,
  MAX_DECIMAL_PRECISION,
  mapOf,
  type SimpleKind,
  STRING,
  structOf,
} from '../../columns/types.ts';
import { didYouMean, HeadraceError } from '../../errors.ts';
import type { ColumnDefinition } from '../ast.ts';
import { unsupported } from '../diagnosis.ts';
import { excerpt } from '../literals.ts';
import { Identifier, K, Numeral, positionOf, S, wordOf } from '../tokens.ts';
import { NameGrammar, refuseRepeats } from './names.ts';

// biome-ignore format: a word list
const SIMPLE_TYPES = new Map<string, SimpleKind>(Object.entries({
  BOOLEAN: 'boolean', TINYINT: 'tinyint', BYTE: 'tinyint', SMALLINT: 'smallint', SHORT: 'smallint', INT: 'int',
  INTEGER: 'int', BIGINT: 'bigint', LONG: 'bigint', FLOAT: 'float', REAL: 'float', DOUBLE: 'double', STRING: 'string',
  BINARY: 'binary', DATE: 'date', TIMESTAMP: 'timestamp', TIMESTAMP_LTZ: 'timestamp', TIMESTAMP_NTZ: 'timestamp_ntz',
  VOID: 'void',
} as const));
const DECIMALS = ['DECIMAL', 'DEC', 'NUMERIC'];
const SIZED_STRINGS = ['VARCHAR', 'CHAR', 'CHARACTER'];
const UNSUPPORTED_TYPES = ['VARIANT', 'TIME', 'GEOMETRY', 'GEOGRAPHY'];
const NESTED_EXAMPLES = new Map([
  ['ARRAY', 'ARRAY<INT>'],
  ['INTERVAL', 'INTERVAL DAY TO SECOND'],
  ['MAP', 'MAP<STRING, INT>'],
  ['STRUCT', 'STRUCT<a: INT>'],
]);

/** Where a type stands: a table's column keeps its values, and a CAST only makes them. */
export type TypeUse = 'column' | 'cast';

export class TypeGrammar extends NameGrammar {
  protected dataType: ParserMethod<[TypeUse], DataType> = this.RULE('dataType', (use: TypeUse) =>
    this.nested(() =>
      this.OR<DataType>([
        { GATE: () => this.sees(1, 'ARRAY', S.less), ALT: () => this.SUBRULE(this.arrayType, { ARGS: [use] }) },
        { GATE: () => this.sees(1, 'MAP', S.less), ALT: () => this.SUBRULE(this.mapType, { ARGS: [use] }) },
        { GATE: () => this.sees(1, 'STRUCT', S.less), ALT: () => this.SUBRULE(this.structType, { ARGS: [use] }) },
        {
          GATE: () => this.sees(1, 'INTERVAL', Identifier),
          ALT: () => this.SUBRULE(this.intervalType, { ARGS: [use] }),
        },
        { ALT: () => this.SUBRULE(this.scalarType, { ARGS: [use] }) },
      ]),
    ),
  );

  /** What follows the name of a column or field. */
  protected columnType = this.RULE('columnType', (use: TypeUse) => {
    return { type: this.SUBRULE(this.dataType, { ARGS: [use] }), ...this.SUBRULE(this.columnTraits) };
  });

  protected columnTraits = this.RULE('columnTraits', () => {
    const notNull = this.OPTION(() => {
      this.CONSUME(K.NOT);
      this.CONSUME(K.NULL);
      return { notNull: true };
    });
    const comment = this.OPTION2(() => {
      this.CONSUME(K.COMMENT);
      return { comment: this.SUBRULE(this.text).text };
    });
    return { ...notNull, ...comment };
  });

  private arrayType = this.RULE('arrayType', (use: TypeUse): DataType => {
    this.CONSUME(Identifier);
    this.CONSUME(S.less);
    const element = this.SUBRULE(this.dataType, { ARGS: [use] });
    this.CONSUME(S.greater);
    return arrayOf(element);
  });

  private mapType = this.RULE('mapType', (use: TypeUse): DataType => {
    this.CONSUME(Identifier);
    this.CONSUME(S.less);
    const key = this.SUBRULE(this.dataType, { ARGS: [use] });
    this.CONSUME(S.comma);
    const value = this.SUBRULE2(this.dataType, { ARGS: [use] });
    this.CONSUME(S.greater);
    return mapOf(key, value);
  });

  private structType = this.RULE('structType', (use: TypeUse): DataType => {
    const fields: ColumnDefinition[] = [];
    this.CONSUME(Identifier);
    this.CONSUME(S.less);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const name = this.SUBRULE(this.identifier);
        this.OPTION(() => this.CONSUME(S.colon));
        fields.push({ ...name, ...this.SUBRULE(this.columnType, { ARGS: [use] }) });
      },
    });
    this.CONSUME(S.greater);
    this.ACTION(() => refuseRepeats(fields, 'Field'));
    return structOf(fields.map(({ at: _, ...field }) => field));
  });

  private intervalType = this.RULE('intervalType', (use: TypeUse): DataType => {
    const at = positionOf(this.CONSUME(Identifier));
    const first = wordOf(this.CONSUME2(Identifier));
    const last = this.OPTION(() => this.CONSUME(K.TO) && wordOf(this.CONSUME3(Identifier)));
    return this.ACTION(() => {
      if (use === 'column') throw unsupported('An INTERVAL column', at, 'Store a number of seconds or months.');
      const type = intervalNamed(first, last);
      if (type) return type;
      throw new HeadraceError(
        'SYNTAX_ERROR',
        'There is no such INTERVAL. Write one such as INTERVAL DAY TO SECOND.',
        at,
      );
    });
  });

  private scalarType = this.RULE('scalarType', (use: TypeUse): DataType => {
    const word = this.CONSUME(Identifier);
    const sizes: number[] = [];
    this.OPTION(() => {
      this.CONSUME(S.open);
      this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => sizes.push(Number(this.CONSUME(Numeral).image)) });
      this.CONSUME(S.close);
    });
    return this.ACTION(() => scalarType(word, sizes, use));
  });
}

function scalarType(token: IToken, sizes: readonly number[], use: TypeUse): DataType {
  const word = wordOf(token);
  const at = positionOf(token);
  const invalid = (message: string) => new HeadraceError('SYNTAX_ERROR', message, at);
  if (DECIMALS.includes(word)) {
    const [precision = 10, scale = 0] = sizes;
    const inRange = precision >= 1 && precision <= MAX_DECIMAL_PRECISION && scale <= precision;
    if (inRange && sizes.length <= 2 && sizes.every(Number.isInteger)) return decimal(precision, scale);
    throw invalid(`${word} takes a precision from 1 to 38 and a scale no greater than that, as in DECIMAL(8,2).`);
  }
  if (SIZED_STRINGS.includes(word)) {
    if (use === 'column') throw unsupported(`A ${word} column`, at, 'Its length would not be enforced: use STRING.');
    if (sizes.length === 1) return STRING;
    throw invalid(`${word} takes one length, as in ${word}(10). Or use STRING.`);
  }
  if (UNSUPPORTED_TYPES.includes(word) || (word === 'VOID' && use === 'column')) {
    throw unsupported(`The type ${word}`, at, 'Use another type.');
  }
  const kind = SIMPLE_TYPES.get(word);
  if (kind && sizes.length === 0) return { kind };
  if (kind) throw invalid(`${word} takes no size. Remove the parentheses.`);
  if (NESTED_EXAMPLES.has(word)) throw invalid(`${word} needs what it holds, as in ${NESTED_EXAMPLES.get(word)}.`);
  const hint = didYouMean(word, [...SIMPLE_TYPES.keys(), ...DECIMALS, ...NESTED_EXAMPLES.keys()]);
  throw new HeadraceError('UNKNOWN_NAME', `There is no type "${excerpt(token.image)}".${hint}`, at);
}
