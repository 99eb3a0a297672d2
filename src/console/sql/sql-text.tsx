/** SQL to read, coloured as in the editor. */
import { classHighlighter, highlightCode } from '@lezer/highlight';
import type { ComponentChild } from 'preact';
import { useMemo } from 'preact/hooks';
import { DIALECT } from './dialect.ts';

export function SqlText({ sql }: { sql: string }) {
  const pieces = useMemo(() => {
    const all: ComponentChild[] = [];
    const put = (text: string, classes: string) => all.push(classes ? <span class={classes}>{text}</span> : text);
    highlightCode(sql, DIALECT.language.parser.parse(sql), classHighlighter, put, () => all.push('\n'));
    return all;
  }, [sql]);
  return <pre class="sql">{pieces}</pre>;
}
