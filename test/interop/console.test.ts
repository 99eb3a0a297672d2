/** The console in Chromium, against `headrace dev` and against the Lambda bundle. The tests of each run in order. */
import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { close, listen } from '../../local/loopback.ts';
import { temporaryFolder } from '../platform/local-services.ts';
import { moveIn, runSql } from '../runtimes/client.ts';
import { startDev } from '../runtimes/dev-process.ts';
import { lambdaRuntime } from '../runtimes/lambda-runtime.ts';
import { openConsole } from './console-tab.ts';
import { startChromium } from './peers/chromium.ts';

const MARKUP = '<img src=/planted onerror=alert(1)></td><script>alert(2)</script>&amp;';
const AT_ONCE = "'trigger'='ProcessingTime', 'interval'='0 seconds'";

const home = temporaryFolder();
let browser;
beforeAll(async () => {
  browser = await startChromium();
});
afterAll(async () => {
  await browser?.close();
  rmSync(home, { recursive: true, force: true });
});

describe('under headrace dev', () => {
  let dev;
  let link;
  let tab;
  let page;
  beforeAll(async () => {
    dev = await startDev(home);
    link = await vi.waitFor(() => /http\S+#link=\S+/.exec(dev.said())[0], 60_000);
    tab = await openConsole(browser, link);
    page = tab.page;
  });
  afterEach(() => tab.expectHarmless(dev.token));
  afterAll(async () => {
    await dev?.kill('SIGINT');
    await dev?.gone;
  });

  const statusOf = async (name) => (await dev.sql(`DESCRIBE STREAM ${name}`))[0].status;

  test('the printed link signs in once, and after that it takes the token', async () => {
    expect(dev.said()).not.toContain(dev.token);
    await tab.sees('No streams yet');
    expect(page.url()).toBe(`${dev.url}/`);

    const other = await openConsole(browser, link);
    await other.sees('That link has been used');
    await other.signIn('not-the-token');
    await other.sees('That token is not accepted');
    await other.signIn(JSON.stringify({ url: dev.url, token: dev.token }));
    await other.sees('No streams yet');

    const second = await other.page.context().newPage();
    await second.goto(`${dev.url}/#/tables`);
    await tab.sees('No tables yet', second);
    await other.button('Sign out').click();
    await tab.sees('Sign in to Headrace', second);
    expect(await other.page.evaluate(() => sessionStorage.length + localStorage.length + document.cookie.length)).toBe(
      0,
    );
    other.expectHarmless(dev.token);
    await other.page.context().close();
  });

  test("the empty page's example runs as it stands, and its stream appears with what it wrote", async () => {
    await tab.button('Open this in the editor').click();
    await tab.button('Run').click();
    await expect.poll(() => page.getByText('Done', { exact: true }).count()).toBe(4);
    await dev.sql('AWAIT STREAM keep_long');
    await tab.go('streams');
    await expect
      .poll(() => tab.rows('Streams'))
      .toEqual([
        [
          'keep_long',
          'Started',
          ...[/\d/, /\d m?s$/, /\d s$/].map((each) => expect.stringMatching(each)),
          '1',
          '0',
          expect.stringMatching(/^\$\d/),
          'Stop',
        ],
      ]);
  });

  test('the keyboard alone stops a stream, starts it and opens it', async () => {
    await tab.tabTo('Stop keep_long');
    await page.keyboard.press('Enter');
    await expect.poll(tab.focused).toBe('Start keep_long');
    expect(await statusOf('keep_long')).toBe('Stopped');
    await page.locator('[aria-busy=true]').waitFor({ state: 'detached' });
    await page.keyboard.press('Space');
    await expect.poll(tab.focused).toBe('Stop keep_long');
    expect(await statusOf('keep_long')).toBe('Started');

    await tab.tabTo('keep_long');
    await page.keyboard.press('Enter');
    await tab.sees('SELECT * FROM clicks WHERE seconds > 30', tab.region('Query'));
    for (const chart of ['Rate', 'Batch time']) await tab.region(chart).getByRole('img').waitFor();
    expect((await tab.rows('Batches')).map((row) => row.slice(3))).toContainEqual(['2', '1', '0']);
  });

  test("a failure's cause and the bad records are shown, as text", async () => {
    moveIn(join(home, 'in/<b>1.csv'), `1\n${MARKUP}\n`);
    await dev.sql(`CREATE TABLE files (seconds INT) WITH ('format'='csv', 'path'='in');
      CREATE TABLE strict (seconds INT) WITH ('streaming'='true');
      CREATE TABLE __proto__ (page STRING) WITH ('streaming'='true');
      CREATE TABLE pages (page STRING, seconds INT);
      START STREAM fussy ON TABLE strict STMPROPERTIES (${AT_ONCE}) AS SELECT * FROM files;
      START STREAM constructor ON TABLE __proto__ STMPROPERTIES (${AT_ONCE}, 'bad_records_action'='REDIRECT')
      AS SELECT page FROM files JOIN pages USING (seconds) WHERE page <> '${MARKUP}';
      AWAIT STREAM constructor`);
    await expect.poll(() => statusOf('fussy')).toBe('Failed');
    await tab.go('streams/fussy');
    await tab.sees(/<b>1\.csv line 2, column "seconds": "<img src=\/planted/, page.getByRole('alert'));
    await tab.go('streams/constructor');
    await expect.poll(async () => (await tab.rows('Records')).map(([record]) => record)).toEqual([MARKUP]);
    await tab.sees(MARKUP, tab.region('Query'));
  });

  test('the graph puts each stream between its sources and its sink, and its nodes are links', async () => {
    await tab.go('streams');
    const node = (name) => tab.region('Flow').getByTitle(name, { exact: true });
    const edges = [
      'clicks keep_long long_reads',
      'files fussy strict',
      'files constructor',
      'pages constructor __proto__',
    ];
    for (const chain of edges) {
      const boxes = await Promise.all(chain.split(' ').map((name) => node(name).boundingBox()));
      for (const [at, { x }] of boxes.slice(1).entries()) expect(x).toBeGreaterThan(boxes[at].x + boxes[at].width);
    }
    expect([await page.locator('.edge').count(), await page.locator('.edge.join').count()]).toEqual([7, 1]);
    await node('__proto__').click();
    await page.getByRole('heading', { name: '__proto__' }).waitFor();
  });

  test('a table shows its schema, rows, history and properties, as text and with every digit', async () => {
    await dev.sql(`CREATE TABLE \`from\` (id BIGINT, \`<i>x</i>\` STRING COMMENT '${MARKUP}', PRIMARY KEY (id) NOT ENFORCED)
        COMMENT '${MARKUP}';
      INSERT INTO \`from\` VALUES (9223372036854775807, '${MARKUP}');
      CREATE VIEW shown AS SELECT '${MARKUP}' AS v`);
    await tab.go('tables/from');
    await expect
      .poll(() => tab.rows('Columns'))
      .toEqual([
        ['id', 'BIGINT', 'Primary key · Not null', ''],
        ['<i>x</i>', 'STRING', '', MARKUP],
      ]);
    const open = (name) => page.getByRole('link', { name, exact: true }).click();
    await open('Preview');
    await expect.poll(() => tab.rows('The rows')).toEqual([['9223372036854775807', MARKUP]]);
    await open('History');
    await expect.poll(async () => (await tab.rows('The versions')).map(([version]) => version)).toEqual(['1', '0']);
    await open('Properties');
    await tab.sees('Location', tab.region('Properties'));
    await tab.go('tables/shown/preview');
    await expect.poll(() => tab.rows('The rows')).toEqual([[MARKUP]]);
    await tab.go(`tables/${encodeURIComponent(MARKUP)}`);
    await tab.sees(`There is no table "${MARKUP}"`);
    expect(tab.requested.filter((url) => url.endsWith('/planted'))).toEqual([]);
  });

  test('the editor colours SQL, completes tables, columns and functions, and lets Tab leave', async () => {
    const editor = page.getByRole('textbox', { name: 'SQL' });
    for (const [before, typed, completed] of [
      ['SELECT * FROM ', 'long_r', 'long_reads'],
      ['SELECT * FROM clicks c WHERE c.', 'sec', 'seconds'],
      ['SELECT ', 'regexp_repl', 'regexp_replace'],
    ]) {
      await tab.write(before);
      await page.keyboard.type(typed);
      await page.getByRole('option', { name: completed, selected: true }).click();
      expect(await editor.textContent()).toBe(before + completed);
    }
    expect(await editor.locator('.tok-keyword').allTextContents()).toEqual(['SELECT']);
    await tab.tabTo('Run');
  });

  test('an error is marked where it is, in a selection too, and ends the script', async () => {
    const marked = () => page.locator('.cm-lintRange-error').allTextContents();
    await tab.run("SELECT 1;\nSELECT '🌊🌊', `<b>oops` FROM clicks;\nDROP TABLE pages");
    await expect.poll(marked).toEqual(['`<b>oops`']);
    await tab.sees('"<b>oops"', page.getByRole('alert'));
    await tab.sees('1 later statement did not run');
    await tab.button('Line 2, column 14').waitFor();

    await tab.write('nonsense;\nmore; SELECT wrong');
    for (const _ of 'SELECT wrong') await page.keyboard.press('Shift+ArrowLeft');
    await tab.button('Run selection').click();
    await expect.poll(marked).toEqual(['wrong']);
    await tab.button('Line 2, column 14').waitFor();
  });

  test('a long result comes a part at a time, across its pages', async () => {
    await tab.run("SELECT n, repeat('x', 4000) AS wide FROM (SELECT explode(sequence(1, 300)) AS n) ORDER BY n");
    await tab.button('Show more').click();
    await expect
      .poll(async () => (await tab.rows('Rows')).map(([n]) => Number(n)))
      .toEqual(Array.from({ length: 300 }, (_, at) => at + 1));
    expect(await tab.button('Show more').count()).toBe(0);
  });

  test('a streaming query shows each change as it comes, once, through a lost connection, until it is stopped', async () => {
    await dev.sql(
      "CREATE TABLE stock (item STRING, n INT, PRIMARY KEY (item) NOT ENFORCED); INSERT INTO stock VALUES ('nail', 1)",
    );
    await page.getByRole('radio', { name: 'Streaming' }).check();
    await tab.run('SELECT * FROM stock');
    await expect.poll(() => tab.rows('Changes')).toEqual([['+I', 'nail', '1']]);

    await page.context().setOffline(true);
    await tab.sees('Reconnecting');
    await tab.sees('What you see may be out of date');
    await dev.sql('UPDATE stock SET n = 2');
    await page.context().setOffline(false);
    await dev.sql('DELETE FROM stock');
    await expect
      .poll(() => tab.rows('Changes'))
      .toEqual([
        ['-D', 'nail', '2'],
        ['+U', 'nail', '2'],
        ['-U', 'nail', '1'],
        ['+I', 'nail', '1'],
      ]);
    await tab.button('Stop').click();
    await tab.sees('Stopped', tab.region('Result'));
  });

  test('it follows the system into the dark, and remembers another choice', async () => {
    const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128);
    expect(await isDark()).toBe(false);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await isDark()).toBe(true);
    await tab.button('Switch between light and dark').click();
    await page.reload();
    await tab.sees('SELECT * FROM stock');
    expect(await isDark()).toBe(false);
  });

  test('no page is wider than a narrow screen', async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    for (const [path, region] of [
      ['streams', 'Flow'],
      ['streams/constructor', 'Records'],
      ['tables/from/preview', 'The rows'],
      ['sql', 'Result'],
    ]) {
      await (path === 'sql' ? tab.run(`SELECT '${MARKUP}'`) : tab.go(path));
      await tab.region(region).waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
    }
  });
});

describe('from the Lambda bundle', () => {
  const READER = 'a-token-that-only-reads';
  let runtime;
  /** In place of the Function URL. */
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const sent = { authorization: headers.authorization ?? '' };
    const reply = await runtime.request(url, { method, headers: sent, body: (await text(request)) || undefined });
    response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(Buffer.from(await reply.arrayBuffer()));
  });
  beforeAll(async () => {
    vi.stubEnv('HEADRACE_READ_ONLY_TOKEN', READER);
    runtime = await lambdaRuntime(join(home, 'lambda'));
  });
  afterAll(async () => {
    await close(server);
    await runtime?.stop();
  });

  test('a read-only token sees the streams with no start or stop, and can query but not change', async () => {
    await runSql(
      runtime.request,
      `CREATE TABLE a (n INT) WITH ('streaming'='true'); CREATE TABLE b (n INT) WITH ('streaming'='true');
       START STREAM copy ON TABLE b STMPROPERTIES (${AT_ONCE}) AS SELECT * FROM a; STOP STREAM copy`,
    );
    const tab = await openConsole(browser, await listen(server, 0), { viewport: { width: 360, height: 740 } });
    await tab.signIn(READER);
    const switches = () => tab.page.getByRole('button', { name: /^(Start|Stop)/ }).count();
    await tab.sees('Stopped', tab.region('Streams'));
    await tab.sees('Read-only');
    expect(await tab.page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    expect(await switches()).toBe(0);
    await tab.go('streams/copy');
    await tab.sees('SELECT * FROM a');
    expect(await switches()).toBe(0);

    await tab.run('SELECT 6 * 7; DROP STREAM copy');
    await tab.sees('A read-only token', tab.page.getByRole('alert'));
    expect(await tab.rows('Rows')).toEqual([['42']]);
    tab.expectHarmless(READER);
    await tab.page.context().close();
  });
});
