/** The package's root: a client of the HTTP API, on web standards alone. */
export { Client } from './client.ts';
export { ApiError, type ApiErrorCode, ConnectionError } from './failures.ts';
export { sql } from './literals.ts';
export type * from './types.ts';
