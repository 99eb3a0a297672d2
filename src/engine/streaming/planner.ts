/** Fits a plan to inputs that never end. What reads none of them is an ordinary query, run again in each batch. */
import { HeadraceError, type Position } from '../../errors.ts';
import type { Name } from '../../sql/ast.ts';
import { CORRELATED } from '../analyzer/domain.ts';
import type { ExecutionContext } from '../execute.ts';
import { argumentsOf, type Bound } from '../expression.ts';
import { optimize } from '../optimize.ts';
import { expressionsOf, inputsOf, type Plan, type PlanOf } from '../plan.ts';
import { planAggregation } from './aggregation.ts';
import type { StreamContext } from './context.ts';
import { planDeduplication } from './deduplicate.ts';
import { observeTimes } from './event-time.ts';
import type { Flow, OutputMode, Planning, Rule, StatefulOperator } from './flow.ts';
import { planStreamJoin, withoutNullKeys } from './join.ts';
import { planOrderAndLimit } from './limits.ts';
import { planSessions } from './sessions.ts';
import { planStateless, traitsOfTable } from './stateless.ts';
import { withWholeUpdates } from './whole-updates.ts';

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
  /** An update of it may come without its `-U`. */
  readonly mayLackBefore?: boolean;
}

export interface StreamingPlan extends Flow {
  readonly states: readonly { readonly name: string; readonly signature: string }[];
  readonly usesWatermark: boolean;
  /** A batch with no input follows each move of the watermark. As in Spark, only if an operator has a use for it. */
  readonly closes: boolean;
  /** Several functions can share a batch: it keeps no state, or only that of one operator with an exchange. */
  readonly divisible: boolean;
}

/** `plan` is as analyzed, and `streamed` has the references of its scans that stream. The result is for `execute`. */
export function planStreaming(
  plan: Plan,
  streamed: ReadonlyMap<Name, StreamedInput>,
  mode: OutputMode,
  at?: Position,
): StreamingPlan {
  const planner = new Planner(streamed, mode, at);
  const flow = planner.fit(optimize(planner.withWatermarks(withoutNullKeys(plan, streamed))));
  if (!flow) throw planner.refusal('The result does not depend on the streamed table, so there is nothing to stream.');
  if (mode === 'complete' && flow.rows !== 'whole') {
    throw planner.refusal("'complete' mode needs a query that aggregates its stream. Use 'append' or 'update'.");
  }
  // Inside this, the optimizer leaves the plan as it is.
  const sealed: Plan = { kind: 'streaming', inputs: [flow.plan], schema: plan.schema, run: ([rows]) => rows };
  return {
    ...flow,
    divisible: planner.divisible,
    plan: sealed,
    states: planner.states,
    usesWatermark: planner.watermarks > 0,
    closes: planner.closes,
  };
}

function streamOf({ stream }: ExecutionContext): StreamContext {
  if (!stream) throw new Error('An operator of a stream is run outside one.');
  return stream;
}

class Planner implements Planning {
  readonly states: { name: string; signature: string }[] = [];
  /** How many have been met. They number the inputs of the stream's watermark. */
  watermarks = 0;
  closes = false;
  divisible = true;
  private readonly cached = new Map<object, Flow>();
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

  private reads(plan: Plan): boolean {
    return plan.kind === 'scan' ? this.streamed.has(plan.reference) : inputsOf(plan).some((input) => this.reads(input));
  }

  /** `undefined` if the plan reads no stream. */
  fit(plan: Plan, isAggregated = false): Flow | undefined {
    if (this.asksOfStream(plan)) {
      throw this.refusal(
        'A subquery in an expression that reads the streamed table is not supported in a stream. Use a JOIN.',
      );
    }
    if (plan.kind === 'scan') {
      const input = this.streamed.get(plan.reference);
      if (!input) return undefined;
      const rows = isAggregated && input.mayLackBefore ? withWholeUpdates(plan) : plan;
      return { plan: rows, traits: traitsOfTable(plan), rows: input.retracts ? 'changes' : 'appends', lagMs: 0 };
    }
    if (plan.kind === 'cache') return this.cached.get(plan.shared) ?? this.fitCache(plan);
    const watermarksBefore = this.watermarks;
    // Below such a join the stream is read twice, which would be refused for a reason that the query does not show.
    if (plan.kind === 'join' && plan.operator === CORRELATED && this.reads(plan)) {
      throw this.refusal('In a stream, a correlated subquery can only be a plain EXISTS or IN in WHERE. Use a JOIN.');
    }
    const inputs = inputsOf(plan).map((input) => this.fit(input, isAggregated || plan.kind === 'aggregate'));
    if (!inputs.some((input) => input)) return undefined;
    if (plan.kind === 'sort' || plan.kind === 'limit') this.divisible = false;
    if (plan.kind === 'watermark' && inputs[0]) {
      if (this.watermarks === watermarksBefore) return this.watermarked(plan, inputs[0]);
      throw this.refusal('A WATERMARK over rows that already have one is not supported. Remove one of the two.');
    }
    return RULES.reduce<Flow | undefined>((flow, rule) => flow ?? rule(plan, inputs, this), undefined);
  }

  /** What has touched state cannot be computed again, so it spills. What spills has one plan for all its readers. */
  private fitCache(cache: PlanOf<'cache'>): Flow | undefined {
    const before = this.states.length + this.watermarks;
    const input = this.fit(cache.input);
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
    const asks = (part: Bound): boolean =>
      (part.kind === 'call' && part.subquery !== undefined && reads(part.subquery.plan)) ||
      argumentsOf(part).some(asks);
    return expressionsOf(plan).some(asks);
  }
}
