/** Small seeded changes to valid input, of the kinds that parsers get wrong. */

const EDGE_BYTES = [0, 1, 2, 0x0a, 0x0d, 0x15, 0x22, 0x2c, 0x5c, 0x7f, 0x80, 0xc3, 0xfe, 0xff];
const EDGE_RUNS = ['ffffffff', 'ffffff7f', '7fffffff', '00000080', 'feffffff0f', 'feffffff07', 'ffffffffffffffffff01'];
const EDGE_WORDS = `0 -1 1.5 2147483648 9223372036854775808 1e400 NULL '' 'é' * ( ) , . __proto__ constructor`.split(
  ' ',
);
const EDGE_VALUES = [null, true, 0, -1, 0.5, 2 ** 31, 2 ** 53, 1e300, '', 'x', '%', '..', '__proto__', 'toString'];
const TOKEN = /'(?:[^'\\]|\\.)*'|\w+|[<>=!|-]+|\S/g;

export const tokensOf = (text: string): string[] => text.match(TOKEN) ?? [];

export class Mutator {
  /** What it last made, for the report of a fault. */
  made: unknown;

  constructor(private state: number) {}

  /** From 0 up to but not including `count`: a Weyl sequence through Murmur3's last step. */
  below(count: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) % count;
  }

  pick<T>(choices: readonly T[]) {
    return choices[this.below(choices.length)];
  }

  /** Most changes keep the length, so that offsets still lead to what lies behind them. */
  bytes(valid: Uint8Array) {
    let bytes = Buffer.from(valid);
    for (let left = 1 + this.below(3); left > 0 && bytes.length > 0; left--) {
      const [at, from, kind] = [this.below(bytes.length), this.below(bytes.length), this.below(20)];
      if (kind < 5) bytes[at] ^= 1 << this.below(8);
      else if (kind < 10) bytes[at] = this.pick(EDGE_BYTES);
      else if (kind < 14) bytes.write(this.pick(EDGE_RUNS), at, 'hex');
      else if (kind < 17) bytes.copy(bytes, at, from, from + this.below(12));
      else if (kind < 19)
        bytes = Buffer.concat([bytes.subarray(0, at), bytes.subarray(Math.max(at + (from % 9) - 4, 0))]);
      else bytes = bytes.subarray(0, at);
    }
    this.made = bytes;
    return new Uint8Array(bytes);
  }

  /** `others` are the tokens of other statements, from which words and phrases are borrowed. */
  sql(valid: string, others: readonly string[][]) {
    const tokens = tokensOf(valid);
    for (let left = 1 + this.below(2); left > 0 && tokens.length > 0; left--) {
      const [at, other, kind] = [this.below(tokens.length), this.pick(others), this.below(10)];
      const from = this.below(other.length);
      // A token of the same look usually still parses, and so reaches the analyzer.
      const look = (token) => token[0].replace(/[a-z]/, 'a').replace(/[A-Z]/, 'A').replace(/\d/, '0');
      const alike = [...tokens, ...other].filter((token) => look(token) === look(tokens[at]));
      if (kind < 5) tokens[at] = this.pick(alike);
      else if (kind < 7) tokens[at] = this.pick(EDGE_WORDS);
      else if (kind < 8) tokens.splice(at, 1 + this.below(3));
      else tokens.splice(at, this.below(3), ...other.slice(from, from + 1 + this.below(6)));
    }
    this.made = tokens
      .join(' ')
      .replace(/(\d) \. (\d)/g, '$1.$2')
      .replace('/ * +', '/*+')
      .replace('* /', '*/');
    return this.made as string;
  }

  /** One member is removed, or replaced by an edge value or another member. JSON within a string is entered. */
  tree(valid) {
    const root = { value: structuredClone(valid) };
    const places = [];
    const visit = (parent) => {
      for (const [key, value] of Object.entries(parent)) {
        places.push([parent, key]);
        if (value && typeof value === 'object') visit(value);
      }
    };
    visit(root);
    const texts = places.filter(([parent, key]) => typeof parent[key] === 'string' && /^(\{"|\[")/.test(parent[key]));
    const inText = texts.length > 0 && this.below(3) === 0;
    const [[parent, key], [donor, given]] = [this.pick(inText ? texts : places), this.pick(places)];
    const kind = this.below(8);
    if (inText) parent[key] = JSON.stringify(this.tree(JSON.parse(parent[key])));
    else if (kind < 3) parent[key] = structuredClone(donor[given]);
    else if (kind < 7 || parent === root) parent[key] = this.pick([...EDGE_VALUES, [], {}, [null]]);
    else delete parent[key];
    this.made = JSON.stringify(root.value);
    return root.value;
  }
}
