/** Moves through one data page, and picks out the values of wanted rows. A page with none is never decoded. */
import { allValid, setNull } from '../../columns/validity.ts';
import type { Validity } from '../../columns/vector.ts';
import type { Allocate } from './codecs.ts';
import { check } from './fault.ts';
import type { FileLeaf } from './file-schema.ts';
import type { DecodedPage } from './page-decoder.ts';
import type { PageMemory } from './page-memory.ts';

/** What `gather` needs to make a page's part of a batch. */
export interface Picks {
  /** For each slot, which of the page's values it is, or -1 for a NULL. */
  readonly picks: Int32Array;
  /** To be added to each pick. */
  readonly shift: number;
  readonly validity: Validity;
  /** For each slot, its row in the batch. */
  readonly rows: Int32Array;
  readonly definitions?: Uint8Array;
  readonly repetitions?: Uint8Array;
}

export class PageCursor {
  /** The next entry: a value, a NULL or an empty list. */
  at = 0;
  /** How many values are among the first `counted` entries. It lags while rows are skipped. */
  private values = 0;
  private counted = 0;
  private decoded: DecodedPage | undefined;
  private borrowed: Uint8Array | undefined;

  /** `weight` is about how much memory the page takes once decoded. */
  constructor(
    private readonly leaf: FileLeaf,
    readonly count: number,
    readonly weight: number,
    private readonly memory: PageMemory,
    private readonly decode: (allocate: Allocate) => DecodedPage,
  ) {}

  get page(): DecodedPage {
    this.decoded ??= this.decode((size) => {
      this.borrowed = this.memory.take(size);
      return this.borrowed;
    });
    return this.decoded;
  }

  /** Call when a batch shares the page's memory, which is then never lent again. */
  share(): void {
    this.borrowed = undefined;
  }

  close(): void {
    if (this.borrowed) this.memory.giveBack(this.borrowed);
  }

  /** The position among the page's values of the next one. */
  nextValue(): number {
    const { definitions } = this.page;
    if (!definitions) return this.at;
    for (; this.counted < this.at; this.counted++)
      if (definitions[this.counted] === this.leaf.definition) this.values++;
    return this.values;
  }

  /** For a column that is not nested: picks `rows` of the batch, whose row `first` is the next entry. */
  pickFlat(rows: Int32Array, first: number): Picks {
    const { definitions } = this.page;
    const shift = this.at - first;
    if (!definitions) return { picks: rows, shift, validity: null, rows };
    const picks = new Int32Array(rows.length);
    const validity = allValid(rows.length);
    let value = this.nextValue();
    let entry = this.at;
    for (let i = 0; i < rows.length; i++) {
      // Such a column's levels are 0 and 1.
      for (const wanted = rows[i] + shift; entry < wanted; entry++) value += definitions[entry];
      picks[i] = value;
      if (definitions[entry] === 1) continue;
      picks[i] = -1;
      setNull(validity, i);
    }
    this.values = value;
    this.counted = entry;
    return { picks, shift: 0, validity, rows };
  }

  /**
   * For a nested column: picks the rows marked in `wanted`, and moves on to the first row past them or the page's end.
   * `previous` is the row that the last entry read was in; the result's `last` is that row afterwards.
   */
  pickNested(wanted: Uint8Array, previous: number): Picks & { readonly last: number } {
    const { definition, slotDefinition } = this.leaf;
    const { page } = this;
    const end = this.endOfRows(wanted.length - 1 - previous);
    const most = end - this.at;
    const [definitions, repetitions] = [new Uint8Array(most), new Uint8Array(most)];
    const [picks, rows] = [new Int32Array(most), new Int32Array(most)];
    let validity: Validity = null;
    let value = this.nextValue();
    let row = previous;
    let kept = 0;
    let slots = 0;
    for (let entry = this.at; entry < end; entry++) {
      const repeats = page.repetitions ? page.repetitions[entry] : 0;
      const defined = page.definitions ? page.definitions[entry] : definition;
      if (repeats === 0) row++;
      check(row >= 0, 'a column chunk starts in the middle of a row');
      const pick = defined === definition ? value++ : -1;
      if (wanted[row] === 0) continue;
      definitions[kept] = defined;
      repetitions[kept++] = repeats;
      if (defined < slotDefinition) continue;
      if (pick < 0) {
        validity ??= allValid(most);
        setNull(validity, slots);
      }
      picks[slots] = pick;
      rows[slots++] = row;
    }
    this.at = end;
    const levels = { definitions: definitions.subarray(0, kept), repetitions: repetitions.subarray(0, kept) };
    return { picks: picks.subarray(0, slots), shift: 0, validity, rows, ...levels, last: row };
  }

  /** The entry that follows the row in progress and `rows` more, or the page's end. */
  private endOfRows(rows: number): number {
    const { repetitions } = this.page;
    if (!repetitions) return Math.min(this.count, this.at + rows);
    let end = this.at;
    for (let started = 0; end < this.count; end++) if (repetitions[end] === 0 && started++ === rows) break;
    return end;
  }
}
