/** The Lambda function behind the Function URL. */
import { serveRequest } from '../src/api/app.ts';
import { serveConsole } from '../src/api/console-page.ts';
import { platformFrom } from '../src/platform/aws/environment.ts';
import { deadlineOf, type LambdaContext } from '../src/platform/aws/lambda-context.ts';
import { requestOf, resultOf } from '../src/platform/aws/lambda-http.ts';
import { invokingTasks } from '../src/platform/aws/lambda-tasks.ts';

const platform = invokingTasks(platformFrom(process.env), process.env);

export async function handler(event: unknown, context: LambdaContext) {
  const request = requestOf(event);
  return resultOf((await serveConsole(request)) ?? (await serveRequest(platform, request, deadlineOf(context))));
}
