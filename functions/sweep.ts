/** The Lambda function that the schedule calls each minute. */
import { platformFrom } from '../src/platform/aws/environment.ts';
import { sweep } from '../src/stream/sweep.ts';

const platform = platformFrom(process.env);

export function handler() {
  return sweep(platform);
}
