/** What every group of routes is built on. */
import { OpenAPIHono, z } from '@hono/zod-openapi';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';

export interface Environment {
  Bindings: { readonly platform: Platform; readonly deadline: number };
  Variables: { readonly readOnly: boolean };
}

export function router(): OpenAPIHono<Environment> {
  return new OpenAPIHono<Environment>({
    defaultHook(result) {
      if (!result.success) throw invalidRequest(result.error);
    },
  });
}

export function invalidRequest({ issues: [{ path, message }] }: z.ZodError): HeadraceError {
  const place = path.length > 0 ? `"${path.join('.')}" of the request` : 'The request';
  return new HeadraceError('INVALID_ARGUMENT', `${place} is not valid: ${message}. See /openapi.json.`);
}

export function json<Schema extends z.ZodType>(description: string, schema: Schema) {
  return { description, content: { 'application/json': { schema } } };
}

const Failure = z
  .object({
    error: z.object({ code: z.string(), message: z.string(), line: z.int().optional(), column: z.int().optional() }),
  })
  .openapi('Failure');

export const FAILURES = {
  '4XX': json('The request was refused. The message names the cause and what to do next.', Failure),
  '5XX': json('A passing fault. The request may or may not have taken effect.', Failure),
};

export const SECURITY = [{ token: [] }];
export const NamedInPath = z.object({ name: z.string() });
