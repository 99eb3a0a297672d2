/** The Lambda function behind the Function URL. */
import { serveRequest } from '../src/api/app.ts';
import { platformFrom } from '../src/platform/aws/environment.ts';
import { deadlineOf, type LambdaContext } from '../src/platform/aws/lambda-context.ts';
import { requestOf, resultOf } from '../src/platform/aws/lambda-http.ts';
import { invokingTasks } from '../src/platform/aws/lambda-tasks.ts';

const platform = invokingTasks(platformFrom(process.env), process.env);

export async function handler(event: unknown, context: LambdaContext) {
  return resultOf(await serveRequest(platform, requestOf(event), deadlineOf(context)));
}
