/** Takes the place of the SDK's search for credentials, which is a dozen modules to load. Every client is given its own. */
export function defaultProvider(): never {
  throw new Error('An AWS client was made without credentials.');
}
