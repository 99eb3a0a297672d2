/** Function URL events (payload format 2.0) as web requests, and responses as their results. */
import { decodeBase64, encodeBase64 } from 'hono/utils/encode';
import * as z from 'zod/mini';

const urlEvent = z.object({
  rawPath: z.string(),
  rawQueryString: z.optional(z.string()),
  headers: z.record(z.string(), z.string()),
  requestContext: z.object({ domainName: z.string(), http: z.object({ method: z.string() }) }),
  body: z.optional(z.string()),
  isBase64Encoded: z.optional(z.boolean()),
});

const TEXT_TYPE = /^(text\/|application\/(json|x-ndjson))/;

export interface UrlResult {
  readonly statusCode: number;
  readonly headers: Record<string, string>;
  readonly body: string;
  readonly isBase64Encoded: boolean;
}

export function requestOf(event: unknown): Request {
  const parsed = urlEvent.safeParse(event);
  if (!parsed.success) throw new Error('The API function takes Function URL events only.');
  const { rawPath, rawQueryString, headers, requestContext, body, isBase64Encoded } = parsed.data;
  const { method } = requestContext.http;
  const url = `https://${requestContext.domainName}${rawPath}${rawQueryString ? `?${rawQueryString}` : ''}`;
  if (body === undefined || method === 'GET' || method === 'HEAD') return new Request(url, { method, headers });
  return new Request(url, { method, headers, body: isBase64Encoded ? decodeBase64(body) : body });
}

export async function resultOf(response: Response): Promise<UrlResult> {
  const isBase64Encoded = !TEXT_TYPE.test(response.headers.get('content-type') ?? '');
  return {
    statusCode: response.status,
    headers: Object.fromEntries(response.headers),
    body: isBase64Encoded ? encodeBase64(await response.arrayBuffer()) : await response.text(),
    isBase64Encoded,
  };
}
