/** The time that a Lambda invocation has. */

export interface LambdaContext {
  getRemainingTimeInMillis(): number;
}

/** For the result to reach Lambda. */
const MARGIN_MS = 500;

export function deadlineOf(context: LambdaContext): number {
  return Date.now() + context.getRemainingTimeInMillis() - MARGIN_MS;
}
