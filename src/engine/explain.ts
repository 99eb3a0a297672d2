/** Describes a plan for people: an operator a line, with its inputs indented below it. */
import { valueToText } from '../columns/render.ts';
import { isDatetime, typeName } from '../columns/types.ts';
import { excerpt } from '../sql/literals.ts';
import { argumentsOf, type Bound, type Constant } from './expression.ts';
import { optimize } from './optimize.ts';
import { isWindowCall, type WindowCall } from './over/window.ts';
import { expressionsOf, inputsOf, type Plan, type PlanOf, type SortKey } from './plan.ts';

const LONGEST_TEXT = 300;

interface Description {
  readonly lines: readonly string[];
  /** What the operator above calls each column. */
  readonly names: readonly string[];
}

/** `verbOf` says how a table is read. `plan` is as analyzed. */
export function explainPlan(plan: Plan, verbOf: (scan: PlanOf<'scan'>) => string = () => 'Scan'): readonly string[] {
  // A filter counts the table's columns, which only the plan as analyzed has all of.
  const tables = new Map(scansOf(plan).map(({ reference, schema }) => [reference, schema.map(({ name }) => name)]));
  function describe(node: Plan): Description {
    const inputs = inputsOf(node).map(describe);
    const given = inputs.flatMap(({ names }) => names);
    const own =
      node.kind === 'scan'
        ? { line: `${verbOf(node)} ${scanLine(node, tables.get(node.reference) ?? [])}`, names: [] }
        : lineOf(node, given);
    const subqueries = [...new Map(expressionsOf(node).flatMap(subqueriesIn))];
    const below = [
      ...inputs.flatMap(({ lines }) => lines),
      ...subqueries.flatMap(([id, inner]) => [`Run once: ${id}`, ...indented(explainPlan(inner, verbOf))]),
    ];
    const names = node.schema.map(({ name }, i) => name || own.names[i]);
    return { lines: own.line ? [own.line, ...indented(below)] : below, names };
  }
  return describe(optimize(plan)).lines;
}

export const indented = (lines: readonly string[]) => lines.map((line) => `  ${line}`);

const scansOf = (plan: Plan): PlanOf<'scan'>[] => (plan.kind === 'scan' ? [plan] : inputsOf(plan).flatMap(scansOf));

function subqueriesIn(part: Bound): [string, Plan][] {
  const own: [string, Plan][] = part.kind === 'call' && part.subquery ? [[part.id, part.subquery.plan]] : [];
  return [...own, ...argumentsOf(part).flatMap(subqueriesIn)];
}

function scanLine({ table, schema, filter }: PlanOf<'scan'>, all: readonly string[]): string {
  const columns = schema.map(({ name }) => name).join(', ') || 'none';
  return `${table}, columns: ${columns}${filter ? `; filter: ${textOf(filter, all)}` : ''}`;
}

/** `given` are the names of the inputs' columns. A projection that changes nothing has no line. */
function lineOf(node: Plan, given: readonly string[]): { line?: string; names: readonly string[] } {
  const texts = (expressions: readonly Bound[]) => expressions.map((each) => textOf(each, given));
  const plain = (line: string) => ({ line, names: given });
  switch (node.kind) {
    case 'values':
      return plain(`Values, ${node.rows.length} ${node.rows.length === 1 ? 'row' : 'rows'}`);
    case 'filter':
      return plain(`Filter ${textOf(node.condition, given)}`);
    case 'project': {
      const names = texts(node.expressions);
      const items = node.schema.map(({ name }, i) => (name && name !== names[i] ? `${names[i]} AS ${name}` : names[i]));
      const isSame = items.length === given.length && items.every((item, i) => item === given[i]);
      return { line: isSame ? undefined : `Project ${items.join(', ') || 'no column'}`, names };
    }
    case 'aggregate':
    case 'sessions': {
      const [keys, aggregates] = [texts(node.keys), texts(node.aggregates)];
      const parts = [
        node.kind === 'sessions' ? 'Sessions' : 'Aggregate',
        aggregates.join(', '),
        keys.length > 0 && `by ${keys.join(', ')}`,
      ];
      return { line: parts.filter(Boolean).join(' '), names: [...keys, ...aggregates] };
    }
    case 'join':
      return plain(`Join ${node.type}${node.condition ? ` on ${textOf(node.condition, given)}` : ''}`);
    case 'union':
      return plain('Union all');
    case 'generate':
      return { line: `Generate from ${textOf(node.list, given)}`, names: node.carried.map((column) => given[column]) };
    case 'expand': {
      const keys = texts(node.keys);
      const sets = node.sets.map((set) => `(${set.map((key) => keys[key]).join(', ')})`);
      return { line: `Expand to ${cut(sets.join(', '))}`, names: [...given, ...keys, 'grouping set'] };
    }
    case 'over': {
      const [calls, [first]] = [texts(node.calls), node.calls.filter(isWindowCall)];
      return { line: `Window ${calls.join(', ')} over (${windowText(first, given)})`, names: [...given, ...calls] };
    }
    case 'sort':
      return plain(
        `Sort by ${node.keys.map((key) => sortText(given[key.column], key)).join(', ')}${node.top < Infinity ? `, keeping ${node.top}` : ''}`,
      );
    case 'limit':
      return plain(
        `Limit ${node.count < Infinity ? node.count : 'all'}${node.offset > 0 ? ` offset ${node.offset}` : ''}`,
      );
    case 'watermark':
      return plain(`Watermark on ${given[node.column]}, ${node.delayMs / 1000} seconds behind`);
    default:
      return plain(
        node.kind
          .replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)
          .replace(/./, (first) => first.toUpperCase()),
      );
  }
}

const sortText = (name: string, { descending }: Pick<SortKey, 'descending'>) => (descending ? `${name} DESC` : name);

function windowText({ args, over: { partitionKeys, order } }: WindowCall, given: readonly string[]): string {
  const partition = args.slice(0, partitionKeys).map((key) => textOf(key, given));
  const sorts = order.map((direction, i) => sortText(textOf(args[partitionKeys + i], given), direction));
  return [
    partition.length > 0 && `PARTITION BY ${partition.join(', ')}`,
    sorts.length > 0 && `ORDER BY ${sorts.join(', ')}`,
  ]
    .filter(Boolean)
    .join(' ');
}

const cut = (text: string) => (text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text);

function textOf(part: Bound, names: readonly string[]): string {
  if (part.kind === 'column') return names[part.index] ?? `#${part.index}`;
  if (part.kind === 'now') return 'current_timestamp()';
  if (part.kind === 'constant') return constantText(part);
  const args = part.args.map((arg) => textOf(arg, names));
  if (part.kind === 'aggregate') {
    const [values, filter] = part.filtered ? [args.slice(0, -1), ` FILTER (WHERE ${args.at(-1)})`] : [args, ''];
    return cut(`${part.name.name}(${part.distinct ? 'DISTINCT ' : ''}${values.join(', ') || '*'})${filter}`);
  }
  if (isWindowCall(part)) return cut(`${part.over.name}(${args.slice(part.over.keyCount).join(', ')})`);
  if (part.kind === 'call' && part.subquery) return args.length > 0 ? `(${args[0]} IN ${part.id})` : part.id;
  const [word, ...details] = part.id.split(' ');
  if (part.kind === 'call' && part.literals) {
    const list = part.literals.map((value) => constantText({ type: part.args[0].type, value })).join(', ');
    return cut(`(${args[0]} ${word === 'in' ? `IN (${list})` : `${word} ${list}`})`);
  }
  if (['cast', 'try', 'store'].includes(word) && args.length === 1)
    return cut(`CAST(${args[0]} AS ${typeName(part.type)})`);
  if (!/^(\W+|and|or)$/.test(word))
    return cut(
      `${word}(${[...args, ...(details.length > 0 && !('volatile' in part) ? [details.join(' ')] : [])].join(', ')})`,
    );
  return cut(`(${args.length > 1 ? args.join(` ${word.toUpperCase()} `) : `${args[0]} ${part.id}`})`);
}

function constantText({ type, value }: Pick<Constant, 'type' | 'value'>): string {
  if (value === null) return 'NULL';
  const text = excerpt(valueToText(type, value));
  return type.kind === 'string' || isDatetime(type) ? `'${text}'` : text;
}
