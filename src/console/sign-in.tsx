/** Asks for the token. */
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../errors.ts';
import { Api, ApiError } from './api.ts';
import { Logo } from './icons.tsx';
import { Notice } from './layout.tsx';

const IS_LOCAL = ['127.0.0.1', 'localhost', '[::1]'].includes(location.hostname);
const WRONG = 'That token is not accepted.';

/** The whole of endpoint.json may be pasted. */
const tokenIn = (text: string) => /"token":\s*"([^"]+)"/.exec(text)?.[1] ?? text.trim();

export function SignIn({ problem, onToken }: { problem?: string; onToken(token: string): void }) {
  const field = useRef<HTMLInputElement>(null);
  const [failure, setFailure] = useState<string>();
  const [isBusy, setBusy] = useState(false);
  useEffect(() => {
    document.title = 'Sign in · Headrace';
    field.current?.focus();
  }, []);

  async function submit(event: Event) {
    event.preventDefault();
    const token = tokenIn(field.current?.value ?? '');
    // Anything else cannot be put in a header.
    if (!/^[!-~]+$/.test(token)) return setFailure(WRONG);
    setBusy(true);
    try {
      await new Api(token).overview();
      onToken(token);
    } catch (error) {
      setFailure(error instanceof ApiError && error.status === 401 ? WRONG : messageOf(error));
      setBusy(false);
      field.current?.select();
    }
  }

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <Logo />
        <h1>Sign in to Headrace</h1>
        <p class="muted">{location.host}</p>
        {(failure ?? problem) && <Notice tone="bad">{failure ?? problem}</Notice>}
        <label for="token">Admin or read-only token</label>
        <input id="token" ref={field} type="password" autocomplete="current-password" required />
        <button type="submit" class="primary" aria-busy={isBusy}>
          Sign in
        </button>
        {IS_LOCAL ? (
          <p class="muted">
            Paste the contents of <code>.headrace/endpoint.json</code>, or open the link that <code>headrace dev</code>{' '}
            prints as it starts.
          </p>
        ) : (
          <p class="muted">
            On AWS, the stack's outputs <code>AdminToken</code> and <code>ReadOnlyToken</code> name the secrets that
            hold the tokens.
          </p>
        )}
      </form>
    </main>
  );
}
