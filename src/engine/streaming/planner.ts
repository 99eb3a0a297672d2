/** Fits a plan to inputs that never end. What reads none of them is an ordinary query, run again in each batch. */
import { HeadraceError, type Position } from '../../errors.ts';
import type { Name } from '../../sql/ast.ts';
import { CORRELATED } from '../analyzer/domain.ts';
import type { ExecutionContext } from '../execute.ts';
import { type Column, columnsOf } from '../expression.ts';
import { optimize } from '../optimize.ts';
import { expressionsOf, inputsOf, type Plan, type PlanOf, sealed } from '../plan.ts';
import { subqueriesOf } from '../subqueries.ts';
import { planAggregation } from './aggregation.ts';
import type { StreamContext } from './context.ts';
import { planDeduplication } from './deduplicate.ts';
import { observeTimes } from './event-time.ts';
import type { Flow, OutputMode, Planning, Rule, StatefulOperator } from './flow.ts';
import { type Trait, traitOf } from './flow.ts';
import { planStreamJoin, withoutNullKeys } from './join.ts';
import { planOrderAndLimit } from './limits.ts';
import { mayDrop, withDoubtsMarked, withDroppedKeysDeleted } from './lost-retractions.ts';
import { withRememberedResults } from './remembered-results.ts';
import { variesByBatch, withIdentities } from './row-identities.ts';
import { planSessions } from './sessions.ts';
import { planStateless, traitsOfTable } from './stateless.ts';
import { type OldRows, withWholeRetractions } from './whole-retractions.ts';

/** A new stateful operator is a file and a line here. The first rule that takes an operator has it. */
const RULES: readonly Rule[] = [
  planAggregation,
  planOrderAndLimit,
  planDeduplication,
  planStreamJoin,
  planSessions,
  // This one takes or refuses every operator, so it stays last.
  planStateless,
];

export interface StreamedInput {
  /** It gives updates and deletes. */
  readonly retracts?: boolean;
  /** Present for change events, whose old rows may be missing or cut down to their key. */
  readonly oldRows?: OldRows;
  /** If it retracts: the columns of its table that tell its rows apart. */
  readonly identity?: readonly Column[];
}

export interface StreamingPlan extends Flow {
  readonly states: readonly { readonly name: string; readonly signature: string }[];
  /** The conditions that updates and deletes pass on their way to an aggregate, in a form that can be compared. */
  readonly conditions: readonly string[];
  readonly usesWatermark: boolean;
  /** A batch with no input follows each move of the watermark. As in Spark, only if an operator has a use for it. */
  readonly closes: boolean;
  /** Several functions can share a batch: it keeps no state, or only that of one operator with an exchange. */
  readonly divisible: boolean;
}

/**
 * `plan` is as analyzed, and `streamed` has the references of its scans that stream. `sinkKey` are the columns by which the
 * sink replaces rows. The result is for `execute`.
 */
export function planStreaming(
  plan: Plan,
  streamed: ReadonlyMap<Name, StreamedInput>,
  mode: OutputMode,
  at?: Position,
  sinkKey: readonly number[] = [],
): StreamingPlan {
  const planner = new Planner(streamed, mode, at);
  const flow = planner.fitWhole(optimize(planner.withWatermarks(withoutNullKeys(plan, streamed))), sinkKey);
  if (!flow) throw planner.refusal('The result does not depend on the streamed table, so there is nothing to stream.');
  if (mode === 'complete' && flow.rows !== 'whole') {
    throw planner.refusal("'complete' mode needs a query that aggregates its stream. Use 'append' or 'update'.");
  }
  return {
    ...flow,
    divisible: planner.divisible,
    plan: sealed(flow.plan, plan.schema),
    states: planner.states,
    conditions: planner.conditions,
    usesWatermark: planner.watermarks > 0,
    closes: planner.closes,
  };
}

const groups = (plan: Plan) => plan.kind === 'aggregate' || plan.kind === 'distinct';
const originsIn = (plan: Plan, traits: readonly Trait[]) =>
  expressionsOf(plan).map((each) => traitOf(each, traits).origin);

function streamOf({ stream }: ExecutionContext): StreamContext {
  if (!stream) throw new Error('An operator of a stream is run outside one.');
  return stream;
}

class Planner implements Planning {
  readonly states: { name: string; signature: string }[] = [];
  readonly conditions: string[] = [];
  /** How many have been met. They number the inputs of the stream's watermark. */
  watermarks = 0;
  closes = false;
  divisible = true;
  private readonly cached = new Map<object, Flow>();
  /** The caches that any grouping reads. */
  private readonly grouped = new Set<object>();
  /** The operators whose rows are marked with their identities, and those whose rows are marked with doubts. */
  private readonly identified = new Set<Plan>();
  private readonly doubting = new Set<Plan>();
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly streamed: ReadonlyMap<Name, StreamedInput>,
    readonly mode: OutputMode,
    private readonly at?: Position,
  ) {}

  refusal(message: string): HeadraceError {
    return new HeadraceError('UNSUPPORTED', message, this.at);
  }

  /** Puts a table's own WATERMARK over its scan, unless the query gives one. */
  withWatermarks(plan: Plan): Plan {
    if (plan.kind === 'watermark') return plan;
    if ('left' in plan)
      return { ...plan, left: this.withWatermarks(plan.left), right: this.withWatermarks(plan.right) };
    if ('input' in plan) return { ...plan, input: this.withWatermarks(plan.input) };
    if (plan.kind !== 'scan' || !this.streamed.has(plan.reference)) return plan;
    const column = plan.schema.findIndex(({ watermarkDelayMs }) => watermarkDelayMs !== undefined);
    const delayMs = plan.schema[column]?.watermarkDelayMs;
    return delayMs === undefined ? plan : { kind: 'watermark', input: plan, column, delayMs, schema: plan.schema };
  }

  private readonly reads = (plan: Plan): boolean => this.readsSome(plan, () => true);

  private readsSome(plan: Plan, test: (input: StreamedInput) => boolean | undefined): boolean {
    const input = plan.kind === 'scan' && this.streamed.get(plan.reference);
    if (input) return test(input) ?? false;
    return (plan.kind === 'streaming' ? plan.inputs : inputsOf(plan)).some((each) => this.readsSome(each, test));
  }

  fitWhole(whole: Plan, sinkKey: readonly number[]): Flow | undefined {
    const plan = withDoubtsMarked(whole, sinkKey, {
      reads: this.reads,
      carries: (operator) => this.doubting.add(operator),
      oldRowsOf: (part) => (part.kind === 'scan' ? this.streamed.get(part.reference)?.oldRows : undefined),
    });
    const visit = (part: Plan, isGrouped: boolean) => {
      if (isGrouped && part.kind === 'cache') this.grouped.add(part.shared);
      for (const input of inputsOf(part)) visit(input, isGrouped || groups(part));
    };
    visit(plan, false);
    return this.fit(plan, false);
  }

  /** `undefined` if the plan reads no stream. `isGrouped`: an operator above keeps its rows in groups. */
  private fit(operator: Plan, isGrouped: boolean): Flow | undefined {
    const plan = groups(operator) ? this.withIdentities(operator) : operator;
    if (this.asksOfStream(plan)) {
      throw this.refusal(
        'A subquery in an expression that reads the streamed table is not supported in a stream. Use a JOIN.',
      );
    }
    if (plan.kind === 'scan') {
      const input = this.streamed.get(plan.reference);
      return input && this.fitScan(plan, input, isGrouped);
    }
    if (plan.kind === 'cache') return this.cached.get(plan.shared) ?? this.fitCache(plan);
    if (plan.kind === 'streaming') {
      const flow = this.fit(plan.inputs[0], isGrouped);
      return flow && { ...flow, plan: { ...plan, inputs: [flow.plan] } };
    }
    const watermarksBefore = this.watermarks;
    // Below such a join the stream is read twice, which would be refused for a reason that the query does not show.
    if (plan.kind === 'join' && plan.operator === CORRELATED && this.reads(plan)) {
      throw this.refusal('In a stream, a correlated subquery can only be a plain EXISTS or IN in WHERE. Use a JOIN.');
    }
    const inputs = inputsOf(plan).map((input) => this.fit(input, isGrouped || groups(plan)));
    if (!inputs.some((input) => input)) return undefined;
    if (plan.kind === 'sort' || plan.kind === 'limit') this.divisible = false;
    if (plan.kind === 'watermark' && inputs[0]) {
      if (this.watermarks === watermarksBefore) return this.watermarked(plan, inputs[0]);
      throw this.refusal('A WATERMARK over rows that already have one is not supported. Remove one of the two.');
    }
    const changes = inputs.find((input) => input?.rows === 'changes');
    if (changes && isGrouped && (plan.kind === 'filter' || plan.kind === 'join')) {
      const traits = inputsOf(plan).flatMap((input, i) => inputs[i]?.traits ?? traitsOfTable(input));
      this.conditions.push(...(plan.kind === 'join' ? [plan.type] : []), ...originsIn(plan, traits));
    }
    const flow = RULES.reduce<Flow | undefined>((found, rule) => found ?? rule(plan, inputs, this), undefined);
    if (!flow || !changes) return flow;
    if (this.doubting.has(plan) && mayDrop(plan)) return withDroppedKeysDeleted(flow, changes);
    const remembers = this.identified.has(plan) && variesByBatch(plan, this.reads);
    return remembers ? withRememberedResults(flow, changes, this) : flow;
  }

  private withIdentities(grouping: PlanOf<'aggregate' | 'distinct'>): Plan {
    return withIdentities(grouping, {
      reads: this.reads,
      carries: (operator) => this.identified.add(operator),
      retracts: (plan) => this.readsSome(plan, ({ retracts }) => retracts),
      identityOf: ({ reference }) => this.streamed.get(reference)?.identity ?? [],
    });
  }

  private fitScan(scan: PlanOf<'scan'>, { retracts, oldRows }: StreamedInput, isGrouped: boolean): Flow {
    const flow: Flow = { plan: scan, traits: traitsOfTable(scan), rows: retracts ? 'changes' : 'appends', lagMs: 0 };
    if (!retracts || !isGrouped) return flow;
    // A scan's filter counts the columns of the whole table.
    const width = Math.max(-1, ...expressionsOf(scan).flatMap((filter) => columnsOf([filter]))) + 1;
    this.conditions.push(
      ...originsIn(
        scan,
        Array.from({ length: width }, (_, i) => ({ origin: `column ${i}` })),
      ),
    );
    return oldRows ? { ...flow, plan: withWholeRetractions(scan, oldRows) } : flow;
  }

  /** What has touched state cannot be computed again, so it spills. What spills has one plan for all its readers. */
  private fitCache(cache: PlanOf<'cache'>): Flow | undefined {
    const before = this.states.length + this.watermarks;
    const input = this.fit(cache.input, this.grouped.has(cache.shared));
    if (!input) return undefined;
    const spills = cache.spills || this.states.length + this.watermarks > before;
    const flow = { ...input, plan: { ...cache, input: input.plan, spills } };
    if (spills) this.cached.set(cache.shared, flow);
    return flow;
  }

  stateful({ kind, signature, parts = [], exchanges = false, closes, inputs, schema, run }: StatefulOperator): Plan {
    this.divisible &&= exchanges && this.states.length === 0;
    this.closes ||= closes ?? this.mode !== 'complete';
    const count = (this.counts.get(kind) ?? 0) + 1;
    this.counts.set(kind, count);
    const nameOf = (part?: string) => `${kind}-${count}${part ? `-${part}` : ''}`;
    for (const part of [undefined, ...parts]) this.states.push({ name: nameOf(part), signature });
    const lagMs = Math.max(...inputs.map((input) => input.lagMs));
    return {
      kind: 'streaming',
      inputs: inputs.map(({ plan }) => plan),
      schema,
      run(batches, context) {
        const stream = streamOf(context);
        return run({
          inputs: batches,
          state: (part) => stream.state(nameOf(part)),
          watermark: stream.watermark - lagMs,
          previousWatermark: stream.previousWatermark - lagMs,
          countLate: (rows) => stream.countLate(rows),
          exchange: stream.exchange,
          tick: () => context.tick?.(),
          now: context.now,
          context,
        });
      },
    };
  }

  private watermarked({ column, delayMs, schema }: PlanOf<'watermark'>, flow: Flow): Flow {
    const input = this.watermarks++;
    const plan: Plan = {
      kind: 'streaming',
      inputs: [flow.plan],
      schema,
      run: ([rows], context) =>
        observeTimes(rows, column, (latest) => context.stream?.advance(input, latest - delayMs)),
    };
    return { ...flow, plan, traits: flow.traits.with(column, { ...flow.traits[column], time: { delayMs, input } }) };
  }

  /** Whether a subquery among the operator's expressions reads a stream. */
  private asksOfStream(plan: Plan): boolean {
    const reads = (part: Plan): boolean =>
      (part.kind === 'scan' && this.streamed.has(part.reference)) ||
      this.asksOfStream(part) ||
      inputsOf(part).some(reads);
    return subqueriesOf(plan).some(reads);
  }
}
