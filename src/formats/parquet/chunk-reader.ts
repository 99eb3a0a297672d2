/** Reads one column chunk a batch at a time, holding only its dictionary and the pages that the batch spans. */
import { concat, concatBytes } from '../../columns/concat.ts';
import { rowRange } from '../../columns/take.ts';
import type { LeafRows } from './assemble.ts';
import type { LeafBinding } from './binding.ts';
import type { Allocate } from './codecs.ts';
import type { Misfit } from './conversion.ts';
import { check } from './fault.ts';
import type { Chunk } from './footer.ts';
import { gather, type LeafVector, MAX_VALUE_BYTES, slice, tooLarge, type Values } from './gather.ts';
import { Indices } from './indices.ts';
import { type DataPage, type DictionaryPage, readPage } from './page.ts';
import { PageCursor, type Picks } from './page-cursor.ts';
import { countLevel, decodeDictionary, decodePage } from './page-decoder.ts';
import type { ChunkBytes } from './ranges.ts';

/** Told of each value that does not fit, with its row in the batch. */
export type RejectRow = (row: number, misfit: Misfit) => void;

interface Dictionary {
  readonly entries: Values;
  /** The entries are of the declared type. If one does not fit they stay as stored, so that each use is rejected. */
  readonly converted: boolean;
  /** Bytes in the longest entry, if they are byte arrays. */
  readonly longest: number;
}

const NO_LEVELS = new Uint8Array(0);
/** About what an entry's levels and index take once decoded. */
const ENTRY_BYTES = 6;
const NULL_KEY: Misfit = { text: 'NULL', problem: 'cannot be a key of a MAP' };

export class ChunkReader {
  private dictionary: Dictionary | undefined;
  private readonly pages: PageCursor[] = [];
  /** Entries in the pages that are still to be fetched. */
  private unfetched: number;
  /** Unread rows that start in `pages`. */
  private rowsStarted = 0;

  /** `budget` is about how many bytes this leaf may add to a batch. */
  constructor(
    private readonly leaf: LeafBinding,
    private readonly isNested: boolean,
    private readonly chunk: Chunk,
    private readonly bytes: ChunkBytes,
    private readonly budget: number,
  ) {
    this.unfetched = chunk.count;
  }

  get isFinished(): boolean {
    return this.unfetched === 0 && this.rowsStarted === 0;
  }

  /** Fetches pages, and returns how many rows can be read now: at least one, and at most `wanted`. */
  async prepare(wanted: number): Promise<number> {
    // The first page does not count, or a batch would have to end wherever a large page does.
    let ahead = this.pages.slice(1).reduce((sum, page) => sum + page.weight, 0);
    while (this.unfetched > 0 && this.wholeRows < wanted && (this.wholeRows < 1 || ahead < this.budget)) {
      if (ahead > MAX_VALUE_BYTES) throw tooLarge('a row');
      const page = await readPage(this.bytes);
      if (page.kind === 'dictionary') this.setDictionary(page);
      else if (page.count > 0) ahead += this.addPage(page) * Number(this.pages.length > 1);
    }
    check(this.wholeRows > 0, `"${this.leaf.node.name}" has fewer rows than its row group`);
    return this.rowsWithinBudget(Math.min(wanted, this.wholeRows));
  }

  /** Moves past `length` prepared rows, and decodes those at the positions `rows`, of which there may be none. */
  read(length: number, rows: Int32Array, reject: RejectRow): LeafRows | undefined {
    const parts = this.isNested ? this.readNested(length, rows, reject) : this.readFlat(length, rows, reject);
    this.rowsStarted -= length;
    if (parts.length <= 1) return parts[0];
    return {
      definitions: concatBytes(parts.map((part) => part.definitions)),
      repetitions: concatBytes(parts.map((part) => part.repetitions)),
      vector: concat(
        parts[0].vector.type,
        parts.map((part) => part.vector),
      ),
    };
  }

  /** A list's last row may go on in the next page. */
  private get wholeRows(): number {
    return this.rowsStarted - Number(this.leaf.node.repetition > 0 && this.unfetched > 0);
  }

  private setDictionary(page: DictionaryPage): void {
    check(!this.dictionary && this.unfetched === this.chunk.count, 'a dictionary page is out of place');
    const values = decodeDictionary(page, this.leaf.node, this.chunk.codec);
    const stored = values.gap ? gather(values, rowRange(0, values.length), null) : values;
    let converted = true;
    const entries = this.leaf.convert(stored, () => {
      converted = false;
    });
    let longest = 0;
    for (let i = 0; stored.layout === 'bytes' && i < stored.length; i++) {
      longest = Math.max(longest, stored.offsets[i + 1] - stored.offsets[i]);
    }
    this.dictionary = { entries: converted ? entries : stored, converted, longest };
  }

  /** Returns the page's weight. */
  private addPage(page: DataPage): number {
    const { node, memory } = this.leaf;
    check(page.count <= this.unfetched, `"${node.name}" has more values than its footer says`);
    this.unfetched -= page.count;
    const weight = page.size + page.count * ENTRY_BYTES;
    const decode = (allocate: Allocate) => decodePage(page, node, this.chunk.codec, allocate);
    const cursor = new PageCursor(node, page.count, weight, memory, decode);
    const repetitions = node.repetition > 0 ? cursor.page.repetitions : undefined;
    this.rowsStarted += repetitions ? countLevel(repetitions, 0, node.repetition) : page.count;
    this.pages.push(cursor);
    return weight;
  }

  /** Long dictionary entries can turn a small page into a huge batch, so their sizes are added up first. */
  private rowsWithinBudget(rows: number): number {
    const { dictionary, leaf, budget } = this;
    if (dictionary?.entries.layout !== 'bytes') return rows;
    const entries = leaf.node.repetition > 0 ? this.pages.reduce((sum, { count, at }) => sum + count - at, 0) : rows;
    if (entries * dictionary.longest <= budget) return rows;
    const { offsets } = dictionary.entries;
    let size = 0;
    let started = 0;
    for (const cursor of this.pages) {
      const { repetitions, definitions, values } = cursor.page;
      for (let entry = cursor.at, value = cursor.nextValue(); entry < cursor.count; entry++) {
        if (!repetitions?.[entry]) {
          if (started === rows || (started > 0 && size > budget)) return started;
          started++;
        }
        if (!(values instanceof Indices) || (definitions && definitions[entry] !== leaf.node.definition)) continue;
        const index = values.all[value++];
        size += offsets[index + 1] - offsets[index];
      }
    }
    return rows;
  }

  private readFlat(length: number, rows: Int32Array, reject: RejectRow): LeafRows[] {
    const parts: LeafRows[] = [];
    for (let first = 0, from = 0; first < length; ) {
      const [cursor] = this.pages;
      const end = Math.min(length, first + cursor.count - cursor.at);
      let to = end === length ? rows.length : from;
      while (to < rows.length && rows[to] < end) to++;
      if (to > from) {
        const vector = this.flatVector(cursor, rows.subarray(from, to), first, reject);
        parts.push({ definitions: NO_LEVELS, repetitions: NO_LEVELS, vector });
      }
      cursor.at += end - first;
      if (cursor.at === cursor.count) this.pages.shift()?.close();
      [first, from] = [end, to];
    }
    return parts;
  }

  private flatVector(cursor: PageCursor, rows: Int32Array, first: number, reject: RejectRow): LeafVector {
    const { definitions, values } = cursor.page;
    const isRun = rows[rows.length - 1] - rows[0] === rows.length - 1;
    if (!isRun || definitions || values instanceof Indices || values.gap) {
      return this.vectorOf(cursor, cursor.pickFlat(rows, first), reject);
    }
    cursor.share();
    const start = cursor.at + rows[0] - first;
    return this.leaf.convert(slice(values, start, start + rows.length), (slot, misfit) => reject(rows[slot], misfit));
  }

  private readNested(length: number, rows: Int32Array, reject: RejectRow): LeafRows[] {
    const wanted = new Uint8Array(length);
    for (let i = 0; i < rows.length; i++) wanted[rows[i]] = 1;
    const parts: LeafRows[] = [];
    for (let row = -1; this.pages.length > 0; this.pages.shift()?.close()) {
      const [cursor] = this.pages;
      const picked = cursor.pickNested(wanted, row);
      const { definitions = NO_LEVELS, repetitions = NO_LEVELS } = picked;
      for (let slot = 0; this.leaf.isKey && slot < picked.picks.length; slot++) {
        if (picked.picks[slot] < 0) reject(picked.rows[slot], NULL_KEY);
      }
      if (definitions.length > 0)
        parts.push({ definitions, repetitions, vector: this.vectorOf(cursor, picked, reject) });
      row = picked.last;
      if (cursor.at < cursor.count) break;
    }
    return parts;
  }

  private vectorOf({ page: { values } }: PageCursor, picked: Picks, reject: RejectRow): LeafVector {
    const { picks, shift, validity, rows } = picked;
    const convert = (stored: LeafVector) => this.leaf.convert(stored, (slot, misfit) => reject(rows[slot], misfit));
    if (!(values instanceof Indices)) return convert(gather(values, picks, validity, shift));
    check(this.dictionary !== undefined, 'a dictionary page is missing');
    const { entries, converted } = this.dictionary;
    const gathered = gather(entries, values.lookUp(picks, shift, entries.length), validity);
    return converted ? gathered : convert(gathered);
  }
}
