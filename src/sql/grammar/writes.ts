/** The grammar of INSERT and MERGE. */
import { EOF } from 'chevrotain';
import { HeadraceError } from '../../errors.ts';
import type { Insert, Merge, MergeAction, MergeClause, Name, PartitionValue } from '../ast.ts';
import { Identifier, K, positionOf, S, Text } from '../tokens.ts';
import { ChangeGrammar } from './changes.ts';
import { refuseRepeats } from './names.ts';

export class WriteGrammar extends ChangeGrammar {
  protected insert = this.RULE('insert', (): Insert => {
    this.CONSUME(K.INSERT);
    const word = this.OR([K.INTO, K.OVERWRITE].map((each) => ({ ALT: () => this.CONSUME(each) })));
    const toFolder = () => this.sees(1, 'LOCAL', 'DIRECTORY') || this.sees(1, 'DIRECTORY', Text);
    this.refuse('INSERT OVERWRITE DIRECTORY', toFolder, 'Create a table with that LOCATION.');
    this.OPTION(() => this.CONSUME(K.TABLE));
    const table = this.SUBRULE(this.tableName);
    const partition = this.OPTION3(() => this.SUBRULE(this.partition));
    const columns = this.OPTION2({
      GATE: () =>
        this.sees(2, Identifier) && (this.sees(3, S.comma) || this.sees(3, S.close) || !this.sees(2, K.VALUES)),
      DEF: () => this.SUBRULE(this.nameList),
    });
    this.ACTION(() => refuseRepeats(columns ?? [], 'Column'));
    const byName =
      this.OPTION4({ GATE: () => !columns, DEF: () => [this.CONSUME(K.BY), this.CONSUME(K.NAME)] }) && true;
    this.refuse('REPLACE WHERE', () => this.sees(1, K.REPLACE), 'Use INSERT OVERWRITE with PARTITION, or MERGE.');
    const overwrite = word.tokenType === K.OVERWRITE;
    return { kind: 'insert', table, overwrite, partition, columns, byName, query: this.SUBRULE(this.query) };
  });

  private partition = this.RULE('partition', (): PartitionValue[] => {
    const values: PartitionValue[] = [];
    this.CONSUME(K.PARTITION);
    this.CONSUME(S.open);
    this.AT_LEAST_ONE_SEP({
      SEP: S.comma,
      DEF: () =>
        values.push({
          ...this.SUBRULE(this.identifier),
          value: this.OPTION(() => this.CONSUME(S.equals) && this.SUBRULE(this.operand)),
        }),
    });
    this.CONSUME(S.close);
    this.ACTION(() => refuseRepeats(values, 'Partition column'));
    return values;
  });

  protected merge = this.RULE('merge', (): Merge => {
    const end = this.ACTION(() => this.parts.beginQuery());
    this.CONSUME(K.MERGE);
    this.refuse('WITH SCHEMA EVOLUTION', () => this.sees(1, K.WITH), 'ALTER TABLE first.');
    this.CONSUME(K.INTO);
    const table = this.SUBRULE(this.tableName);
    const alias = this.SUBRULE(this.aliasName);
    this.CONSUME(K.USING);
    const relation = this.SUBRULE(this.relation);
    this.CONSUME(K.ON);
    const on = this.SUBRULE(this.expression);
    const clauses: MergeClause[] = [];
    this.AT_LEAST_ONE(() => {
      const clause = this.SUBRULE(this.mergeClause);
      this.ACTION(() => {
        if (!clauses.some(({ when, condition }) => when === clause.when && !condition)) return clauses.push(clause);
        const message = `This clause is never reached, since an earlier WHEN ${clause.when} takes every row. Give that one a condition.`;
        throw new HeadraceError('INVALID_ARGUMENT', message, clause.at);
      });
    });
    return { kind: 'merge', table, alias, source: { relation, on }, clauses, tables: this.ACTION(() => end()) };
  });

  private mergeClause = this.RULE('mergeClause', (): MergeClause => {
    const at = positionOf(this.CONSUME(K.WHEN));
    const not = this.OPTION(() => this.CONSUME(K.NOT));
    this.CONSUME(K.MATCHED);
    const by = this.OPTION2({
      GATE: () => not !== undefined,
      DEF: () => this.CONSUME(K.BY) && this.OR([K.SOURCE, K.TARGET].map((word) => ({ ALT: () => this.CONSUME(word) }))),
    });
    const when = by?.tokenType === K.SOURCE ? 'NOT MATCHED BY SOURCE' : not ? 'NOT MATCHED' : 'MATCHED';
    const condition = this.OPTION3(() => this.CONSUME(K.AND) && this.SUBRULE(this.expression));
    this.CONSUME(K.THEN);
    const action = this.OR2<MergeAction>([
      { ALT: () => this.CONSUME(K.DELETE) && { kind: 'delete' } },
      { ALT: () => this.SUBRULE(this.mergeUpdate) },
      { ALT: () => this.SUBRULE(this.mergeInsert) },
    ]);
    this.ACTION(() => {
      const takesAll = action.kind === 'update' && !action.assignments;
      if ((action.kind === 'insert') === (when === 'NOT MATCHED') && !(takesAll && by)) return;
      const allowed = when === 'NOT MATCHED' ? 'INSERT' : `DELETE, or UPDATE${by ? ' of named columns' : ''}`;
      throw new HeadraceError('SYNTAX_ERROR', `WHEN ${when} takes only ${allowed}.`, at);
    });
    return { when, condition, action, at };
  });

  private mergeUpdate = this.RULE('mergeUpdate', (): MergeAction => {
    this.CONSUME(K.UPDATE);
    this.CONSUME(K.SET);
    const assignments = this.OR([
      { ALT: () => void this.CONSUME(S.star) },
      { ALT: () => this.SUBRULE(this.assignments) },
    ]);
    return { kind: 'update', assignments };
  });

  private mergeInsert = this.RULE('mergeInsert', (): MergeAction => {
    const at = positionOf(this.CONSUME(K.INSERT));
    const listed = () => {
      const targets: Name[][] = [];
      this.CONSUME(S.open);
      this.AT_LEAST_ONE_SEP({ SEP: S.comma, DEF: () => targets.push(this.SUBRULE(this.target)) });
      this.CONSUME(S.close);
      this.CONSUME(K.VALUES);
      this.CONSUME2(S.open);
      const values = this.SUBRULE(this.expressions);
      this.CONSUME2(S.close);
      return this.ACTION(() => {
        if (values.length === targets.length) return targets.map((target, i) => ({ target, value: values[i] }));
        const message = `INSERT gives ${values.length} values for ${targets.length} columns. Give one value for each.`;
        throw new HeadraceError('INVALID_ARGUMENT', message, at);
      });
    };
    return { kind: 'insert', assignments: this.OR([{ ALT: () => void this.CONSUME(S.star) }, { ALT: listed }]) };
  });

  /** Whether the WITH ahead belongs to a statement that writes. */
  protected seesWithBeforeWrite(): boolean {
    for (let at = 2, depth = 0; !this.sees(at, EOF); at++) {
      depth += +this.sees(at, S.open) - +this.sees(at, S.close);
      if (depth > 0 || !this.sees(at, S.close) || this.sees(at + 1, S.comma) || this.sees(at + 1, K.AS)) continue;
      return [K.INSERT, K.MERGE, K.UPDATE, K.DELETE].some((word) => this.sees(at + 1, word));
    }
    return false;
  }
}
