/** Tells S3's refusals, which waiting cannot cure, from its passing faults. */
import { S3ServiceException } from '@aws-sdk/client-s3';
import { type ErrorCode, HeadraceError } from '../../errors.ts';

const CREDENTIALS = 'Check the access key and the region.';

const REFUSALS = new Map<string, readonly [code: ErrorCode, advice: string]>([
  ['NoSuchBucket', ['NOT_FOUND', 'Create the bucket, or correct the path.']],
  ['AccessDenied', ['ACCESS_DENIED', 'Grant access to it, or correct the path.']],
  ['AllAccessDisabled', ['ACCESS_DENIED', 'Use another bucket.']],
  ['InvalidObjectState', ['ACCESS_DENIED', 'Restore the object from its archive.']],
  ['InvalidAccessKeyId', ['ACCESS_DENIED', CREDENTIALS]],
  ['SignatureDoesNotMatch', ['ACCESS_DENIED', CREDENTIALS]],
  ['AuthorizationHeaderMalformed', ['ACCESS_DENIED', CREDENTIALS]],
  ['PermanentRedirect', ['INVALID_ARGUMENT', "Use the bucket's own region."]],
  ['InvalidBucketName', ['INVALID_ARGUMENT', 'Correct the path.']],
  ['InvalidArgument', ['INVALID_ARGUMENT', 'Correct the path.']],
  ['KeyTooLongError', ['LIMIT_EXCEEDED', 'Use a shorter path.']],
  ['EntityTooLarge', ['LIMIT_EXCEEDED', 'Write smaller files.']],
  ['NotImplemented', ['UNSUPPORTED', 'Use a store that has conditional writes.']],
]);

export function refusal(action: string, url: string, code = '', message = code): HeadraceError | undefined {
  const known = REFUSALS.get(code);
  return known && new HeadraceError(known[0], `Cannot ${action} ${url}: ${message.replace(/\.$/, '')}. ${known[1]}`);
}

/** What to throw for an error of the SDK. */
export function explained(error: unknown, action: string, url: string): unknown {
  return (error instanceof S3ServiceException && refusal(action, url, error.name, error.message)) || error;
}

export function statusOf(error: unknown): number | undefined {
  return error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
}

export function isMissingKey(error: unknown): boolean {
  return error instanceof S3ServiceException && statusOf(error) === 404 && error.name !== 'NoSuchBucket';
}
