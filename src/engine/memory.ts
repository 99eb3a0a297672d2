/** How much a query may hold at once. It leaves room for decoding and encoding in a function of 128 MB. */
import { HeadraceError } from '../errors.ts';

const BUDGET_MB = 64;

export function checkMemory(bytes: number, what: string, advice: string, megabytes = BUDGET_MB): void {
  if (bytes <= megabytes * 2 ** 20) return;
  throw new HeadraceError('LIMIT_EXCEEDED', `${what} needs more than ${megabytes} MB of memory. ${advice}`);
}

/** For all the columns that one SELECT computes, each of which keeps to the budget by itself. */
export function checkComputed(bytes: number): void {
  checkMemory(bytes, 'What the SELECT computes', 'Select fewer or shorter values.', 4 * BUDGET_MB);
}
