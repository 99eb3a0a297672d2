/** Fills in `$x`, `${x}` and `$System.getenv(...)`: the part of Apache Velocity that projects use on values. */
import { nearestAdvice } from '../errors.ts';
import { Abandoned, type Phrase, type Place, type Problems } from './problems.ts';

/** `literal` is for a value that holds no further variables, such as a path. */
export type Binding = Phrase & { readonly literal?: boolean };

export interface Scope {
  readonly bindings: ReadonlyMap<string, Binding>;
  /** What other jobs and profiles define. */
  readonly elsewhere: ReadonlySet<string>;
  readonly getenv: (name: string) => string | undefined;
}

const LONGEST_VALUE = 1 << 20;
const DEEPEST = 100;
const REFERENCE = /(\\?)\$(!?)(\{?)([A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*)/g;
const BRACED_NAME = /[\w.-]+(?=\})/y;
const ARGUMENT = /\s*(?:'((?:[^']|'')*)'|"([^"]*)"|(-?\d+(?:\.\d+)?|true|false)|(?=\$))/y;
const AFTER_ARGUMENT = /\s*([,)])/y;
const DIRECTIVE = /#\{?(if|foreach|set|macro|include|parse|evaluate)\}?\s*\(/;

function matchAt(pattern: RegExp, text: string, start: number): RegExpExecArray | null {
  pattern.lastIndex = start;
  return pattern.exec(text);
}

export class Variables {
  private readonly values = new Map<string, string | undefined>();
  private readonly open: string[] = [];
  private depth = 0;

  constructor(
    private readonly scope: Scope,
    private readonly problems: Problems,
  ) {}

  /** The same variables, with some more. */
  plus(values: ReadonlyMap<string, string>, place: Place): Variables {
    const more = [...values].map(([name, text]) => [name, { text, place, literal: true }] as const);
    return new Variables({ ...this.scope, bindings: new Map([...this.scope.bindings, ...more]) }, this.problems);
  }

  expand({ text, place }: Phrase): string {
    const directive = DIRECTIVE.exec(text)?.[1];
    if (directive)
      throw this.problems.addIfNeeded(place, `The directive #${directive} is not supported. Use a profile.`);
    let result = '';
    let read = 0;
    let whole = true;
    for (let match = matchAt(REFERENCE, text, 0); match; match = matchAt(REFERENCE, text, read)) {
      const { value, end } = this.reference(match, { text, place });
      whole &&= value !== undefined;
      result += text.slice(read, match.index) + value;
      read = end;
      if (result.length > LONGEST_VALUE) throw this.problems.add(place, 'The value expands to over 1 MB. Shorten it.');
    }
    if (!whole) throw new Abandoned();
    return result + text.slice(read);
  }

  /** No `value` if it has none, which has been noted. */
  private reference(match: RegExpExecArray, phrase: Phrase): { value?: string; end: number } {
    const { text, place } = phrase;
    const [all, escaped, quiet, brace, dotted] = match;
    const start = match.index + all.length - dotted.length;
    const end = start + dotted.length;
    if (escaped) return { value: all.slice(1), end };
    if (text[end] === '(' && dotted.includes('.')) {
      const called = this.call(dotted, end + 1, phrase);
      if (brace && text[called.end] !== '}') throw this.unclosed(place);
      return { ...called, end: called.end + brace.length };
    }
    const name = brace ? matchAt(BRACED_NAME, text, start)?.[0] : this.longestBound(dotted);
    if (name === undefined) throw this.unclosed(place);
    const value = quiet && !this.scope.bindings.has(name) ? '' : this.lookUp(name, place);
    return { value, end: start + name.length + brace.length };
  }

  /** In `$year.csv` the variable is `year`, and in `$project.name` it is all of it. */
  private longestBound(dotted: string): string {
    const parts = dotted.split('.').slice(0, DEEPEST);
    const names = parts.map((_, i) => parts.slice(0, i + 1).join('.'));
    return names.findLast((name) => this.scope.bindings.has(name)) ?? (parts[0] === 'project' ? dotted : parts[0]);
  }

  private lookUp(name: string, place: Place): string | undefined {
    const { bindings, elsewhere } = this.scope;
    const binding = bindings.get(name);
    if (!binding) {
      const advice = `${nearestAdvice(name, bindings.keys())} Set it in "environment", or with -D ${name}=value.`;
      this.problems[elsewhere.has(name) ? 'addIfNeeded' : 'add'](
        place,
        `The variable "${name}" is not defined.${advice}`,
      );
      return undefined;
    }
    if (binding.literal) return binding.text;
    if (this.values.has(name)) return this.values.get(name);
    if (this.open.includes(name)) {
      const cycle = [...this.open.slice(this.open.indexOf(name)), name].join(' > ');
      throw this.problems.add(binding.place, `The variables form a cycle: ${cycle}.`);
    }
    this.open.push(name);
    try {
      this.values.set(
        name,
        this.nested(place, () => this.expand(binding)),
      );
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
      this.values.set(name, undefined);
    } finally {
      this.open.pop();
    }
    return this.values.get(name);
  }

  private call(method: string, start: number, phrase: Phrase): { value: string; end: number } {
    const { text, place } = phrase;
    if (method !== 'System.getenv') {
      throw this.problems.addIfNeeded(place, `$${method}(...) is not supported. The one method is $System.getenv.`);
    }
    const malformed = () =>
      this.problems.add(place, "Write $System.getenv('NAME') or $System.getenv('NAME', 'fallback').");
    const args: string[] = [];
    for (let end = start; args.length < 2; ) {
      const match = matchAt(ARGUMENT, text, end);
      if (!match) break;
      const [all, single, double, bare] = match;
      end += all.length;
      let value: string | undefined = single?.replaceAll("''", "'") ?? bare;
      if (double !== undefined) value = this.nested(place, () => this.expand({ text: double, place }));
      if (value === undefined) {
        const inner = matchAt(REFERENCE, text, end);
        if (inner?.index !== end) break;
        ({ value, end } = this.nested(place, () => this.reference(inner, phrase)));
      }
      if (value === undefined) throw new Abandoned();
      args.push(value);
      const after = matchAt(AFTER_ARGUMENT, text, end);
      if (!after) break;
      end += after[0].length;
      if (after[1] === ')') return { value: this.scope.getenv(args[0]) ?? args[1] ?? '', end };
    }
    throw malformed();
  }

  private nested<T>(place: Place, work: () => T): T {
    if (this.depth === DEEPEST)
      throw this.problems.add(place, `Variables nest over ${DEEPEST} levels deep. Use fewer.`);
    this.depth++;
    try {
      return work();
    } finally {
      this.depth--;
    }
  }

  private unclosed(place: Place): Abandoned {
    return this.problems.add(
      place,
      'The brace of a variable is not closed after its name. Add "}", or write "\\$" for a dollar sign.',
    );
  }
}
