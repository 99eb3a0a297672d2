/** What the streaming planner knows of the rows that an operator gives, and what a rule of the planner may ask of it. */
import type { Batch } from '../../columns/batch.ts';
import { isIntegral, isNested, type Schema } from '../../columns/types.ts';
import type { HeadraceError } from '../../errors.ts';
import type { ExecutionContext } from '../execute.ts';
import type { Bound } from '../expression.ts';
import { durationOf } from '../functions/dates/windows.ts';
import type { Plan } from '../plan.ts';
import type { KeyedState, StreamContext } from './context.ts';

export type OutputMode = 'append' | 'update' | 'complete';

/** Marks a timestamp that the watermark speaks of, or a window of such timestamps, whose `end` then counts. */
export interface EventTime {
  readonly delayMs: number;
  /** As `StreamContext.advance` numbers them. */
  readonly input: number;
}

export interface Trait {
  /** How the column is computed from those of the tables. Signatures are made of these, since positions change. */
  readonly origin: string;
  readonly time?: EventTime;
  /** It is a window of this length. */
  readonly windowMicros?: number;
  /** Above an aggregation: it tells apart the values of this one of `Flow.groupedBy`. */
  readonly group?: number;
  /** Above an aggregation: it may change while its group stays the same. */
  readonly varies?: boolean;
}

/** A part of the plan that reads a stream. */
export interface Flow {
  readonly plan: Plan;
  /** One for each column. */
  readonly traits: readonly Trait[];
  /**
   * `appends` are final. `changes` have row kinds. `upserts` replace the earlier row of their group. `whole` is the
   * entire result, again in every batch.
   */
  readonly rows: 'appends' | 'changes' | 'upserts' | 'whole';
  /** An operator below holds rows back, so that for those above the watermark is this many milliseconds earlier. */
  readonly lagMs: number;
  /** The origins of the keys of the aggregation below, unless its rows are appends. */
  readonly groupedBy?: readonly string[];
}

/** One batch, as a stateful operator sees it. The watermarks allow for the lag of its inputs. */
export interface Step extends Pick<StreamContext, 'watermark' | 'previousWatermark' | 'countLate' | 'exchange'> {
  readonly inputs: readonly AsyncIterable<Batch>[];
  /** The operator's own. It may have several, each `part` being one of its `parts`. */
  state(part?: string): KeyedState;
  /** To be awaited now and then during long work that reads no input. */
  tick(): unknown;
  readonly now: number;
  /** For an operator that runs a plan of its own. */
  readonly context: ExecutionContext;
}

export interface StatefulOperator {
  /** A word in lower case. The state is named after it, so it is stored. */
  readonly kind: string;
  /** All that gives the state its meaning, in words for the user. A changed query keeps the state if this is the same. */
  readonly signature: string;
  readonly parts?: readonly string[];
  /** It passes its input through `Step.exchange`, if there is one. */
  readonly exchanges?: boolean;
  /** The watermark gives it work even without input. By default it does, except in `complete` mode. */
  readonly closes?: boolean;
  readonly inputs: readonly Flow[];
  readonly schema: Schema;
  /** It must read its inputs to the end, and yield no empty batch. */
  run(step: Step): AsyncIterable<Batch>;
}

export interface Planning {
  readonly mode: OutputMode;
  /** The plan node that runs the operator. The optimizer has been, and does not look inside. */
  stateful(operator: StatefulOperator): Plan;
  /** `message` is one or more whole sentences. */
  refusal(message: string): HeadraceError;
}

/**
 * Fits an operator to the stream, or gives `undefined` to leave it to the next rule. `inputs` go with `inputsOf(plan)`,
 * and are `undefined` for an input that reads no stream. At least one does.
 */
export type Rule = (plan: Plan, inputs: readonly (Flow | undefined)[], planning: Planning) => Flow | undefined;

/** The calls whose result is event time if their first argument is. */
const KEEPS_TIME = /^(session_window|window|window_time)\b/;
const LONGEST_ORIGIN = 400;

/** The trait of an expression over columns with these traits. */
export function traitOf(expression: Bound, traits: readonly Trait[]): Trait {
  if (expression.kind === 'column') return traits[expression.index] ?? { origin: 'a parameter' };
  if (expression.kind === 'constant') return { origin: String(expression.value) };
  if (!('args' in expression)) return { origin: expression.kind, varies: true };
  const args = expression.args.map((arg) => traitOf(arg, traits));
  const name = expression.kind === 'aggregate' ? expression.id.replaceAll(' false', '') : expression.id;
  return {
    origin: shortened(`${name}(${args.map(({ origin }) => origin).join(', ')})`),
    time: KEEPS_TIME.test(expression.id) ? args[0].time : undefined,
    windowMicros: durationOf(expression),
    group: args.length === 1 && keepsApart(expression, args[0]) ? args[0].group : undefined,
    varies: args.some(({ varies }) => varies),
  };
}

/** Whether a call of one argument gives different results for different values of it. */
function keepsApart({ id, type, args: [from] }: Extract<Bound, { args: unknown }>, { origin }: Trait): boolean {
  if (id === 'window_time' || id.startsWith('field ')) return KEEPS_TIME.test(origin);
  if (id !== 'cast') return false;
  return type.kind === 'string' ? !isNested(from.type) : type.kind === 'bigint' && isIntegral(from.type);
}

/** Each subquery can double an origin's length. FNV-1a stands for what is cut off. */
function shortened(origin: string): string {
  if (origin.length <= LONGEST_ORIGIN) return origin;
  let hash = 0x811c9dc5;
  for (let i = 0; i < origin.length; i++) hash = Math.imul(hash ^ origin.charCodeAt(i), 0x01000193);
  return `${origin.slice(0, LONGEST_ORIGIN / 2)}...${(hash >>> 0).toString(16)}`;
}
