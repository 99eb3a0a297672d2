import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch } from '../cli/command.ts';

test("the README's command streams the example's files into a table, once however often it is run", async () => {
  const dir = mkdtempSync(join(tmpdir(), 'headrace-example-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const [, call] = /npm install && npx headrace (.*?) +#/.exec(readFileSync('README.md', 'utf8'));
  for (const _ of ['first', 'again']) {
    const { status, stdout } = await launch([...call.split(' '), '--dir', dir, '--format', 'csv'], { cwd: '.' }).ended;
    expect(status).toBe(0);
    expect(stdout.slice(stdout.indexOf('id,item')).trim().split('\n')).toEqual([
      'id,item,total,placed,day',
      '1,kettle,34.90,2026-03-01 08:14:02,2026-03-01',
      '2,"mug, large",30.00,2026-03-01 09:40:55,2026-03-01',
      '4,strainer,6.50,2026-03-02 07:58:10,2026-03-02',
      '5,kettle,34.90,2026-03-02 10:21:47,2026-03-02',
    ]);
  }
});
