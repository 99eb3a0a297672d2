/** Links that open the console signed in. A terminal's output gets kept and shared, so each works once, and not for long. */
import { randomBytes } from 'node:crypto';

const LIFE_MS = 15 * 60_000;

export class ConsoleLinks {
  private readonly unused = new Map<string, { readonly token: string; readonly until: number }>();

  /** The code is in the fragment, which a browser does not send, so fetching the link does not use it up. */
  make(url: string, token: string): string {
    const code = randomBytes(16).toString('base64url');
    this.unused.set(code, { token, until: Date.now() + LIFE_MS });
    return `${url}/#link=${code}`;
  }

  /** Gives the token. */
  redeem(code: string): string | undefined {
    const link = this.unused.get(code);
    this.unused.delete(code);
    return link && Date.now() < link.until ? link.token : undefined;
  }
}
