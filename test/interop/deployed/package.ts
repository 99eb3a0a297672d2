/** Headrace as npm installs it, in a folder away from the checkout, and a way to run programs there. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { modulesPath } from '../peers/installed.ts';

/** It notes what it was asked for, and lends the peers' copies, so that the test downloads nothing. */
const NPM = `#!/bin/sh
echo "$@" >> "$HOME/npm-calls"
ln -s "${modulesPath()}" node_modules
`;

export function installedPackage() {
  const home = mkdtempSync(join(tmpdir(), 'headrace-installed-'));
  const folder = join(home, 'node_modules/headrace');
  const { files } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const name of [...files, 'package.json']) cpSync(name, join(folder, name), { recursive: true });
  mkdirSync(join(home, 'bin'));
  writeFileSync(join(home, 'bin/npm'), NPM, { mode: 0o755 });

  const base = {
    HOME: home,
    PATH: [join(home, 'bin'), dirname(process.execPath), '/usr/bin', '/bin'].join(':'),
    NODE_OPTIONS: `--require ${resolve('test/interop/deployed/loopback-only.cjs')}`,
    AWS_EC2_METADATA_DISABLED: 'true',
    NO_COLOR: '1',
  };
  const node = (args, env = {}) => promisify(execFile)(process.execPath, args, { cwd: home, env: { ...base, ...env } });
  return { home, folder, node, headrace: (args, env?) => node([join(folder, 'bin/headrace.js'), ...args], env) };
}

/** Defines `aws(service)` in a Python peer, as a client of moto. */
export function connectBoto(python, moto) {
  const code = `
    import boto3, functools
    endpoint = args
    keys = dict(region_name="us-east-1", aws_access_key_id="testing", aws_secret_access_key="testing")
    aws = functools.cache(lambda service: boto3.client(service, endpoint_url=endpoint, **keys))
  `;
  return python.run(code, moto.url);
}
