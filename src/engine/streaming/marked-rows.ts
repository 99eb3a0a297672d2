/** Carries one more column, the mark, up through the operators of a stream that take each row by itself. */
import { type Bound, type Column, conjunctsOf, narrowed, partsOf, rewrite, shifted } from '../expression.ts';
import { connect } from '../functions/logic.ts';
import {
  columnsIn,
  filter,
  joined,
  keepsOnlyLeft,
  mapExpressions,
  namesIn,
  type Plan,
  type PlanOf,
  project,
} from '../plan.ts';

export interface Marking {
  /** Whether the plan reads a stream. */
  reads(plan: Plan): boolean;
  /** The parts of a scan's filter that must see the mark, as an operator of their own. */
  lifts(condition: Bound): boolean;
  /** `base` with a mark before its columns. `above` are the operators over it, the nearest last. */
  mark(base: Plan, above: readonly Plan[]): Plan;
  /** Is told of each operator that hands the mark on. */
  carries(operator: Plan): void;
}

/** The inputs whose rows the operator takes one by one. It has none if it is of another kind. */
export function rowWiseInputs(plan: Plan, reads: Marking['reads']): Plan[] {
  switch (plan.kind) {
    case 'filter':
    case 'project':
    case 'generate':
    case 'expand':
    case 'watermark':
    case 'cache':
      return [plan.input];
    case 'union':
      return [plan.left, plan.right];
    case 'join':
      // Such a join hands on nothing of its right side, and a stream there is refused.
      if (keepsOnlyLeft(plan.type) && reads(plan.right)) return [];
      return reads(plan.left) === reads(plan.right) ? [] : [plan.left, plan.right].filter(reads);
    default:
      return [];
  }
}

/** `plan`, which is optimized, with the mark as its first column. */
export function withMarks(plan: Plan, marking: Marking, above: readonly Plan[] = []): Plan {
  const lifted = plan.kind === 'scan' && marking.reads(plan) ? withFilterAbove(plan, marking.lifts) : plan;
  if (lifted !== plan) return withMarks(lifted, marking, above);
  const inputs = rowWiseInputs(plan, marking.reads).map((input) => withMarks(input, marking, [...above, plan]));
  if (inputs.length === 0) return marking.mark(plan, above);
  // The other readers of a cache want no mark, so this one computes the rows for itself.
  if (plan.kind === 'cache') return inputs[0];
  const isOnRight = plan.kind === 'join' && !marking.reads(plan.left);
  const operator = isOnRight ? withMarkedRight(plan, inputs[0]) : overMarked(plan, inputs);
  marking.carries(operator);
  if (!isOnRight) return operator;
  const at = plan.left.schema.length;
  const columns = columnsIn(operator.schema);
  return project(operator, [columns[at], ...columns.toSpliced(at, 1)], ['', ...namesIn(plan.schema)]);
}

export function withoutMarks(plan: Plan): Plan {
  return project(plan, columnsIn(plan.schema).slice(1), namesIn(plan.schema).slice(1));
}

function overMarked(operator: Plan, [input, right]: readonly Plan[]): Plan {
  const plan = mapExpressions(operator, (expression) => shifted(expression, 1));
  const schema = [input.schema[0], ...plan.schema];
  switch (plan.kind) {
    case 'project':
      return { ...plan, input, schema, expressions: [columnsIn(schema)[0], ...plan.expressions] };
    case 'generate':
      return { ...plan, input, schema, carried: [0, ...plan.carried.map((column) => column + 1)] };
    case 'watermark':
      return { ...plan, input, schema, column: plan.column + 1 };
    case 'union':
      return { ...plan, left: input, right, schema };
    case 'join':
      return { ...plan, left: input, schema };
    case 'filter':
    case 'expand':
      return { ...plan, input, schema };
    default:
      throw new Error(`A mark cannot pass ${plan.kind}.`);
  }
}

function withMarkedRight(join: PlanOf<'join'>, right: Plan): Plan {
  const width = join.left.schema.length;
  const moved = (part: Bound) => (part.kind === 'column' && part.index >= width ? shifted(part, 1) : undefined);
  return { ...join, ...joined(join.type, join.left, right, join.condition && rewrite(join.condition, moved)) };
}

/** The scan, reading these columns of its table too, after its own. */
export function alsoReading(scan: PlanOf<'scan'>, wanted: readonly Column[]): PlanOf<'scan'> {
  const added = new Map(wanted.map(({ index, type }) => [index, { name: `column ${index}`, type }]));
  for (const column of scan.columns) added.delete(column);
  return { ...scan, columns: [...scan.columns, ...added.keys()], schema: [...scan.schema, ...added.values()] };
}

/** The same rows, with the parts of the scan's filter that `lifts` picks applied after `between`. */
export function withFilterAbove(
  scan: PlanOf<'scan'>,
  lifts: (condition: Bound) => boolean,
  between = (rows: Plan) => rows,
): Plan {
  const parts = conjunctsOf(scan.filter);
  const [lifted, others] = [parts.filter(lifts), parts.filter((part) => !lifts(part))];
  if (lifted.length === 0) return between(scan);
  const condition = connect('and', lifted);
  const below = { ...scan, filter: others.length > 0 ? connect('and', others) : undefined };
  const wider = alsoReading(below, partsOf('column', condition));
  const passed = filter(between(wider), narrowed(condition, wider.columns));
  return project(passed, columnsIn(scan.schema), namesIn(scan.schema));
}
