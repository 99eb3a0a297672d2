/** Shows at a terminal that a statement is still running, and for AWAIT how far its stream has come. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type CallOptions, Client, type Page, type PageRequest, type Stream } from '../client/index.ts';
import { hasStatusLine, statusLine } from './terminal.ts';

/** Also how long a statement may take in silence. */
const LOOK_EVERY_MS = 1000;

/** The parser is slow to load, and to miss a name here loses only the figures. */
const AWAIT = /^AWAIT\s+STREAM\s+(?:`((?:[^`]|``)+)`|([\p{L}\p{N}_]+))/iu;

export class ClientWithProgress extends Client {
  override async *pages(request: PageRequest, options?: CallOptions): AsyncGenerator<Page, void> {
    const running = new AbortController();
    if (hasStatusLine() && 'sql' in request) this.showProgress(request.sql, running.signal).catch(() => {});
    try {
      for await (const page of super.pages(request, options)) {
        running.abort();
        yield page;
      }
    } finally {
      running.abort();
    }
  }

  private async showProgress(sql: string, signal: AbortSignal): Promise<void> {
    const [, quoted, name = quoted?.replaceAll('``', '`')] = AWAIT.exec(sql) ?? [];
    const start = Date.now();
    const pause = () => sleep(LOOK_EVERY_MS, undefined, { signal });
    await pause();
    // A statement that ends within the first pause never loads the status line.
    const show = await statusLine(signal);
    for (;;) {
      const stream = name ? await this.stream(name, { signal }).catch(() => undefined) : undefined;
      show(`${Math.round((Date.now() - start) / 1000)} s: ${stream ? progressOf(stream) : 'running'}`);
      await pause();
    }
  }
}

/** What changes comes first, as a narrow terminal cuts the end off. */
function progressOf({ name, input_rows, output_rows, bad_records, backlog, last_error }: Stream): string {
  const count = (value: number) => value.toLocaleString('en-US');
  const figures = [
    `${count(input_rows)} rows read`,
    `${count(output_rows)} written`,
    ...(bad_records > 0 ? [`${count(bad_records)} bad`] : []),
    `backlog ${count(backlog)}`,
  ];
  return last_error ? `retrying after a fault: ${last_error}` : `${figures.join(', ')} (${name})`;
}
