/** Sums a gzip file of as many rows as its argument says, and prints its own peak size in bytes. */
import { gzipSync } from 'node:zlib';
import { over, secondsAt } from './linear-work.ts';

const MEMBER_ROWS = 10_000;
const member = gzipSync('1,some words to make a row of a usual length\n'.repeat(MEMBER_ROWS));

const work = (rows: number) => ({
  files: { 'f.gz': Buffer.concat(Array(rows / MEMBER_ROWS).fill(member)) },
  sql: `${over('csv', 'n INT, s STRING')}; SELECT sum(n), max(s) FROM t`,
});

await secondsAt({ name: 'rows of gzip', work }, Number(process.argv[2]));
console.log(process.resourceUsage().maxRSS * 1024);
