/** Which page is shown. It is in the URL's fragment, so the server has one page to serve. */
import { useEffect, useState } from 'preact/hooks';

export const linkTo = (...parts: string[]) => `#/${parts.map(encodeURIComponent).join('/')}`;

function currentRoute(): (string | undefined)[] {
  try {
    return location.hash.split('/').slice(1).filter(Boolean).map(decodeURIComponent);
  } catch {
    return [location.hash];
  }
}

export function useRoute(): (string | undefined)[] {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = () => setRoute(currentRoute());
    addEventListener('hashchange', follow);
    follow();
    return () => removeEventListener('hashchange', follow);
  }, []);
  return route;
}
