/** The csv-spectrum cases, against their published answers. */
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { STRING } from '../../src/columns/types.ts';
import { read } from '../formats/text-reading.ts';
import { sharedPath } from './peers/shared.ts';

const CASES = readdirSync(sharedPath('data/csv/csvs')).map((file) => file.replace('.csv', ''));

function answerTo(name) {
  const answer = JSON.parse(readFileSync(sharedPath('data/csv/json', `${name}.json`), 'utf8'));
  // This answer is one object, and has a phone number that its CSV does not: see the data's SOURCES.md.
  return name === 'location_coordinates' ? [{ ...answer, 'Contact Phone Number': '2095257564' }] : answer;
}

test('all twelve cases are there', () => expect(CASES).toHaveLength(12));

test.each(CASES)('%s reads as its answer says', async (name) => {
  const answer = answerTo(name);
  const schema = Object.keys(answer[0]).map((column) => ({ name: column, type: STRING }));
  const content = readFileSync(sharedPath('data/csv/csvs', `${name}.csv`));
  for (const multiLine of name.includes('newlines') ? ['true'] : ['true', 'false']) {
    // With the default nullValue, `""` is NULL, as in Spark.
    const result = await read('csv', schema, content, { header: 'true', multiLine, nullValue: '\\N' });
    expect(result).toMatchObject({ rows: answer.map(Object.values), bad: [] });
  }
});
