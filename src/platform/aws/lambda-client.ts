/** Imported on demand in place of the package, all of whose commands would otherwise be bundled. */
export { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
