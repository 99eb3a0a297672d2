/** npm's `prepare`: builds dist/. It is plain JavaScript, since it may have to install the build's own tools first. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

function node(...args) {
  // Standard output is npm's own, where `npm pack` prints the tarball's name.
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', process.stderr, 'inherit'] });
  if (status !== 0) process.exit(status ?? 1);
}

// `npx headrace` in a clone prepares it too, every time.
if (process.env.npm_command !== 'exec') {
  // npm leaves them out when it installs a folder, or a git URL with --global.
  if (!existsSync('node_modules/tsx')) {
    const here = ['--prefix', '.', '--global=false', '--location=project'];
    node(process.env.npm_execpath, 'ci', ...here, '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
  }
  node('--import', 'tsx', 'build/bundle.ts');
}
