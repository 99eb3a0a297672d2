/** The environment variables of the bundles, checked as they are read. docs/local.md explains them. */
import { HeadraceError } from '../../errors.ts';
import type { Connection } from './requests.ts';

export type Environment = Readonly<Record<string, unknown>>;

const HTTP_URL = { pattern: /^https?:\/\/[^\s/]+(\/\S*)?$/, meaning: 'an http:// or https:// URL' };
const TEXT = { pattern: /^\S+$/, meaning: 'text without spaces' };
const TOKEN = { pattern: /^[!-~]{16,}$/, meaning: 'a secret of at least 16 ASCII characters without spaces' };
const SECRET = { pattern: /^[\w/+=.@:-]+$/, meaning: 'the name or ARN of a secret in Secrets Manager' };
const FOLDERS = { pattern: /^s3:\/\/\S+\/(\s+s3:\/\/\S+\/)*$/, meaning: 's3:// URLs that end in "/", between spaces' };

const VARIABLES = {
  HEADRACE_ROOT: { pattern: /^(s3:\/\/[^/]+|file:\/\/)\/(.*\/)?$/s, meaning: 'a folder URL such as s3://bucket/data/' },
  HEADRACE_TOKEN: TOKEN,
  HEADRACE_READ_ONLY_TOKEN: TOKEN,
  HEADRACE_TOKEN_SECRET: SECRET,
  HEADRACE_READ_ONLY_TOKEN_SECRET: SECRET,
  HEADRACE_READABLE: FOLDERS,
  HEADRACE_WRITABLE: FOLDERS,
  HEADRACE_DEPLOYMENT: TEXT,
  HEADRACE_TABLE: { pattern: /^[\w.-]{3,255}$/, meaning: 'the name of the DynamoDB table' },
  HEADRACE_QUEUE_URL: HTTP_URL,
  HEADRACE_NOTIFYING: { pattern: /^(s3|file):\/\/\S*(\s+(s3|file):\/\/\S*)*$/, meaning: 'URL prefixes between spaces' },
  HEADRACE_PARALLELISM: { pattern: /^[1-9]\d{0,2}$/, meaning: 'a whole number from 1 to 999' },
  HEADRACE_TASK_FUNCTION: TEXT,
  HEADRACE_LAMBDA_ENDPOINT: HTTP_URL,
  HEADRACE_EPOCH: TEXT,
  HEADRACE_S3_ENDPOINT: HTTP_URL,
  HEADRACE_S3_ACCESS_KEY_ID: TEXT,
  HEADRACE_S3_SECRET_ACCESS_KEY: TEXT,
  HEADRACE_DYNAMODB_ENDPOINT: HTTP_URL,
  HEADRACE_SECRETS_ENDPOINT: HTTP_URL,
  HEADRACE_LOCAL_ENDPOINT: HTTP_URL,
  HEADRACE_LOCAL_SECRET: TEXT,
  HEADRACE_WORKING_DIRECTORY: { pattern: /^\//, meaning: 'an absolute path' },
  AWS_REGION: { pattern: /^[a-z0-9-]+$/, meaning: 'a region such as us-east-1' },
  AWS_ACCESS_KEY_ID: TEXT,
  AWS_SECRET_ACCESS_KEY: TEXT,
  AWS_SESSION_TOKEN: TEXT,
  AWS_LAMBDA_FUNCTION_NAME: TEXT,
  AWS_LAMBDA_FUNCTION_MEMORY_SIZE: { pattern: /^[1-9]\d*$/, meaning: 'a number of megabytes' },
};

export type Variable = keyof typeof VARIABLES;

export function localConnection(endpoint: string, secret: string): Connection {
  return { endpoint, region: 'us-east-1', credentials: { accessKeyId: 'headrace', secretAccessKey: secret } };
}

/** Credentials come from these variables alone: nothing asks a metadata service or reads a profile. */
export function awsConnection(environment: Environment, endpoint: string | undefined): Connection {
  return {
    endpoint,
    region: endpoint ? (optional(environment, 'AWS_REGION') ?? 'us-east-1') : required(environment, 'AWS_REGION'),
    credentials: {
      accessKeyId: required(environment, 'AWS_ACCESS_KEY_ID'),
      secretAccessKey: required(environment, 'AWS_SECRET_ACCESS_KEY'),
      sessionToken: optional(environment, 'AWS_SESSION_TOKEN'),
    },
  };
}

/** A store such as R2 has keys of its own, and no regions. */
export function bucketsConnection(environment: Environment, endpoint: string | undefined): Connection {
  const own = ['HEADRACE_S3_ACCESS_KEY_ID', 'HEADRACE_S3_SECRET_ACCESS_KEY'] as const;
  if (!own.some((name) => optional(environment, name))) return awsConnection(environment, endpoint);
  const [accessKeyId, secretAccessKey] = own.map((name) => required(environment, name));
  const credentials = { accessKeyId, secretAccessKey };
  return { endpoint: required(environment, 'HEADRACE_S3_ENDPOINT'), region: 'auto', credentials };
}

export function optional(environment: Environment, name: Variable): string | undefined {
  const value = environment[name];
  if (value === undefined || value === '') return undefined;
  if (typeof value !== 'string' || !VARIABLES[name].pattern.test(value)) throw invalid(name, 'is not valid');
  return value;
}

export function required(environment: Environment, name: Variable): string {
  const value = optional(environment, name);
  if (value === undefined) throw invalid(name, 'is missing');
  return value;
}

/** The value is not shown: it may be a secret. */
export function invalid(name: Variable, problem: string): HeadraceError {
  const message = `The environment variable ${name} ${problem}. Set it to ${VARIABLES[name].meaning}.`;
  return new HeadraceError('INVALID_ARGUMENT', message);
}
