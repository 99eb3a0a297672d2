/** What the console works out for itself, and the life of a link to it. */
import { afterEach, expect, test, vi } from 'vitest';
import { ConsoleLinks } from '../../local/console-links.ts';
import { bytes, duration, span } from '../../src/console/figures.ts';
import { pageOf } from '../../src/console/pages.ts';
import { batchRates, currentRate } from '../../src/console/streams/rates.ts';

afterEach(() => vi.useRealTimers());

/** 500 rows every `seconds`, from batch `first` to batch `last`. */
function steady(seconds, first, last) {
  const recent = Array.from({ length: last - first + 1 }, (_, at) => first + at).map((batch) => ({
    batch,
    startedAt: batch * seconds * 1000,
    milliseconds: 0,
    inputRows: 500,
  }));
  return { status: 'Started', startedAt: 0, recent };
}

test('a steady stream has its true rate, however much of a minute its batches on record cover', () => {
  expect(currentRate(steady(1, 81, 100), 100_000)).toBe(500);
  expect(currentRate(steady(10, 81, 100), 1_000_000)).toBe(50);
  expect(currentRate(steady(10, 1, 2), 20_000)).toBeCloseTo(50);
  expect(batchRates(steady(10, 81, 83)).map(({ value }) => value)).toEqual([50, 50]);
  expect(batchRates(steady(10, 1, 2)).map(({ value }) => value)).toEqual([50, 50]);
});

test('a stream whose batches are minutes apart has its rate between them too', () => {
  expect(currentRate({ ...steady(250, 3, 4), intervalMs: 250_000 }, 1_200_000)).toBe(2);
});

test('a stream that is idle or stopped has no rate', () => {
  expect(currentRate(steady(1, 81, 100), 160_000)).toBe(0);
  expect(currentRate({ ...steady(250, 3, 4), intervalMs: 250_000 }, 1_600_000)).toBe(0);
  expect(currentRate({ ...steady(1, 81, 100), status: 'Stopped' }, 100_000)).toBe(0);
});

test('values keep their digits and their order, and NULL is not the text "null"', () => {
  const row = '[9007199254740993,1.0E10,null,"null",{"2":[9007199254740993],"1":null},"a\\nb"]';
  expect(pageOf(`{"results":[{"columns":[],"rows":[${row}]}],"settings":{}}`).rows).toEqual([
    ['9007199254740993', '1.0E10', null, 'null', '{"2":[9007199254740993],"1":null}', 'a\nb'],
  ]);
});

test('sizes and times take the unit that suits them', () => {
  expect([0, 999, 1000, 1_250_000].map(bytes)).toEqual(['0 B', '999 B', '1 kB', '1.25 MB']);
  expect([12.4, 1500, 61_000].map(duration)).toEqual(['12 ms', '1.5 s', '1 min 1 s']);
  expect([3660, 90_000].map(span)).toEqual(['1 h 1 min', '1 d 1 h']);
});

test('a link gives the token once, within a quarter of an hour', () => {
  vi.useFakeTimers();
  const links = new ConsoleLinks();
  const [first, second] = [1, 2].map(() => links.make('http://127.0.0.1:1', 'the-token').split('#link=')[1]);
  vi.advanceTimersByTime(14 * 60_000);
  expect(['', first, first].map((code) => links.redeem(code))).toEqual([undefined, 'the-token', undefined]);
  vi.advanceTimersByTime(60_000);
  expect(links.redeem(second)).toBeUndefined();
});
