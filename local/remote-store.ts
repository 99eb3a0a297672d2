/** What the local Worker is told of a real store for `s3://` URLs. */
import { bucketsConnection, type Environment, optional, type Variable } from '../src/platform/aws/variables.ts';

/** The user's credentials reach the Worker only together with an endpoint to use them on, and only those that it uses. */
export function remoteS3Variables(environment: Environment): Partial<Record<Variable, string>> | undefined {
  const named = ['HEADRACE_S3_ENDPOINT', 'HEADRACE_S3_ACCESS_KEY_ID', 'HEADRACE_S3_SECRET_ACCESS_KEY'] as const;
  const [given, ...ownKeys] = named.map((name) => optional(environment, name));
  if (given === undefined && !ownKeys.some(Boolean)) return undefined;
  const { endpoint, region, credentials } = bucketsConnection(environment, given);
  return {
    HEADRACE_S3_ENDPOINT: endpoint,
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_SESSION_TOKEN: credentials.sessionToken ?? '',
  };
}
