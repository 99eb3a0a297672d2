/** Samples a table's files for its columns and options, and reads its partitions from their folders. */
import { parseValue } from '../../columns/text/parse.ts';
import { DATE, type DataType, type Schema, STRING } from '../../columns/types.ts';
import { INFERENCES } from '../../formats/inference/registry.ts';
import { cannotInfer, type Inferred, type SampleFile } from '../../formats/inference/sample.ts';
import { numberType } from '../../formats/inference/scalars.ts';
import type { ObjectStore } from '../../platform/object-store.ts';
import { openObject } from '../../platform/open-object.ts';
import { displayUrl } from '../../platform/urls.ts';
import type { ExternalTable, FileSelection } from '../definition.ts';
import { optionsOf } from '../table-options.ts';
import { partitionPattern } from './partition-pattern.ts';
import { listFiles, pathOf } from './selection.ts';
import { folderTexts } from './table-reader.ts';

const LISTED_FILES = 1000;
const SAMPLED_FILES = 8;

export async function inferFromFiles(
  objects: ObjectStore,
  table: ExternalTable,
  selection: FileSelection,
): Promise<Inferred & { readonly partitions: Schema }> {
  const urls: string[] = [];
  for await (const page of listFiles(objects, selection)) {
    if (urls.push(...page.map(({ url }) => url)) >= LISTED_FILES) break;
  }
  const files: SampleFile[] = [];
  for (const url of spread(urls)) {
    const file = await openObject(objects, url);
    if (file) files.push({ ...file, name: displayUrl(url) });
  }
  const infer = INFERENCES.get(table.format);
  if (!infer || (files.length === 0 && table.format !== 'text')) {
    throw cannotInfer(`there is no file with content in ${displayUrl(selection.base)}`, "Check 'path'");
  }
  const options = optionsOf(table);
  const pattern = partitionPattern(options, table.partitionBy);
  const folders = urls.map((url) => folderTexts(pattern?.usualPath(pathOf(selection, url)) ?? pathOf(selection, url)));
  return { ...(await infer(files, options)), partitions: partitionsOf(urls, folders) };
}

/** The first, the last, and some evenly between. */
function spread(urls: readonly string[]): readonly string[] {
  if (urls.length <= SAMPLED_FILES) return urls;
  return Array.from(
    { length: SAMPLED_FILES },
    (_, i) => urls[Math.round((i * (urls.length - 1)) / (SAMPLED_FILES - 1))],
  );
}

function partitionsOf(urls: readonly string[], folders: readonly ReturnType<typeof folderTexts>[]): Schema {
  const keys = folders.map((each) => each.map(([name]) => name.toLowerCase()).join('/'));
  const other = keys.findIndex((each) => each !== keys[0]);
  if (other >= 0) {
    const problem = `${displayUrl(urls[0])} and ${displayUrl(urls[other])} are not partitioned alike`;
    throw cannotInfer(problem, "Keep one layout in 'path'");
  }
  return (folders[0] ?? []).map(([name], i) => ({
    name,
    type: folderType(folders.flatMap((each) => each[i][1] ?? [])),
  }));
}

function folderType(texts: readonly string[]): DataType {
  const isDate = (text: string) => /^\d{4}-\d\d-\d\d$/.test(text) && parseValue(DATE, text) !== undefined;
  if (texts.length > 0 && texts.every(isDate)) return DATE;
  // Months and hours are padded so that their folders sort.
  const numbers = texts.map((text) => text.replace(/^0(?=\d$)/, ''));
  return (numbers.every((text) => /^-?\d+$/.test(text)) && numberType(numbers)) || STRING;
}
