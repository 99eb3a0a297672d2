/** SHOW FUNCTIONS and DESCRIBE FUNCTION. */
import { STRING } from '../columns/types.ts';
import { FUNCTIONS, functionNamed } from '../engine/functions/registry.ts';
import type { StatementOf } from '../sql/ast.ts';
import { type Result, resultOf, schemaOf } from './session.ts';

export function showFunctions({ pattern = '*' }: StatementOf<'showFunctions'>): Result {
  const alternatives = pattern
    .toLowerCase()
    .split('|')
    .map((each) => each.trim().split(/[*%]+/));
  const names = [...FUNCTIONS.keys()].filter((name) => alternatives.some((pieces) => fits(name, pieces)));
  return resultOf(
    schemaOf({ function: STRING }),
    names.sort().map((name) => [name]),
  );
}

export function describeFunction({ function: { name, at } }: StatementOf<'describeFunction'>): Result {
  const entry = functionNamed(name.toLowerCase(), at);
  const schema = schemaOf({
    function: STRING,
    family: STRING,
    signature: STRING,
    description: STRING,
    aliases: STRING,
  });
  return resultOf(schema, [[entry.name, entry.family, entry.signature, entry.description, entry.aliases.join(', ')]]);
}

/** Anything may stand between the pieces. */
function fits(name: string, pieces: readonly string[]): boolean {
  if (pieces.length === 1 || !name.startsWith(pieces[0])) return name === pieces[0];
  let from = 0;
  for (const piece of pieces.slice(0, -1)) {
    const at = name.indexOf(piece, from);
    if (at < 0) return false;
    from = at + piece.length;
  }
  return name.slice(from).endsWith(pieces[pieces.length - 1]);
}
