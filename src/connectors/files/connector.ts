/** External tables over files: `csv`, `json`, `text` and `parquet`. */

import { pMapIterable } from 'p-map';
import { HeadraceError } from '../../errors.ts';
import { wholeFile } from '../../formats/format.ts';
import type { Options } from '../../options.ts';
import type { ObjectInfo } from '../../platform/object-store.ts';
import { FILES_OPENED_AHEAD, openObject } from '../../platform/open-object.ts';
import { displayUrl, resolvePath } from '../../platform/urls.ts';
import type { Connector } from '../connector.ts';
import type { ExternalTable, FileSelection } from '../definition.ts';
import { optionsOf, streamingRole } from '../table-options.ts';
import { Backlog } from './backlog.ts';
import { cleaningOf } from './clean-options.ts';
import { Cleaner } from './cleaner.ts';
import { partitionPattern } from './partition-pattern.ts';
import { listFiles, pathOf, selectFiles } from './selection.ts';
import { FileSink, writingOf } from './sink.ts';
import { FileSource, type TriggerLimits } from './source.ts';
import { fileStorage } from './storage.ts';
import { TableReader, ticking } from './table-reader.ts';

export const filesConnector: Connector = {
  define(table, options, workingDirectory) {
    const path = options.required('path', 'folder or s3://bucket/prefix');
    if (path.trim() === '') throw options.invalid('path', "is empty. Name a folder, or write '.'");
    const nameGlob = options.text('pathGlobFilter');
    if (nameGlob === '') throw options.invalid('pathGlobFilter', "is empty. Write a glob such as '*.csv'");
    checkSparkOptions(options);
    triggerLimits(options);
    new TableReader(table, options);
    const pattern = partitionPattern(options, table.partitionBy);
    if (pattern && /[*?[{]/.test(path)) throw options.invalid('path', "cannot be a glob beside a 'partitionPattern'");
    const below = selectFiles(pattern ? `${path}/${pattern.glob}` : path, nameGlob, workingDirectory);
    const files = pattern ? { ...below, base: resolvePath(path, workingDirectory), glob: pattern.glob } : below;
    const isForWriting = ['compression', 'ignoreNullFields'].some((name) =>
      Object.hasOwn(table.properties, name.toLowerCase()),
    );
    if (isForWriting && streamingRole(options) === 'sink') writingOf(table, files, options);
    return { ...table, files: { ...files, clean: cleaningOf(options, files.base, workingDirectory) } };
  },

  async *scan({ objects }, table, request, observer) {
    const selection = selectionOf(table);
    const reader = new TableReader(table, optionsOf(table));
    const open = ({ url }: ObjectInfo) => openObject(objects, url);
    for await (const page of listFiles(objects, selection)) {
      const wanted = page.filter(({ url }) => reader.mayPass(pathOf(selection, url), request.filter));
      for await (const file of pMapIterable(wanted, open, { concurrency: FILES_OPENED_AHEAD })) {
        if (!file) continue;
        const whole = wholeFile(request, (record) => observer.badRecord(displayUrl(file.url), record));
        const source = ticking(file, () => observer.tick());
        yield* reader.read(pathOf(selection, file.url), source, whole);
      }
    }
  },

  sink: (platform, table) => new FileSink(platform, table, selectionOf(table)),
  storage: (platform, table) => fileStorage(platform, selectionOf(table)),

  source(platform, table, scope) {
    const options = optionsOf(table);
    const reader = new TableReader(table, options);
    const selection = selectionOf(table);
    const cleaner = selection.clean && new Cleaner(platform, scope, selection);
    const parts = { platform, selection, reader, backlog: new Backlog(platform, scope), cleaner };
    return new FileSource(parts, scope, triggerLimits(options));
  },
};

/** Options of Spark's file source that we have no choice for. A value that says what we do anyway is taken. */
function checkSparkOptions(options: Options): void {
  if (options.flag('recursiveFileLookup') === false) {
    const remedy = "Remove it, and have 'path' or 'pathGlobFilter' select the files";
    throw options.invalid('recursiveFileLookup', `cannot be false: nested folders are always read. ${remedy}`);
  }
  if (options.flag('latestFirst')) {
    const remedy = "Remove it. To have new files read sooner, give the old ones a 'path' and a stream of their own";
    throw options.invalid('latestFirst', `cannot be true: files are read oldest first. ${remedy}`);
  }
  if (options.flag('fileNameOnly')) {
    const remedy = "Remove it, and drop repeated rows with SELECT DISTINCT ON or the sink's PRIMARY KEY";
    throw options.invalid('fileNameOnly', `cannot be true: a file is known by its whole path. ${remedy}`);
  }
  if (options.text('maxFileAge') !== undefined) {
    const remedy = "Remove it. To leave old files out, narrow 'path' or 'pathGlobFilter'";
    throw options.invalid('maxFileAge', `is not supported: each file is read once, however old. ${remedy}`);
  }
  if (options.text('columnNameOfCorruptRecord') !== undefined) {
    const remedy = "Set 'bad_records_action'='REDIRECT' instead, and read them with SHOW BAD RECORDS";
    throw options.invalid('columnNameOfCorruptRecord', `is not supported: no column holds bad records. ${remedy}`);
  }
}

function triggerLimits(options: Options): TriggerLimits {
  return {
    files: options.positiveInteger('maxFilesPerTrigger') ?? Number.POSITIVE_INFINITY,
    bytes: options.byteSize('maxBytesPerTrigger') ?? Number.POSITIVE_INFINITY,
  };
}

function selectionOf({ name, files }: ExternalTable): FileSelection {
  if (!files) throw new HeadraceError('INVALID_ARGUMENT', `Table "${name}" has no 'path'. Create it again with one.`);
  return files;
}
