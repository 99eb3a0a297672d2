/** The local system's own messages, all on standard error. */

export const verbose = Boolean(process.env.HEADRACE_LOG);

const warned = new Set<string>();

/** Said once, since its cause is met again at every listing. */
export function warn(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  process.stderr.write(`Warning: ${message}\n`);
}

export function trace(message: string): void {
  if (verbose) process.stderr.write(`${message}\n`);
}
