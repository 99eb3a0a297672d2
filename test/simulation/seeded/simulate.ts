/** `npm run simulate -- --help` */
import { spawnSync } from 'node:child_process';
import { buildSimulation } from './build.ts';

const { program, remove } = await buildSimulation();
process.exitCode =
  spawnSync(process.execPath, [...program, ...process.argv.slice(2)], { stdio: 'inherit' }).status ?? 1;
await remove();
