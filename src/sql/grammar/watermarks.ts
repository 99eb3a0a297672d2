/** The grammar of WATERMARK: in a table's list of columns, and after a table or subquery in FROM. */
import { countsMonths, fieldIndex, sameName, typeName } from '../../columns/types.ts';
import { didYouMean, HeadraceError } from '../../errors.ts';
import type { ColumnDefinition, Expression, Name, Watermark } from '../ast.ts';
import { K, S } from '../tokens.ts';
import { PropertyGrammar } from './properties.ts';

export interface DeclaredWatermark extends Name {
  readonly delayMs: number;
}

/** Spark's length of a month in a delay. */
const MONTH_MS = 31 * 86_400_000;
const LONGEST_DELAY_MS = 12_000 * MONTH_MS;
/** How many tokens the expression of a time is looked past for DELAY OF. */
const LONGEST_TIME = 2000;

export abstract class WatermarkGrammar extends PropertyGrammar {
  protected watermark = this.RULE('watermark', (): Watermark | undefined =>
    this.OPTION({
      GATE: () => this.seesWatermark(),
      DEF: () => {
        this.CONSUME(K.WATERMARK);
        const time = this.SUBRULE(this.expression);
        const name = this.OPTION2({
          GATE: () => !this.sees(1, K.DELAY, K.OF),
          DEF: () => {
            this.OPTION3(() => this.CONSUME(K.AS));
            return this.SUBRULE(this.identifier);
          },
        });
        for (const word of [K.DELAY, K.OF]) this.CONSUME(word);
        const delay = this.SUBRULE(this.operand);
        return this.ACTION(() => ({ time, name, delayMs: delayOf(delay) }));
      },
    }),
  );

  protected watermarkFor = this.RULE('watermarkFor', (): DeclaredWatermark => {
    for (const word of [K.WATERMARK, K.FOR]) this.CONSUME(word);
    const column = this.SUBRULE(this.identifier);
    this.CONSUME(K.AS);
    const bound = this.SUBRULE(this.expression);
    return this.ACTION(() => {
      const [time, delay] = bound.kind === 'call' && bound.name === '-' ? bound.args : [bound];
      if (time.kind === 'reference' && time.parts.length === 1 && sameName(time.parts[0].name, column.name)) {
        return { ...column, delayMs: delay ? delayOf(delay) : 0 };
      }
      const example = `WATERMARK FOR ${column.name} AS ${column.name} - INTERVAL '10' SECOND`;
      throw new HeadraceError('UNSUPPORTED', `A WATERMARK is its column less a delay. Write ${example}.`, bound.at);
    });
  });

  /** A table may have `watermark` as its alias. Then no DELAY OF comes before the next table's clause. */
  private seesWatermark(): boolean {
    if (!this.sees(1, K.WATERMARK)) return false;
    for (let at = 2, depth = 0; at < LONGEST_TIME && depth >= 0; at++) {
      if (this.sees(at, K.DELAY, K.OF)) return true;
      if (depth === 0 && [S.comma, K.JOIN, K.SELECT].some((word) => this.sees(at, word))) return false;
      depth += +this.sees(at, S.open) - +this.sees(at, S.close);
    }
    return false;
  }
}

function delayOf(delay: Expression): number {
  const refuse = (problem: string) =>
    new HeadraceError('INVALID_ARGUMENT', `A WATERMARK's delay ${problem}.`, delay.at);
  if (delay.kind !== 'interval') throw refuse("is an interval, such as INTERVAL '10' SECOND");
  const { amount, first } = delay.interval;
  const delayMs = countsMonths(first) ? Number(amount) * MONTH_MS : Number(amount) / 1000;
  if (delayMs < 0 || delayMs > LONGEST_DELAY_MS) throw refuse('is from zero to 1000 years');
  if (!Number.isInteger(delayMs)) throw refuse('is in whole milliseconds. Round it');
  return delayMs;
}

export function withWatermark(columns: ColumnDefinition[], [first, second]: readonly DeclaredWatermark[]) {
  if (!first) return columns;
  if (second) throw new HeadraceError('INVALID_ARGUMENT', 'A table has one WATERMARK. Keep one.', second.at);
  const { name, delayMs, at } = first;
  const index = fieldIndex(columns, name);
  if (index < 0) {
    const hint = didYouMean(
      name,
      columns.map((column) => column.name),
    );
    throw new HeadraceError('UNKNOWN_NAME', `WATERMARK names "${name}", which is not a column.${hint}`, at);
  }
  const { type } = columns[index];
  if (type.kind === 'timestamp') return columns.with(index, { ...columns[index], watermarkDelayMs: delayMs });
  const remedy = `Declare it so, or compute the time in the query: FROM t WATERMARK CAST(${name} AS TIMESTAMP) AS time DELAY OF INTERVAL ...`;
  throw new HeadraceError(
    'TYPE_MISMATCH',
    `WATERMARK needs a TIMESTAMP, but "${name}" is ${typeName(type)}. ${remedy}`,
    at,
  );
}
