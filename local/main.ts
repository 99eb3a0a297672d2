/** The entry point of the `headrace` command. The emulator is slow to load, so it is loaded only to be started. */
import { main } from '../src/cli/program.ts';

process.exit(
  await main(process.argv.slice(2), async (options) => (await import('./system.ts')).startLocalSystem(options)),
);
