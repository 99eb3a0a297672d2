/** The console's entry point. */
import { render } from 'preact';
import { useMemo } from 'preact/hooks';
import { Api, ApiContext } from './api.ts';
import { Shell } from './shell.tsx';
import { SignIn } from './sign-in.tsx';
import { restoreTheme } from './theme.ts';
import { useToken } from './token.ts';

function Console() {
  const { token, isRedeeming, problem, signIn, forget, signOut } = useToken();
  const api = useMemo(() => token && new Api(token, () => forget('The token is no longer accepted.')), [token]);
  if (isRedeeming) return null;
  if (!api) return <SignIn problem={problem} onToken={signIn} />;
  return (
    <ApiContext.Provider value={api}>
      <Shell onSignOut={signOut} />
    </ApiContext.Provider>
  );
}

restoreTheme();
render(<Console />, document.body.appendChild(document.createElement('div')));
