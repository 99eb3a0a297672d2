/** Who a request is from: the holder of an admin token, or of a read-only one. */
import type { MiddlewareHandler } from 'hono';
import { timingSafeEqual } from 'hono/utils/buffer';
import { HeadraceError, messageOf } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Environment } from './routing.ts';

/** A shorter word in a secret is a slip, and must not become a way in. */
const SHORTEST_TOKEN = 16;

/** A route is closed to read-only tokens unless it only gets, so a new one needs no thought to be safe. */
export const authorize: MiddlewareHandler<Environment> = async ({ req, env: { platform }, header, set }, next) => {
  const token = /^Bearer +(\S+)$/i.exec(req.header('authorization') ?? '')?.[1];
  const kind = token === undefined ? undefined : await kindOf(platform, token);
  if (kind === undefined) {
    header('www-authenticate', 'Bearer');
    const problem = token === undefined ? 'The request has no token' : 'The token is wrong';
    const remedy = 'Send "Authorization: Bearer <token>"; the command reads HEADRACE_TOKEN.';
    throw new HeadraceError('UNAUTHORIZED', `${problem}. ${remedy}`);
  }
  // Statements are judged one by one, as they are run.
  if (kind === 'readOnly' && !['GET', 'HEAD'].includes(req.method) && req.path !== '/v1/sql') {
    throw new HeadraceError('ACCESS_DENIED', `A read-only token cannot ${req.method} ${req.path}. Use an admin token.`);
  }
  set('readOnly', kind === 'readOnly');
  return next();
};

/** A token that is of both kinds is read-only, so that a slip gives away no power. */
async function kindOf(platform: Platform, token: string): Promise<'admin' | 'readOnly' | undefined> {
  const { config } = platform;
  const isAmong = async (given: string | undefined, secret: string | undefined) => {
    const tokens = [...(given === undefined ? [] : [given]), ...(await tokensIn(platform, secret))];
    return (await Promise.all(tokens.map((each) => timingSafeEqual(token, each)))).includes(true);
  };
  const [readOnly, admin] = await Promise.all([
    isAmong(config.readOnlyToken, config.readOnlyTokenSecret),
    isAmong(config.token, config.tokenSecret),
  ]);
  if (readOnly) return 'readOnly';
  return admin ? 'admin' : undefined;
}

/** A secret may hold several, so that the old and the new both work while clients change over. */
async function tokensIn({ secrets, log }: Platform, secret: string | undefined): Promise<string[]> {
  if (secret === undefined || !secrets) return [];
  try {
    return (await secrets.read(secret)).split(/\s+/).filter(({ length }) => length >= SHORTEST_TOKEN);
  } catch (error) {
    // The caller is not known yet, so the cause is for the log alone.
    log('tokens not read', { secret, error: messageOf(error) });
    throw new Error("The tokens could not be read; the function's log says why.");
  }
}
