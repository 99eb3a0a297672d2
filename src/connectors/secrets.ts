/** References to secrets in the values of properties: `{{secret:name}}`, or `{{secret:name#field}}` for one in JSON. */
import { HeadraceError } from '../errors.ts';
import type { Options } from '../options.ts';
import type { Platform } from '../platform/platform.ts';

const REFERENCE = /\{\{secret:([\w/+=.@:-]{1,2048})(?:#([\w.-]{1,256}))?\}\}/g;

/** The value of an option that may refer to secrets, as it was written. */
export function secretOption(options: Options, name: string, ...aliases: string[]): string | undefined {
  const value = options.text(name, ...aliases);
  if (value !== undefined && /\{\{\s*secrets?\b/i.test(value.replace(REFERENCE, ''))) {
    throw options.invalid(name, 'refers to a secret wrongly. Write {{secret:name}} or {{secret:name#field}}');
  }
  return value;
}

export function refersToSecret(text: string): boolean {
  return text.search(REFERENCE) >= 0;
}

/** The text with each secret in place of its reference. The result is never to be stored or shown. */
export async function revealSecrets({ secrets }: Platform, text: string): Promise<string> {
  const values: string[] = [];
  for (const [, name, field] of text.matchAll(REFERENCE)) {
    if (!secrets) throw new HeadraceError('UNSUPPORTED', `There is nowhere to read the secret "${name}" from.`);
    const secret = await secrets.read(name);
    values.push(field === undefined ? secret : fieldOf(secret, name, field));
  }
  return text.replace(REFERENCE, () => values.shift() ?? '');
}

function fieldOf(secret: string, name: string, field: string): string {
  try {
    const value: unknown = JSON.parse(secret)[field];
    if (typeof value === 'string') return value;
  } catch {
    // The parser's message would quote the secret.
  }
  const message = `The secret "${name}" is not a JSON object with text in "${field}". Correct it, or the reference.`;
  throw new HeadraceError('INVALID_ARGUMENT', message);
}
