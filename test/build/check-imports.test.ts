import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

function check(files) {
  const root = mkdtempSync(join(tmpdir(), 'headrace-imports-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return spawnSync(process.execPath, ['--import', 'tsx', 'build/check-imports.ts', root], { encoding: 'utf8' });
}

test('imports that point down or stay in their part pass', () => {
  const { status, stderr } = check({
    'local/main.ts': "import { main } from '../src/cli/program.ts';\nimport 'node:fs';",
    'src/cli/program.ts': "import { readFile } from 'node:fs';\nimport { split } from '../sql/split.ts';",
    'src/table/log.ts': "import type { Platform } from '../platform/platform.ts';\nimport * as z from 'zod';",
    'src/formats/csv/read.ts': "import '../format.ts';\nexport const advice = `copy from '../../api/x.ts'`;",
  });
  expect([status, stderr]).toEqual([0, '']);
});

test('each kind of wrong import fails, naming its file and line', () => {
  const wrong = {
    'src/table/up.ts': "import { a } from '../stream/a.ts';",
    'src/table/type.ts': "import type {\n  A,\n  B,\n} from '../catalog/a.ts';",
    'src/table/again.ts': "export * as a from '../api/a.ts';",
    'src/cli/lazy.ts': "const a = () => import('../../local/system.ts');",
    'src/cli/sibling.ts': "import a, { b } from '../api/a.ts';",
    'src/api/sibling.ts': "import '../cli/a.ts';",
    'src/api/node.ts': "import { a } from 'node:crypto';",
    'src/platform/bare.ts': "import a from 'fs/promises';",
    'src/formats/csv/io.ts': "import type { A } from '../../platform/a.ts';",
    'src/stream/outside.ts': "import { a } from '../../test/a.ts';",
    'src/errors.ts': "import { a } from './options.ts';",
  };
  const { status, stderr } = check(
    Object.fromEntries(Object.entries(wrong).map(([path, text]) => [path, `\n${text}`])),
  );
  expect(status).toBe(1);
  const places = stderr
    .trim()
    .split('\n')
    .map((line) => line.split(' ')[0]);
  expect(places.sort()).toEqual(
    Object.keys(wrong)
      .map((path) => `${path}:2`)
      .sort(),
  );
});

test('a folder that the layout does not know fails', () => {
  const { status, stderr } = check({ 'src/misc/a.ts': '' });
  expect(status).toBe(1);
  expect(stderr).toContain('src/misc/a.ts has no place in the layout');
});
