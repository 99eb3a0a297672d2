/** Writes a time by a pattern of Java's `DateTimeFormatter`, with the letters that Spark allows. */

import { type CivilDate, civilFromDays, DAY_NAMES, daysFromCivil, MONTH_NAMES, SECONDS_PER_DAY } from './calendar.ts';
import { badPattern, literalText, patternTokens } from './pattern.ts';
import { UTC, type Zone } from './zone.ts';

export type PatternFormatter = (seconds: number, micros: number) => string;

type Piece = (date: CivilDate, days: number, second: number, micros: number, offset: number) => string;

/** Throws for a pattern that it cannot follow. */
export function patternFormatter(pattern: string, zone = UTC): PatternFormatter {
  const refuse = (problem: string) => badPattern(pattern, problem);
  const tokens = patternTokens(pattern);
  const hasEra = tokens.some(([, letter]) => letter === 'G');
  let open = 0;
  const pieces = tokens.map(([token, letter]): Piece => {
    if (token === "'") throw refuse('has a quote that is not closed');
    if (token === '[' || token === ']') {
      open += token === '[' ? 1 : -1;
      if (open < 0) throw refuse('has a ] with no [ before it');
      return () => '';
    }
    if (letter === undefined && !'{}#'.includes(token)) {
      const text = literalText(token);
      return () => text;
    }
    const piece = letter && (letterPiece(letter, token.length, hasEra) ?? zonePiece(letter, token.length, zone));
    if (piece) return piece;
    if (letter === 'z' && zone !== UTC) throw refuse(`has "${token}", which is supported only in UTC. Write VV or XXX`);
    const advice =
      letter === 'Y'
        ? 'Write y for the year'
        : "The letters are G y Q M d D E F a H h K k m s S VV z O X x and Z; put other text in quotes, as in 'T'";
    throw refuse(`has "${token}", which is not supported. ${advice}`);
  });
  return (instant, micros) => {
    const offset = zone.offsetOfInstant(instant);
    const seconds = instant + offset;
    const days = Math.floor(seconds / SECONDS_PER_DAY);
    const date = civilFromDays(days);
    let text = '';
    for (const piece of pieces) text += piece(date, days, seconds - days * SECONDS_PER_DAY, micros, offset);
    return text;
  };
}

function letterPiece(letter: string, count: number, hasEra: boolean): Piece | undefined {
  const padded = (value: number) => String(value).padStart(count, '0');
  const upTo = (most: number, piece: Piece) => (count <= most ? piece : undefined);
  const named = (name: string) => (count === 4 ? name : name.slice(0, 3));
  const hour = (shown: (hour: number) => number) =>
    upTo(2, (_, __, second) => padded(shown(Math.floor(second / 3600))));
  switch (letter) {
    case 'G':
      return upTo(4, ({ year }) => (count === 4 ? ['Before Christ', 'Anno Domini'] : ['BC', 'AD'])[+(year > 0)]);
    case 'y':
      return upTo(6, (date) => {
        const year = hasEra && date.year <= 0 ? 1 - date.year : date.year;
        if (count === 2) return padded(Math.abs(year) % 100);
        return `${year < 0 ? '-' : count >= 4 && year >= 10 ** count ? '+' : ''}${padded(Math.abs(year))}`;
      });
    case 'Q':
    case 'q':
      return upTo(4, ({ month }) => {
        const quarter = Math.ceil(month / 3);
        if (count === 4) return `${['1st', '2nd', '3rd', '4th'][quarter - 1]} quarter`;
        return count === 3 ? `Q${quarter}` : padded(quarter);
      });
    case 'M':
    case 'L':
      return upTo(4, ({ month }) => (count > 2 ? named(MONTH_NAMES[month - 1]) : padded(month)));
    case 'd':
      return upTo(2, ({ day }) => padded(day));
    case 'D':
      return upTo(3, ({ year }, days) => padded(days - daysFromCivil(year, 1, 1) + 1));
    case 'E':
      return upTo(4, (_, days) => named(DAY_NAMES[((days % 7) + 10) % 7]));
    case 'F':
      return upTo(1, ({ day }) => padded(((day - 1) % 7) + 1));
    case 'a':
      return upTo(1, (_, __, second) => (second < SECONDS_PER_DAY / 2 ? 'AM' : 'PM'));
    case 'H':
      return hour((value) => value);
    case 'k':
      return hour((value) => value || 24);
    case 'K':
      return hour((value) => value % 12);
    case 'h':
      return hour((value) => value % 12 || 12);
    case 'm':
      return upTo(2, (_, __, second) => padded(Math.floor(second / 60) % 60));
    case 's':
      return upTo(2, (_, __, second) => padded(second % 60));
    case 'S':
      return upTo(9, (_, __, ___, micros) => `${String(micros).padStart(6, '0')}000`.slice(0, count));
    default:
      return undefined;
  }
}

function zonePiece(letter: string, count: number, zone: Zone): Piece | undefined {
  if (letter === 'V') return count === 2 ? () => zone.id : undefined;
  if (letter === 'z')
    return zone === UTC && count <= 4 ? () => (count === 4 ? 'Coordinated Universal Time' : 'UTC') : undefined;
  const spell = offsetSpelling(letter, count);
  return spell && ((_, __, ___, ____, offset) => spell(offset));
}

function offsetSpelling(letter: string, count: number): ((offset: number) => string) | undefined {
  if (count === 4 && 'OZ'.includes(letter)) return (offset) => `GMT${offset === 0 ? '' : offsetText(offset, 5)}`;
  if (letter === 'O' && count === 1)
    return (offset) => `GMT${offset === 0 ? '' : offsetText(offset, 5).replace(/(?<=^.)0|:00$/g, '')}`;
  if (count > 5 || !'XxZ'.includes(letter)) return undefined;
  if (letter === 'Z' && count < 4) return (offset) => offsetText(offset, 2);
  return (offset) => (offset === 0 && letter !== 'x' ? 'Z' : offsetText(offset, count));
}

/** As `x` writes it when it stands `count` times: `+05`, `+0530`, `+05:30`, and the last two with any seconds. */
function offsetText(offset: number, count: number): string {
  const size = Math.abs(offset);
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60];
  const shown = parts.slice(0, count === 1 && parts[1] === 0 ? 1 : count > 3 && parts[2] > 0 ? 3 : 2);
  return (
    (offset < 0 ? '-' : '+') +
    shown.map((part) => String(part).padStart(2, '0')).join(count === 3 || count === 5 ? ':' : '')
  );
}
