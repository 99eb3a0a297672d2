/** Prints the cost of a process's first batch. It holds every saved system, so that its heap is the same for each. */
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import { type Saved, System } from './long-life-system.ts';

const [path, index] = process.argv.slice(2);
const saved: Saved[] = deserialize(readFileSync(path));
const systems = await Promise.all(saved.map((each) => System.restored(each)));
globalThis.gc?.();
console.log(JSON.stringify(await systems[Number(index)].oneFileBatch()));
