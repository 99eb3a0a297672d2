/** The two ways in which a request fails. */

export type ApiErrorCode =
  | 'SYNTAX_ERROR'
  | 'UNKNOWN_NAME'
  | 'TYPE_MISMATCH'
  | 'INVALID_ARGUMENT'
  | 'UNSUPPORTED'
  | 'LIMIT_EXCEEDED'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'CONFLICT'
  | 'UNAUTHORIZED'
  | 'ACCESS_DENIED'
  | 'BAD_DATA'
  | 'STREAM_FAILED'
  | 'TIMEOUT'
  | 'UNAVAILABLE'
  | 'INTERNAL';

/** The server's own account of why it refused a request. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

  constructor(
    readonly code: ApiErrorCode,
    message: string,
    /** The HTTP status. */
    readonly status: number,
    /** The place in the SQL, if the error has one. Both count from 1. */
    readonly line?: number,
    readonly column?: number,
  ) {
    super(message);
  }
}

/** No answer came, or one that is not Headrace's. The request may have taken effect. */
export class ConnectionError extends Error {
  override readonly name = 'ConnectionError';
}
