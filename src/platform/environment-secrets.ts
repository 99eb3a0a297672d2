/** Secrets in the environment. Only variables with our prefix can be named, so no statement can reach any other. */
import { HeadraceError } from '../errors.ts';
import type { Secrets } from './platform.ts';

export const SECRET_PREFIX = 'HEADRACE_SECRET_';

/** A secret that the environment lacks is looked for in `elsewhere`. */
export function environmentSecrets(environment: Readonly<Record<string, unknown>>, elsewhere?: Secrets): Secrets {
  return {
    async read(name) {
      const variable = SECRET_PREFIX + name.toUpperCase().replace(/\W/g, '_');
      const value = environment[variable];
      if (typeof value === 'string') return value;
      if (elsewhere) return elsewhere.read(name);
      throw new HeadraceError('NOT_FOUND', `There is no secret "${name}". Set ${variable} where Headrace is started.`);
    },
  };
}
