/** The grammar of the hints after SELECT. */
import { sameName } from '../../columns/types.ts';
import { didYouMean, HeadraceError } from '../../errors.ts';
import type { Hints, Name, Relation } from '../ast.ts';
import { unsupported } from '../diagnosis.ts';
import { HintClose, HintOpen, Numeral, S } from '../tokens.ts';
import { wholeNumber } from './names.ts';
import { WatermarkGrammar } from './watermarks.ts';

const BROADCASTS = ['BROADCAST', 'BROADCASTJOIN', 'MAPJOIN'];
const CACHE_MODES = ['DISK_ONLY', 'MEMORY_ONLY', 'MEMORY_ONLY_SER', 'MEMORY_AND_DISK', 'MEMORY_AND_DISK_SER'];
const MOST_FILES = 1000;

export abstract class HintGrammar extends WatermarkGrammar {
  protected selectHints = this.RULE('selectHints', (): Hints | undefined => {
    let hints: Hints | undefined;
    this.MANY(() => {
      this.CONSUME(HintOpen);
      this.AT_LEAST_ONE(() => {
        const name = this.SUBRULE(this.identifier);
        const args: (Name | number)[] = [];
        this.OPTION(() => {
          this.CONSUME(S.open);
          this.MANY_SEP({ SEP: S.comma, DEF: () => args.push(this.SUBRULE(this.hintArgument)) });
          this.CONSUME(S.close);
        });
        this.OPTION2(() => this.CONSUME(S.comma));
        hints = this.ACTION(() => withHint(hints ?? {}, name, args));
      });
      this.CONSUME(HintClose);
    });
    return hints;
  });

  private hintArgument = this.RULE('hintArgument', (): Name | number =>
    this.OR<Name | number>([
      { ALT: () => this.SUBRULE(this.dottedOrQuoted) },
      {
        ALT: () => {
          const token = this.CONSUME(Numeral);
          return this.ACTION(() => wholeNumber(token, 'A hint'));
        },
      },
    ]),
  );
}

function withHint(hints: Hints, { name, at }: Name, args: readonly (Name | number)[]): Hints {
  const hint = name.toUpperCase();
  const invalid = (takes: string) => new HeadraceError('INVALID_ARGUMENT', `The hint ${hint} takes ${takes}.`, at);
  const names = args.filter((arg) => typeof arg !== 'number');
  if (BROADCASTS.includes(hint)) {
    if (names.length < args.length) throw invalid('the names of tables, or nothing');
    return names.length > 0 ? { ...hints, held: [...(hints.held ?? []), ...names] } : { ...hints, broadcast: true };
  }
  if (hint === 'CACHE') {
    const mode = args.length === 0 ? 'MEMORY_AND_DISK' : names[0]?.name.toUpperCase();
    if (args.length > 1 || !CACHE_MODES.includes(mode)) throw invalid(`one of ${CACHE_MODES.join(', ')}`);
    return { ...hints, cache: mode.includes('DISK') ? 'disk' : 'memory' };
  }
  if (hint !== 'COALESCE' && hint !== 'REPARTITION') {
    throw unsupported(
      `The hint ${hint}`,
      at,
      'After SELECT, the hints are BROADCAST, CACHE, COALESCE and REPARTITION.',
    );
  }
  const [count] = args;
  const rebalance = hint === 'REPARTITION';
  if (args.length !== 1 || typeof count !== 'number' || count < 1 || (rebalance && count > MOST_FILES)) {
    throw invalid(`a number of files, from 1${rebalance ? ` to ${MOST_FILES}` : ''}`);
  }
  return { ...hints, files: { parallelism: count, rebalance } };
}

/** Marks each join whose left side alone is to be held in memory. A name that FROM lacks is refused. */
export function withHeldSides(from: Relation | undefined, held: readonly Name[] = []): Relation | undefined {
  const names: string[] = [];
  const mark = (relation: Relation): { relation: Relation; isHeld: boolean } => {
    if (relation.kind === 'lateralView') {
      const { relation: input, isHeld } = mark(relation.input);
      return { relation: { ...relation, input }, isHeld };
    }
    if (relation.kind === 'join') {
      const [left, right] = [mark(relation.left), mark(relation.right)];
      const holdsLeft = left.isHeld && !right.isHeld && relation.type !== 'semi' && relation.type !== 'anti';
      const join = { ...relation, left: left.relation, right: right.relation, ...(holdsLeft && { holdsLeft }) };
      return { relation: join, isHeld: left.isHeld && right.isHeld };
    }
    const own = [relation.alias, relation.kind === 'table' ? relation.table : undefined].flatMap(
      (name) => name?.name ?? [],
    );
    names.push(...own);
    return {
      relation,
      isHeld: isBroadcast(relation) || held.some(({ name }) => own.some((each) => sameName(each, name))),
    };
  };
  const marked = from && mark(from).relation;
  const unknown = held.find(({ name }) => !names.some((each) => sameName(each, name)));
  if (!unknown) return marked;
  const message = `BROADCAST names "${unknown.name}", which is not in FROM.${didYouMean(unknown.name, names)}`;
  throw new HeadraceError('UNKNOWN_NAME', message, unknown.at);
}

/** As in Spark, the hint carries through the queries that read nothing else. */
function isBroadcast(relation: Relation | undefined): boolean {
  const body = relation?.kind === 'subquery' ? relation.query.body : undefined;
  return body?.kind === 'select' && (body.hints?.broadcast || isBroadcast(body.from));
}
