/** Completes names from the catalog, the columns of the tables that the text names, and functions. */
import { type Completion, type CompletionSource, ifNotIn } from '@codemirror/autocomplete';
import type { Api } from '../api.ts';
import type { Overview } from '../overview.ts';
import { quoted } from './dialect.ts';

const FRESH_MS = 15_000;

/** `overview` gives the latest. Whatever cannot be fetched is not offered, and is asked for again later. */
export function catalogCompletion(api: Api, overview: () => Overview): CompletionSource {
  const asked = new Map<string, { until: number; options: Promise<Completion[]> }>();

  function optionsFrom(sql: string, optionOf: (name: string, detail: string) => Completion) {
    const known = asked.get(sql);
    if (known && Date.now() < known.until) return known.options;
    const options = api.sql({ sql }).then(
      // The rows of DESCRIBE that are not columns come last, after a heading that has no type.
      ({ rows }) => {
        const heading = rows.findIndex(([, type]) => type === '');
        return (heading < 0 ? rows : rows.slice(0, heading)).map(([name, type]) => optionOf(name ?? '', type ?? ''));
      },
      () => [],
    );
    asked.set(sql, { until: Date.now() + FRESH_MS, options });
    return options;
  }

  async function helpOn(name: string) {
    const [[, , signature, description]] = (await api.sql({ sql: `DESCRIBE FUNCTION ${quoted(name)}` })).rows;
    return document.createTextNode(`${signature}\n\n${description}`);
  }

  const named = (label: string, detail: string, boost: number) => ({ label, detail, boost, apply: quoted(label) });
  const columnsOf = (table: string) => optionsFrom(`DESCRIBE ${quoted(table)}`, (name, type) => named(name, type, 3));
  const functions = () =>
    optionsFrom('SHOW FUNCTIONS', (label) => ({
      label,
      detail: 'function',
      info: () => helpOn(label).catch(() => null),
    }));

  return ifNotIn(['String', 'LineComment', 'BlockComment', 'QuotedIdentifier', 'Number'], async (context) => {
    const [, qualifier, typed = ''] = /(?:([\w`]+)\.)?(\w*)$/.exec(context.matchBefore(/[\w`.]*/)?.text ?? '') ?? [];
    if (!qualifier && !typed && !context.explicit) return null;
    const { tables, views, streams } = overview();
    const words = new Set(
      context.state.doc
        .toString()
        .toLowerCase()
        .match(/[\p{L}\p{N}_-]+/gu),
    );
    const mentioned = [...tables, ...views].map(({ name }) => name).filter((name) => words.has(name.toLowerCase()));
    // An alias may stand for any of them.
    const meant = mentioned.find((name) => name.toLowerCase() === qualifier?.replaceAll('`', '').toLowerCase());
    const others = () => [
      functions(),
      tables.map(({ name }) => named(name, 'table', 2)),
      views.map(({ name }) => named(name, 'view', 2)),
      streams.map(({ name }) => named(name, 'stream', 1)),
    ];
    const options = await Promise.all([
      ...(meant ? [meant] : mentioned).map(columnsOf),
      ...(qualifier ? [] : others()),
    ]);
    return { from: context.pos - typed.length, options: options.flat(), validFor: /^\w*$/ };
  });
}
