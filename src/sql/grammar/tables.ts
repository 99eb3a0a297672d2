/** The grammar of CREATE TABLE and of property lists. */
import { HeadraceError } from '../../errors.ts';
import type { ColumnDefinition, CreateTable, Name, PartitionColumn, PropertyList } from '../ast.ts';
import { Identifier, K, Numeral, S, Word } from '../tokens.ts';
import { nameOf, refuseRepeats } from './names.ts';
import { QueryGrammar } from './queries.ts';

export interface Property extends Name {
  readonly value: string;
}

type TableClause = Partial<Pick<CreateTable, 'storedAs' | 'using' | 'partitionedBy' | 'location' | 'comment'>>;

export function propertyList(properties: readonly Property[]): PropertyList {
  refuseRepeats(properties, 'Option');
  return {
    values: Object.fromEntries(properties.map(({ name, value }) => [name, value])),
    positions: new Map(properties.map(({ name, at }) => [name, at])),
  };
}

export class TableGrammar extends QueryGrammar {
  /** What follows CREATE. */
  protected createTable = this.RULE('createTable', (): CreateTable => {
    const external = this.OPTION(() => this.CONSUME(K.EXTERNAL)) !== undefined;
    this.CONSUME(K.TABLE);
    const ifNotExists = this.SUBRULE(this.ifNotExists);
    const table = this.SUBRULE(this.tableName);
    const columns = this.OPTION2(() => this.SUBRULE(this.columns));
    const properties: Property[] = [];
    const seen: Name[] = [];
    let clauses: TableClause = {};
    this.MANY(() =>
      this.OR([
        { ALT: () => this.SUBRULE(this.tableProperties, { ARGS: [properties] }) },
        {
          ALT: () => {
            this.ACTION(() => refuseRepeats([...seen, nameOf(this.LA(1))], 'The clause'));
            this.ACTION(() => seen.push(nameOf(this.LA(1))));
            clauses = { ...clauses, ...this.SUBRULE(this.tableClause) };
          },
        },
      ]),
    );
    const selects = () => this.sees(1, K.AS) || this.sees(1, K.SELECT);
    this.refuse('CREATE TABLE AS SELECT', selects, 'Create the table, then INSERT INTO it.');
    this.refuse('CREATE TABLE LIKE', () => this.sees(1, K.LIKE), 'List the columns.');
    const head = { kind: 'createTable', table, external, ifNotExists, columns, partitionedBy: [] } as const;
    return { ...head, ...clauses, properties: this.ACTION(() => propertyList(properties)) };
  });

  protected ifNotExists = this.RULE('ifNotExists', (): boolean => {
    const words = () => [this.CONSUME(K.IF), this.CONSUME(K.NOT), this.CONSUME(K.EXISTS)];
    return this.OPTION(words) !== undefined;
  });

  /** Adds to `properties`, since a table may have several lists. */
  protected properties = this.RULE('properties', (properties: Property[]): void => {
    this.CONSUME(S.open);
    this.MANY_SEP({
      SEP: S.comma,
      DEF: () => {
        const { name, at } = this.SUBRULE(this.dottedOrQuoted);
        this.OPTION(() => this.CONSUME(S.equals));
        const value = this.SUBRULE(this.propertyValue);
        this.ACTION(() => {
          if (name.trim() === '') throw new HeadraceError('SYNTAX_ERROR', "An option's name cannot be empty.", at);
          properties.push({ name: name.trim().toLowerCase(), at, value });
        });
      },
    });
    this.CONSUME(S.close);
  });

  private propertyValue = this.RULE('propertyValue', (): string =>
    this.OR([
      { ALT: () => this.SUBRULE(this.text).text },
      { ALT: () => `${this.OPTION(() => this.CONSUME(S.minus).image) ?? ''}${this.CONSUME(Numeral).image}` },
      { ALT: () => this.CONSUME(K.TRUE).image.toLowerCase() },
      { ALT: () => this.CONSUME(K.FALSE).image.toLowerCase() },
    ]),
  );

  private dottedOrQuoted = this.RULE('dottedOrQuoted', (): Name => {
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

  private columns = this.RULE('columns', (): ColumnDefinition[] => {
    const columns: ColumnDefinition[] = [];
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        this.refuse('PRIMARY KEY', () => this.sees(1, 'PRIMARY', 'KEY'));
        this.refuse('WATERMARK', () => this.sees(1, 'WATERMARK', K.FOR));
        this.refuse(
          'CONSTRAINT',
          () => this.sees(1, 'CONSTRAINT', Identifier) && /^(PRIMARY|CHECK)$/i.test(this.LA(3).image),
        );
        this.refuse('A computed column', () => this.sees(2, K.AS));
        columns.push({ ...this.SUBRULE(this.identifier), ...this.SUBRULE(this.columnType, { ARGS: ['column'] }) });
      },
    });
    this.CONSUME(S.close);
    this.ACTION(() => refuseRepeats(columns, 'Column'));
    return columns;
  });

  private tableProperties = this.RULE('tableProperties', (properties: Property[]): void => {
    this.OR([K.TBLPROPERTIES, K.WITH, K.OPTIONS].map((keyword) => ({ ALT: () => this.CONSUME(keyword) })));
    this.SUBRULE(this.properties, { ARGS: [properties] });
  });

  private tableClause = this.RULE(
    'tableClause',
    (): TableClause =>
      this.OR<TableClause>([
        {
          ALT: () => {
            this.CONSUME(K.STORED);
            this.OR2([{ ALT: () => this.CONSUME(K.BY) }, { ALT: () => this.CONSUME(K.AS) }]);
            return { storedAs: this.SUBRULE(this.dottedOrQuoted) };
          },
        },
        { ALT: () => this.CONSUME(K.USING) && { using: this.SUBRULE2(this.dottedOrQuoted) } },
        { ALT: () => this.CONSUME(K.LOCATION) && { location: this.SUBRULE(this.text) } },
        { ALT: () => this.CONSUME(K.COMMENT) && { comment: this.SUBRULE2(this.text).text } },
        { ALT: () => ({ partitionedBy: this.SUBRULE(this.partitionedBy) }) },
      ]),
  );

  private partitionedBy = this.RULE('partitionedBy', (): PartitionColumn[] => {
    const columns: PartitionColumn[] = [];
    this.CONSUME(K.PARTITIONED);
    this.CONSUME(K.BY);
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        this.refuse('Partitioning by an expression', () => this.sees(2, S.open), 'Partition by a column.');
        const name = this.SUBRULE(this.identifier);
        columns.push({ ...name, ...this.OPTION(() => this.SUBRULE(this.columnType, { ARGS: ['column'] })) });
      },
    });
    this.CONSUME(S.close);
    this.ACTION(() => refuseRepeats(columns, 'Partition column'));
    return columns;
  });
}
