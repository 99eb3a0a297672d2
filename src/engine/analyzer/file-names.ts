/** Carries the name of each row's file from its scan up to the operator that calls INPUT_FILE_NAME. */
import { STRING } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import { type Bound, constant, hasPart, rewrite } from '../expression.ts';
import { FILE_OF_BATCH, INPUT_FILE_NAME } from '../functions/input-file.ts';
import {
  columnsIn,
  expressionsOf,
  inputsOf,
  mapExpressions,
  mapInputs,
  namesIn,
  type Plan,
  project,
  statefulOperator,
} from '../plan.ts';

const isCall = (part: Bound) => part.kind === 'call' && part.id === INPUT_FILE_NAME;
const FIELD = { name: '', type: STRING };

export function withFileNames(whole: Plan): Plan {
  const mapped = mapInputs(whole, withFileNames);
  const plan = inputsOf(mapped).every((input, i) => input === inputsOf(whole)[i]) ? whole : mapped;
  if (!expressionsOf(plan).some((expression) => hasPart(expression, isCall))) return plan;
  if (!('input' in plan)) throw tooLate('a JOIN');
  const width = plan.input.schema.length;
  const column: Bound = { kind: 'column', type: STRING, index: width };
  const reading = mapExpressions({ ...plan, input: widened(plan.input) }, (expression) =>
    rewrite(expression, (part) => (isCall(part) ? column : undefined)),
  );
  if (plan.kind !== 'filter' && plan.kind !== 'over' && plan.kind !== 'expand') return reading;
  // These hand on all their input's columns, so the new one has to go again.
  const schema = plan.schema.toSpliced(width, 0, FIELD);
  return project({ ...reading, schema }, columnsIn(schema).toSpliced(width, 1), namesIn(plan.schema));
}

/** The same rows, with their file's name as a last column. */
function widened(plan: Plan): Plan {
  const schema = [...plan.schema, FIELD];
  switch (plan.kind) {
    case 'scan':
    case 'range':
    case 'values': {
      const name = plan.kind === 'scan' ? FILE_OF_BATCH : constant(STRING, '');
      return { kind: 'project', input: plan, expressions: [...columnsIn(plan.schema), name], schema };
    }
    case 'filter':
    case 'watermark':
    case 'sort':
    case 'limit':
    case 'union':
      return { ...mapInputs(plan, widened), schema };
    case 'project': {
      const input = widened(plan.input);
      return { ...plan, input, expressions: [...plan.expressions, ...columnsIn(input.schema).slice(-1)], schema };
    }
    case 'generate':
    case 'over':
    case 'expand': {
      // Their own columns come after their input's.
      const place = plan.kind === 'generate' ? plan.carried.length : plan.input.schema.length;
      const carried = plan.kind === 'generate' && { carried: [...plan.carried, plan.input.schema.length] };
      const input = { ...plan, ...carried, input: widened(plan.input), schema: plan.schema.toSpliced(place, 0, FIELD) };
      const columns = columnsIn(input.schema);
      return { kind: 'project', input, expressions: [...columns.toSpliced(place, 1), columns[place]], schema };
    }
    default:
      throw tooLate(statefulOperator(plan) ?? (plan.kind === 'join' ? 'a JOIN' : 'a CACHE hint'));
  }
}

function tooLate(operator: string): HeadraceError {
  const advice = 'Select it in a subquery that reads just the table';
  return new HeadraceError('UNSUPPORTED', `INPUT_FILE_NAME is not supported after ${operator}. ${advice}.`);
}
