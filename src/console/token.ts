/** Where the token is kept: in this tab's session storage, and so no longer than some tab of the console is open. */
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../errors.ts';
import { Api } from './api.ts';

const KEY = 'token';

type Message = { kind: 'ask' } | { kind: 'signedIn'; token: string } | { kind: 'signedOut' };

/** Only pages of this origin hear it. */
const otherTabs = new BroadcastChannel('headrace');
const tell = (message: Message) => otherTabs.postMessage(message);
const codeInLink = () => /^#link=([\w-]+)$/.exec(location.hash)?.[1];

export function useToken() {
  const [token, setToken] = useState(sessionStorage.getItem(KEY));
  const [isRedeeming, setRedeeming] = useState(codeInLink() !== undefined);
  const [problem, setProblem] = useState<string>();

  function signIn(given: string) {
    sessionStorage.setItem(KEY, given);
    setToken(given);
    setProblem(undefined);
  }

  function forget(reason?: string) {
    sessionStorage.removeItem(KEY);
    setToken(null);
    setProblem(reason);
  }

  /** The editor's text goes too. */
  function leave() {
    sessionStorage.clear();
    forget();
  }

  async function followLink() {
    const code = codeInLink();
    if (code === undefined) return;
    history.replaceState(null, '', '/');
    setRedeeming(true);
    await Api.redeem(code).then(signIn, (error) => setProblem(messageOf(error)));
    setRedeeming(false);
  }

  useEffect(() => {
    otherTabs.onmessage = ({ data }: MessageEvent<Message>) => {
      const held = sessionStorage.getItem(KEY);
      if (data.kind === 'ask' && held !== null) tell({ kind: 'signedIn', token: held });
      else if (data.kind === 'signedIn' && held === null) signIn(data.token);
      else if (data.kind === 'signedOut') leave();
    };
    if (token === null) tell({ kind: 'ask' });
    addEventListener('hashchange', followLink);
    void followLink();
  }, []);

  function signOut() {
    tell({ kind: 'signedOut' });
    leave();
  }

  return { token, isRedeeming, problem, signIn, forget, signOut };
}
