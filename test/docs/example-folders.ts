/** Runs the commands of examples/README.md on a copy of the examples. */
import { cpSync, mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'vitest';
import { launch } from '../cli/command.ts';

export function copyExamples(): string {
  const cwd = mkdtempSync(join(tmpdir(), 'headrace-examples-'));
  cpSync('examples', join(cwd, 'examples'), { recursive: true });
  return cwd;
}

export function commandOf(example: string): string[] {
  const listed = new RegExp(`\`npx headrace ([^\`]* examples/${example}\\b[^\`]*)\``);
  return listed.exec(readFileSync('examples/README.md', 'utf8'))[1].split(' ');
}

/** The rows of a script's last statement, as CSV with its header. START STREAM prints two lines before it. */
export async function runScript(example: string, cwd: string): Promise<string[]> {
  const { status, stdout, stderr } = await launch([...commandOf(example), '--format', 'csv'], { cwd }).ended;
  expect(status, stderr).toBe(0);
  return stdout.split('\n').filter(Boolean).slice(2);
}
