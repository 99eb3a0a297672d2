/** The formats whose columns can be told from their files. */
import { STRING } from '../../columns/types.ts';
import { inferCsv } from './csv.ts';
import { inferJson } from './json.ts';
import { inferParquet } from './parquet.ts';
import type { Inference } from './sample.ts';

export const INFERENCES: ReadonlyMap<string, Inference> = new Map([
  ['csv', inferCsv],
  ['json', inferJson],
  ['parquet', inferParquet],
  ['text', async () => ({ columns: [{ name: 'value', type: STRING }], properties: {} })],
]);
