/** The grammar of CREATE TABLE. */
import { HeadraceError } from '../../errors.ts';
import type { ColumnDefinition, CreateTable, Name, PartitionColumn } from '../ast.ts';
import { Identifier, K, S } from '../tokens.ts';
import { nameOf, refuseRepeats } from './names.ts';
import { type Property, propertyList } from './properties.ts';
import { QueryGrammar } from './queries.ts';
import { type DeclaredWatermark, withWatermark } from './watermarks.ts';

type TableClause = Partial<Pick<CreateTable, 'storedAs' | 'using' | 'partitionedBy' | 'location' | 'comment'>>;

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
    const typed = () => columns !== undefined || clauses.partitionedBy?.some(({ type }) => type) === true;
    const selects = () => this.sees(1, K.AS) || this.sees(1, K.SELECT);
    this.refuse('CREATE TABLE AS SELECT with column types', () => selects() && typed(), 'The query gives the columns.');
    const query = this.OPTION3({
      GATE: selects,
      DEF: () => {
        this.OPTION4(() => this.CONSUME(K.AS));
        return this.SUBRULE(this.query);
      },
    });
    this.refuse('CREATE TABLE LIKE', () => this.sees(1, K.LIKE), 'List the columns.');
    const head = { kind: 'createTable', table, external, ifNotExists, ...columns, partitionedBy: [] } as const;
    return { ...head, ...clauses, query, properties: this.ACTION(() => propertyList(properties)) };
  });

  protected ifNotExists = this.RULE('ifNotExists', (): boolean => {
    const words = () => [this.CONSUME(K.IF), this.CONSUME(K.NOT), this.CONSUME(K.EXISTS)];
    return this.OPTION(words) !== undefined;
  });

  private columns = this.RULE('columns', (): Pick<CreateTable, 'columns' | 'primaryKey'> => {
    const columns: ColumnDefinition[] = [];
    const keys: Name[][] = [];
    const watermarks: DeclaredWatermark[] = [];
    const seesKey = () => this.sees(1, K.PRIMARY, K.KEY) || this.sees(1, K.CONSTRAINT, Identifier, K.PRIMARY, K.KEY);
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        this.refuse('CONSTRAINT', () => this.sees(1, K.CONSTRAINT, Identifier, 'CHECK'));
        this.refuse('A computed column', () => this.sees(2, K.AS));
        this.OR([
          { GATE: () => this.sees(1, K.WATERMARK, K.FOR), ALT: () => watermarks.push(this.SUBRULE(this.watermarkFor)) },
          { GATE: seesKey, ALT: () => keys.push(this.SUBRULE(this.primaryKey)) },
          { ALT: () => columns.push(this.SUBRULE(this.column, { ARGS: [keys] })) },
        ]);
      },
    });
    this.CONSUME(S.close);
    this.ACTION(() => {
      refuseRepeats(columns, 'Column');
      refuseRepeats(keys[0] ?? [], 'Key column');
      if (keys.length < 2) return;
      const message = 'A table has one PRIMARY KEY. For several columns, write PRIMARY KEY (a, b).';
      throw new HeadraceError('INVALID_ARGUMENT', message, keys[1][0].at);
    });
    return { columns: this.ACTION(() => withWatermark(columns, watermarks)), primaryKey: keys[0] };
  });

  /** Adds to `keys` if the column is declared the key. */
  private column = this.RULE('column', (keys: Name[][]): ColumnDefinition => {
    const name = this.SUBRULE(this.identifier);
    const type = this.SUBRULE(this.columnType, { ARGS: ['column'] });
    const traits = this.OPTION(() => {
      this.SUBRULE(this.keyWords);
      this.SUBRULE(this.notEnforced);
      this.ACTION(() => keys.push([name]));
      return this.SUBRULE(this.columnTraits);
    });
    return { ...name, ...type, ...traits };
  });

  private primaryKey = this.RULE('primaryKey', (): Name[] => {
    this.SUBRULE(this.keyWords);
    const names = this.SUBRULE(this.nameList);
    this.SUBRULE(this.notEnforced);
    return names;
  });

  private keyWords = this.RULE('keyWords', (): void => {
    this.OPTION(() => this.CONSUME(K.CONSTRAINT) && this.SUBRULE(this.identifier));
    this.CONSUME(K.PRIMARY);
    this.CONSUME(K.KEY);
  });

  private notEnforced = this.RULE('notEnforced', (): void => {
    this.OPTION({ GATE: () => !this.sees(2, K.NULL), DEF: () => [this.CONSUME(K.NOT), this.CONSUME(K.ENFORCED)] });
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
