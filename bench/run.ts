/** `npm run bench [-- [--quick] name...]`: runs the benchmarks one after another, and fails if a target is missed. */
import { availableParallelism, cpus, totalmem } from 'node:os';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Argument, Command } from 'commander';
import buildCommand from '../build/bundle.ts';
import { bundle } from './bundle.ts';
import type { Benchmark, Measurement } from './measurement.ts';

/** Each is a file in this folder whose default export is a `Benchmark`. */
const BENCHMARKS = [
  'engine',
  'noaa',
  'system-ingest',
  'system-latency',
  'system-cold-start',
  'flow',
  'kafka',
  'merge',
  'long-life',
  'many-streams',
  'state',
  'workers',
  'scale-out',
  'nexmark',
  'cost',
  'linear',
  'bundle-load',
];

const figure = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 }).format;

function machine(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const system = `${process.platform} ${process.arch}, Node ${process.versions.node}`;
  return `${cpus()[0]?.model ?? 'Unknown processor'}, ${availableParallelism()} cores, ${memory}, ${system}`;
}

function tableRow({ work, unit, ours, peer, ratio, target, met }: Measurement): string {
  const bound = 'atMost' in target ? `at most ${figure(target.atMost)}` : `at least ${figure(target.atLeast)}`;
  const cells = [
    work,
    `${figure(ours)} ${unit}`,
    peer ? `${peer.name} ${figure(peer.value)} ${unit}` : '',
    ratio === undefined ? '' : figure(ratio),
    peer ? bound : `${bound} ${unit}`,
    met ? 'yes' : 'NO',
  ];
  return `| ${cells.join(' | ')} |`;
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[name...]', 'the benchmarks to run; all by default').choices(BENCHMARKS))
  .option('--quick', 'use small inputs and ignore the targets, to check that the benchmarks work', false)
  .parse();
const { quick } = command.opts<{ quick: boolean }>();

await buildCommand();
console.log(`${machine()}${quick ? ' (quick run)' : ''}\n`);
console.log('| Work | Headrace | Peer | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |');
for (const name of command.args.length > 0 ? command.args : BENCHMARKS) {
  const path = await bundle(fileURLToPath(new URL(`${name}.ts`, import.meta.url)));
  const { default: benchmark }: { default: Benchmark } = await import(pathToFileURL(path).href);
  for (const result of await benchmark({ quick })) {
    console.log(tableRow(result));
    if (!result.met && !quick) process.exitCode = 1;
  }
}
