import { readdirSync } from 'node:fs';

const MANUAL = readdirSync('docs').filter((name) => name.endsWith('.md'));

export const PAGES = ['README.md', 'examples/README.md', ...MANUAL.map((name) => `docs/${name}`)];
