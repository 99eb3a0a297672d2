/** Reads the values of flags that several subcommands have. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { WrongCall } from './terminal.ts';

export const DEFAULT_DIR = '.headrace';

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function dirOption(): Option {
  return new Option('--dir <folder>', 'the folder that holds all local state').default(DEFAULT_DIR);
}

const OUTPUT_FORMATS = ['table', 'csv', 'json'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export function formatOption(): Option {
  return new Option('--format <format>', 'how to print rows').choices(OUTPUT_FORMATS).default('table');
}

export function folder(dir: string): string {
  if (dir === '') throw new WrongCall('--dir is empty. Name a folder.');
  if (statSync(dir, { throwIfNoEntry: false })?.isDirectory() === false) {
    throw new WrongCall(`"${dir}" is a file. Name a folder with --dir.`);
  }
  return resolve(dir);
}

/** The flags that say which system to use. */
export function placeFlags(command: Command): Command {
  return command.addOption(dirOption().conflicts('url')).option('--url <url>', 'the URL of a running system');
}

/** From the first of `commands` that was given either flag. */
export function placeOf(...commands: Command[]): { dir: string; url?: string } {
  const given = commands.find((each) => ['dir', 'url'].some((flag) => each.getOptionValueSource(flag) === 'cli'));
  const { dir, url } = (given ?? commands[0]).opts<{ dir: string; url?: string }>();
  return { dir: folder(dir), url: given ? url : process.env.HEADRACE_URL || undefined };
}
