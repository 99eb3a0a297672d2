/** Finds what install.sh installed. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const PEERS = resolve(process.env.HEADRACE_PEERS || fileURLToPath(new URL('../../../.cache/peers', import.meta.url)));

/** `mark` is the file that install.sh writes last, so half an install counts as none. */
function installed(path: string, mark: string): string {
  if (![path, mark].every((name) => existsSync(join(PEERS, name)))) {
    throw new Error(`The peers are not installed in ${PEERS}. Run \`npm run peers\`.`);
  }
  return join(PEERS, path);
}

export function pythonPath(): string {
  return installed('venv/bin/python', 'requirements.txt');
}

export function kafkaJarsPath(): string {
  return installed('kafka', 'kafka-pom.xml');
}

/** The `node_modules` that holds CDK, wrangler and each Node. */
export function modulesPath(): string {
  return installed('npm/node_modules', 'npm.json');
}

export function jarsPath(): string {
  return installed('jars', 'pom.xml');
}
