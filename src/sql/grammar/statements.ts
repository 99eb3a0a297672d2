/** The grammar of statements. */

import { EOF, type IToken, type ParserMethod } from 'chevrotain';
import type { DataType } from '../../columns/types.ts';
import type { Position } from '../../errors.ts';
import type { Query, StartStream, Statement, Unplaced } from '../ast.ts';
import { diagnose, unsupported } from '../diagnosis.ts';
import { Expectations } from '../expectations.ts';
import { Comparison, Identifier, K, Numeral, Operator, positionOf, S, Word } from '../tokens.ts';
import { nameOf, wholeNumber } from './names.ts';
import { type Property, propertyList } from './properties.ts';
import { QueryParts } from './query-parts.ts';
import { WriteGrammar } from './writes.ts';

export class StatementGrammar extends WriteGrammar {
  private readonly expectations: Expectations;
  private sql = '';

  constructor() {
    const expectations = new Expectations(() => this.LA(1));
    super(expectations);
    this.expectations = expectations;
    this.performSelfAnalysis();
  }

  /** `tokens` are those of `sql`, which ends at `end`. */
  readStatement(sql: string, tokens: IToken[], end: Position, origin: Position): Statement {
    const statement = { ...this.read(this.statement, sql, tokens, end), at: positionOf(tokens[0]) };
    const { tables } = this.parts;
    return tables.length > 0 || statement.kind === 'createView'
      ? { ...statement, written: { sql, origin, tables } }
      : statement;
  }

  readQuery(sql: string, tokens: IToken[], end: Position): Query {
    return this.read(this.query, sql, tokens, end);
  }

  readType(sql: string, tokens: IToken[], end: Position): DataType {
    return this.read(() => this.dataType('column'), sql, tokens, end);
  }

  private read<T>(rule: () => T, sql: string, tokens: IToken[], end: Position): T {
    [this.sql, this.input, this.nesting, this.parts] = [sql, tokens, 0, new QueryParts()];
    try {
      const result = rule.call(this);
      if (this.errors.length === 0) return result;
      const { token: found, name } = this.errors[0];
      const required = name === 'NotAllInputParsedException' ? [EOF] : this.expectations.required;
      throw diagnose(tokens, found, end, (token) => [
        ...this.expectations.at(token),
        ...(token === found ? required : []),
      ]);
    } finally {
      [this.sql, this.input] = ['', []];
      this.expectations.forget();
    }
  }

  private statement: ParserMethod<[], Unplaced> = this.RULE(
    'statement',
    (): Unplaced =>
      this.OR<Unplaced>([
        { GATE: () => !this.sees(1, K.WITH) || this.seesWithBeforeWrite(), ALT: () => this.SUBRULE(this.write) },
        { ALT: () => ({ kind: 'query', query: this.SUBRULE(this.query), sql: this.sql }) },
        { ALT: () => this.SUBRULE(this.explain) },
        {
          ALT: () => {
            this.CONSUME(K.CREATE);
            return this.OR2<Unplaced>([
              { ALT: () => this.SUBRULE(this.createTable) },
              { ALT: () => this.SUBRULE(this.startStream) },
              { ALT: () => this.SUBRULE(this.createView) },
            ]);
          },
        },
        { ALT: () => this.CONSUME(K.START) && this.SUBRULE2(this.startStream) },
        { ALT: () => this.CONSUME(K.STOP) && { kind: 'stopStream', ...this.SUBRULE(this.existingStream) } },
        { ALT: () => this.CONSUME(K.DROP) && this.SUBRULE(this.drop) },
        { ALT: () => this.CONSUME(K.SHOW) && this.SUBRULE(this.show) },
        { ALT: () => this.CONSUME(K.DESCRIBE) && this.SUBRULE(this.describe) },
        { ALT: () => this.CONSUME(K.DESC) && this.SUBRULE2(this.describe) },
        { ALT: () => this.CONSUME(K.AWAIT) && this.SUBRULE(this.awaitStream) },
        { ALT: () => this.CONSUME(K.SET) && { kind: 'set' } },
        ...[this.truncate, this.alterTable, this.optimize, this.vacuum].map((rule) => ({
          ALT: () => this.SUBRULE(rule),
        })),
      ]),
  );

  private write = this.RULE('write', (): Unplaced => {
    this.OPTION(() => this.SUBRULE(this.definitions));
    return this.OR<Unplaced>(
      [this.insert, this.merge, this.update, this.delete].map((rule) => ({
        ALT: () => this.SUBRULE<[], Unplaced>(rule),
      })),
    );
  });

  private explain = this.RULE('explain', (): Unplaced => {
    this.CONSUME(K.EXPLAIN);
    this.refuse(
      'This kind of EXPLAIN',
      () => ['CODEGEN', 'COST', 'ANALYZE'].some((word) => this.sees(1, word)),
      'Write EXPLAIN alone.',
    );
    this.OPTION(() => this.OR([K.EXTENDED, K.FORMATTED].map((word) => ({ ALT: () => this.CONSUME(word) }))));
    this.refuse('EXPLAIN of EXPLAIN', () => this.sees(1, K.EXPLAIN));
    const at = this.ACTION(() => positionOf(this.LA(1)));
    const statement = this.SUBRULE(this.statement);
    return this.ACTION(() => {
      const { kind } = statement;
      if (kind === 'query' || kind === 'insert' || kind === 'merge' || kind === 'startStream')
        return { kind: 'explain', statement };
      throw unsupported('EXPLAIN of this statement', at, 'Give it a query, INSERT, MERGE or START STREAM.');
    });
  });

  /** What follows CREATE. */
  private createView = this.RULE('createView', (): Unplaced => {
    const replace = this.OPTION(() => [this.CONSUME(K.OR), this.CONSUME(K.REPLACE)]) !== undefined;
    this.CONSUME(K.VIEW);
    const ifNotExists =
      this.OPTION2({ GATE: () => !replace, DEF: () => [K.IF, K.NOT, K.EXISTS].map((word) => this.CONSUME(word)) }) !==
      undefined;
    const view = this.SUBRULE(this.tableName);
    const columns = this.OPTION3(() => this.SUBRULE(this.nameList));
    const comment = this.OPTION4(() => this.CONSUME(K.COMMENT) && this.SUBRULE(this.text).text);
    this.CONSUME(K.AS);
    const [query, span] = this.spanned(() => this.SUBRULE(this.query));
    return { kind: 'createView', view, replace, ifNotExists, columns, comment, query, span };
  });

  private startStream = this.RULE('startStream', (): StartStream => {
    this.CONSUME(K.STREAM);
    const ifNotExists = this.SUBRULE(this.ifNotExists);
    const stream = this.SUBRULE(this.identifier);
    this.CONSUME(K.ON);
    this.CONSUME(K.TABLE);
    const table = this.SUBRULE(this.tableName);
    const properties: Property[] = [];
    this.OPTION(() => this.CONSUME(K.STMPROPERTIES) && this.SUBRULE(this.properties, { ARGS: [properties] }));
    this.CONSUME(K.AS);
    const [query, { start, end }] = this.spanned(() => this.SUBRULE(this.query));
    return this.ACTION(() => {
      const sql = this.sql.slice(start, end);
      return { kind: 'startStream', stream, ifNotExists, table, properties: propertyList(properties), query, sql };
    });
  });

  private existingStream = this.RULE('existingStream', () => {
    this.CONSUME(K.STREAM);
    return { ifExists: this.SUBRULE(this.ifExists), stream: this.SUBRULE(this.identifier) };
  });

  private drop = this.RULE(
    'drop',
    (): Unplaced =>
      this.OR<Unplaced>([
        { ALT: () => ({ kind: 'dropStream', ...this.SUBRULE(this.existingStream) }) },
        {
          ALT: () =>
            this.CONSUME(K.VIEW) && {
              kind: 'dropView',
              ifExists: this.SUBRULE3(this.ifExists),
              view: this.SUBRULE3(this.tableName),
            },
        },
        {
          ALT: () => {
            this.CONSUME(K.TABLE);
            const [ifExists, table] = [this.SUBRULE(this.ifExists), this.SUBRULE(this.tableName)];
            return { kind: 'dropTable', ifExists, table, purge: this.option(9, () => Boolean(this.CONSUME(K.PURGE))) };
          },
        },
      ]),
  );

  private show = this.RULE(
    'show',
    (): Unplaced =>
      this.OR<Unplaced>([
        { ALT: () => this.CONSUME(K.TABLES) && { kind: 'showTables' } },
        { ALT: () => this.CONSUME(K.VIEWS) && { kind: 'showViews' } },
        {
          ALT: () => {
            this.CONSUME(K.FUNCTIONS);
            const pattern = this.OPTION7(() => this.CONSUME(K.LIKE) && this.SUBRULE7(this.text).text);
            return { kind: 'showFunctions', pattern };
          },
        },
        {
          ALT: () => {
            this.CONSUME(K.STREAMS);
            const table = this.OPTION(
              () => this.CONSUME(K.ON) && this.CONSUME(K.TABLE) && this.SUBRULE(this.tableName),
            );
            return { kind: 'showStreams', table };
          },
        },
        {
          ALT: () => {
            for (const keyword of [K.BAD, K.RECORDS, K.FOR, K.STREAM]) this.CONSUME(keyword);
            const stream = this.SUBRULE(this.identifier);
            return { kind: 'showBadRecords', stream, limit: this.SUBRULE(this.limit) };
          },
        },
        {
          ALT: () => {
            this.CONSUME(K.TBLPROPERTIES);
            const table = this.SUBRULE2(this.tableName);
            const key = this.OPTION2(() => {
              this.CONSUME(S.open);
              const name = this.SUBRULE(this.propertyKey);
              this.CONSUME(S.close);
              return name;
            });
            return { kind: 'showProperties', table, key };
          },
        },
      ]),
  );

  private limit = this.RULE('limit', (): number | undefined => {
    const count = this.OPTION(() => this.CONSUME(K.LIMIT) && this.CONSUME(Numeral));
    return this.ACTION(() => count && wholeNumber(count, 'LIMIT'));
  });

  /** STREAM, HISTORY, EXTENDED and FORMATTED are tables' names when nothing follows them. */
  private describe = this.RULE('describe', (): Unplaced => {
    const named = () => this.sees(2, Identifier);
    return this.OR<Unplaced>([
      {
        GATE: () => !this.sees(2, EOF) && !this.sees(2, S.semicolon),
        ALT: () => {
          this.CONSUME(K.FUNCTION);
          this.OPTION7(() => this.CONSUME7(K.EXTENDED));
          const token = this.OR7(
            [Word, Operator, Comparison, S.tilde].map((type) => ({ ALT: () => this.CONSUME7(type) })),
          );
          return { kind: 'describeFunction', function: nameOf(token) };
        },
      },
      {
        GATE: named,
        ALT: () => this.CONSUME(K.STREAM) && { kind: 'describeStream', stream: this.SUBRULE(this.identifier) },
      },
      {
        GATE: named,
        ALT: () => {
          this.CONSUME(K.HISTORY);
          return { kind: 'describeHistory', table: this.SUBRULE2(this.tableName), limit: this.SUBRULE(this.limit) };
        },
      },
      {
        ALT: () => {
          this.OPTION(() => this.CONSUME(K.TABLE));
          const detail = this.OPTION2({
            GATE: named,
            DEF: () => this.OR2([{ ALT: () => this.CONSUME(K.EXTENDED) }, { ALT: () => this.CONSUME(K.FORMATTED) }]),
          });
          return { kind: 'describeTable', extended: detail !== undefined, table: this.SUBRULE(this.tableName) };
        },
      },
    ]);
  });

  private awaitStream = this.RULE('awaitStream', (): Unplaced => {
    this.CONSUME(K.STREAM);
    const stream = this.SUBRULE(this.identifier);
    const timeout = this.OPTION(() => this.CONSUME(K.TIMEOUT) && this.SUBRULE(this.text));
    return { kind: 'awaitStream', stream, timeout };
  });
}
