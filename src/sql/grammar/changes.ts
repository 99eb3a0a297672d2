/** The grammar of the statements that change a table's rows or definition, or tidy its files. */
import { HeadraceError } from '../../errors.ts';
import type { Assignment, ColumnDefinition, Name, TableChange, Unplaced } from '../ast.ts';
import { excerpt } from '../literals.ts';
import { Identifier, K, Numeral, positionOf, S } from '../tokens.ts';
import { refuseRepeats } from './names.ts';
import { type Property, propertyList } from './properties.ts';
import { TableGrammar } from './tables.ts';

export class ChangeGrammar extends TableGrammar {
  protected update = this.RULE('update', (): Unplaced => {
    this.CONSUME(K.UPDATE);
    const table = this.SUBRULE(this.tableName);
    const alias = this.OPTION({ GATE: () => !this.sees(1, K.SET), DEF: () => this.SUBRULE(this.aliasName) });
    this.CONSUME(K.SET);
    const end = this.ACTION(() => this.parts.beginQuery());
    const assignments = this.SUBRULE(this.assignments);
    const where = this.OPTION2(() => this.CONSUME(K.WHERE) && this.SUBRULE(this.expression));
    return {
      kind: 'update',
      table,
      alias,
      assignments,
      where,
      tables: this.ACTION(() => (this.parts.hasQuery ? end() : undefined)),
    };
  });

  protected assignments = this.RULE('assignments', (): Assignment[] => {
    const assignments: Assignment[] = [];
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        const target = this.SUBRULE(this.target);
        this.CONSUME(S.equals);
        assignments.push({ target, value: this.SUBRULE(this.expression) });
      },
    });
    return assignments;
  });

  protected target = this.RULE('target', (): Name[] => {
    const parts: Name[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: S.dot, DEF: () => parts.push(this.SUBRULE(this.identifier)) });
    return parts;
  });

  protected delete = this.RULE('delete', (): Unplaced => {
    this.CONSUME(K.DELETE);
    this.CONSUME(K.FROM);
    const table = this.SUBRULE(this.tableName);
    const alias = this.SUBRULE(this.aliasName);
    const end = this.ACTION(() => this.parts.beginQuery());
    const where = this.OPTION(() => this.CONSUME(K.WHERE) && this.SUBRULE(this.expression));
    return {
      kind: 'delete',
      table,
      alias,
      where,
      tables: this.ACTION(() => (this.parts.hasQuery ? end() : undefined)),
    };
  });

  protected truncate = this.RULE('truncate', (): Unplaced => {
    this.CONSUME(K.TRUNCATE);
    this.CONSUME(K.TABLE);
    return { kind: 'truncate', table: this.SUBRULE(this.tableName) };
  });

  protected optimize = this.RULE('optimize', (): Unplaced => {
    this.CONSUME(K.OPTIMIZE);
    const table = this.SUBRULE(this.tableName);
    this.refuse('OPTIMIZE with WHERE', () => this.sees(1, K.WHERE), 'Optimize the whole table.');
    this.refuse('ZORDER BY', () => this.sees(1, 'ZORDER'));
    return { kind: 'optimize', table };
  });

  protected vacuum = this.RULE('vacuum', (): Unplaced => {
    this.CONSUME(K.VACUUM);
    const table = this.SUBRULE(this.tableName);
    const retainHours = this.OPTION(() => {
      this.CONSUME(K.RETAIN);
      const hours = this.CONSUME(Numeral);
      this.CONSUME(K.HOURS);
      return this.ACTION(() => {
        if (/^\d{1,9}(\.\d+)?$/.test(hours.image)) return Number(hours.image);
        const message = `RETAIN ${excerpt(hours.image)} is no number of hours. Give one such as 168 or 0.5.`;
        throw new HeadraceError('INVALID_ARGUMENT', message, positionOf(hours));
      });
    });
    const dryRun = this.OPTION2(() => [this.CONSUME(K.DRY), this.CONSUME(K.RUN)]) !== undefined;
    return { kind: 'vacuum', table, retainHours, dryRun };
  });

  protected alterTable = this.RULE('alterTable', (): Unplaced => {
    this.CONSUME(K.ALTER);
    this.CONSUME(K.TABLE);
    const table = this.SUBRULE(this.tableName);
    const keyWords = () => this.sees(2, K.PRIMARY, K.KEY) || this.sees(2, K.CONSTRAINT, Identifier, K.PRIMARY);
    this.refuse('Changing the PRIMARY KEY', keyWords, 'Create a table with the key you want, and INSERT the rows.');
    this.refuse('CONSTRAINT', () => this.sees(2, K.CONSTRAINT));
    this.refuse('ALTER TABLE on a PARTITION', () => this.sees(2, 'PARTITION'), 'Use INSERT or DELETE.');
    this.refuse('RENAME TO', () => this.sees(1, K.RENAME, K.TO), 'Create a table, and INSERT the rows.');
    this.refuse('SET LOCATION', () => this.sees(1, K.SET, K.LOCATION), 'Create a table with that LOCATION.');
    const change = this.OR<TableChange>([
      { ALT: () => this.CONSUME(K.ADD) && this.SUBRULE(this.addColumns) },
      { ALT: () => this.CONSUME2(K.ALTER) && this.SUBRULE(this.alterColumn) },
      { ALT: () => this.CONSUME(K.CHANGE) && this.SUBRULE2(this.alterColumn) },
      { ALT: () => this.CONSUME(K.RENAME) && this.SUBRULE(this.renameColumn) },
      { ALT: () => this.CONSUME(K.DROP) && this.SUBRULE(this.dropColumns) },
      { ALT: () => this.CONSUME(K.SET) && this.SUBRULE(this.setProperties) },
      { ALT: () => this.CONSUME(K.UNSET) && this.CONSUME(K.TBLPROPERTIES) && this.SUBRULE(this.unsetProperties) },
      { ALT: () => this.CONSUME(K.RESET) && this.SUBRULE2(this.unsetProperties) },
    ]);
    return { kind: 'alterTable', table, change };
  });

  protected ifExists = this.RULE('ifExists', (): boolean => {
    return this.OPTION(() => [this.CONSUME(K.IF), this.CONSUME(K.EXISTS)]) !== undefined;
  });

  private columnWord = this.RULE('columnWord', (): void => {
    this.OPTION(() => this.OR([K.COLUMN, K.COLUMNS].map((word) => ({ ALT: () => this.CONSUME(word) }))));
  });

  private columnName = this.RULE('columnName', (): Name => {
    const name = this.SUBRULE(this.identifier);
    this.refuse('Altering a field inside a column', () => this.sees(1, S.dot), 'Alter whole columns.');
    return name;
  });

  private addColumns = this.RULE('addColumns', (): TableChange => {
    const columns: ColumnDefinition[] = [];
    this.SUBRULE(this.columnWord);
    const open = this.OPTION(() => this.CONSUME(S.open));
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () => {
        columns.push({ ...this.SUBRULE(this.columnName), ...this.SUBRULE(this.columnType, { ARGS: ['column'] }) });
        this.refusePlacing();
      },
    });
    if (open) this.CONSUME(S.close);
    this.ACTION(() => refuseRepeats(columns, 'Column'));
    return { kind: 'addColumns', columns };
  });

  private alterColumn = this.RULE('alterColumn', (): TableChange => {
    this.SUBRULE(this.columnWord);
    const column = this.SUBRULE(this.columnName);
    const kind = 'alterColumn';
    this.refusePlacing();
    const change = this.OR<TableChange>([
      { ALT: () => this.CONSUME(K.COMMENT) && { kind, column, comment: this.SUBRULE(this.text).text } },
      {
        ALT: () => {
          const verb = this.OR2([K.SET, K.DROP].map((word) => ({ ALT: () => this.CONSUME(word) })));
          this.CONSUME(K.NOT);
          this.CONSUME(K.NULL);
          return { kind, column, notNull: verb.tokenType === K.SET };
        },
      },
      { ALT: () => this.CONSUME(K.TYPE) && { kind, column, type: this.SUBRULE(this.dataType, { ARGS: ['column'] }) } },
      {
        // Hive's form says the column again in full.
        ALT: () => {
          const to = this.SUBRULE(this.identifier);
          return { kind, column, to, ...this.SUBRULE(this.columnType, { ARGS: ['column'] }) };
        },
      },
    ]);
    this.refusePlacing();
    return change;
  });

  private renameColumn = this.RULE('renameColumn', (): TableChange => {
    this.SUBRULE(this.columnWord);
    const column = this.SUBRULE(this.columnName);
    this.CONSUME(K.TO);
    return { kind: 'alterColumn', column, to: this.SUBRULE(this.identifier) };
  });

  private dropColumns = this.RULE('dropColumns', (): TableChange => {
    const columns: Name[] = [];
    this.SUBRULE(this.columnWord);
    const ifExists = this.SUBRULE(this.ifExists);
    const open = this.OPTION(() => this.CONSUME(S.open));
    this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => columns.push(this.SUBRULE(this.columnName)) });
    if (open) this.CONSUME(S.close);
    this.ACTION(() => refuseRepeats(columns, 'Column'));
    return { kind: 'dropColumns', columns, ifExists };
  });

  private setProperties = this.RULE('setProperties', (): TableChange => {
    const properties: Property[] = [];
    this.OPTION(() => this.CONSUME(K.TBLPROPERTIES));
    this.SUBRULE(this.properties, { ARGS: [properties] });
    return this.ACTION(() => ({ kind: 'setProperties', properties: propertyList(properties) }));
  });

  private unsetProperties = this.RULE('unsetProperties', (): TableChange => {
    const keys: Name[] = [];
    const ifExists = this.SUBRULE(this.ifExists);
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => keys.push(this.SUBRULE(this.propertyKey)) });
    this.CONSUME(S.close);
    return { kind: 'unsetProperties', keys, ifExists };
  });

  private refusePlacing(): void {
    const places = () => this.sees(1, K.FIRST) || this.sees(1, 'AFTER');
    this.refuse('Placing a column with FIRST or AFTER', places, 'Columns keep their order, and new ones go last.');
  }
}
