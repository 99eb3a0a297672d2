/** The names of tables and streams become folder and file names, so they hold nothing that a path would mind. */
import { HeadraceError } from '../errors.ts';
import type { Name } from '../sql/ast.ts';

const LONGEST_NAME_BYTES = 128;

export function checkName(what: 'table' | 'view' | 'stream', { name, at }: Name): void {
  if (/^[\p{L}\p{M}\p{N}_-]+$/u.test(name) && new TextEncoder().encode(name).length <= LONGEST_NAME_BYTES) return;
  const rule = `Use letters, digits, "_" and "-", up to ${LONGEST_NAME_BYTES} bytes.`;
  throw new HeadraceError('INVALID_ARGUMENT', `"${name.slice(0, 200)}" cannot be the name of a ${what}. ${rule}`, at);
}
