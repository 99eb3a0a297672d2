/** The console in a browser profile of its own, watched for what it must never do. */
import { expect } from 'vitest';

export async function openConsole(browser, url, options = {}) {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 860 },
    reducedMotion: 'reduce',
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const requested = [];
  const faults = [];
  context.on('request', (request) => requested.push(request.url()));
  context.on('weberror', (fault) => faults.push(fault.error().stack));
  context.on('dialog', (dialog) => faults.push(`A dialog opened: ${dialog.message()}`) && dialog.dismiss());
  // The browser reports here whatever the policy blocks, and two things that are no fault: each refusal by the API, and
  // its own try, from no script, to keep the colour of a selection that is typed over.
  context.on('console', (message) => {
    const isRefusal = message.text().startsWith('Failed to load resource');
    const isItsOwn = message.text().startsWith('Applying inline style') && !message.location().url.endsWith('.js');
    if (message.type() === 'error' && !isRefusal && !isItsOwn) faults.push(message.text());
  });
  const page = await context.newPage();
  await page.goto(url);

  const tab = {
    page,
    requested,
    button: (name) => page.getByRole('button', { name, exact: true }),
    region: (name) => page.getByRole('region', { name, exact: true }),
    sees: (text, within = page) => within.getByText(text).first().waitFor(),
    focused: () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent),
    async go(path) {
      await page.evaluate((hash) => location.assign(hash), `#/${path}`);
    },
    async signIn(token) {
      await page.getByLabel('Admin or read-only token').fill(token);
      await page.keyboard.press('Enter');
    },
    /** The text of each cell of the region's table. */
    rows: (name) =>
      tab
        .region(name)
        .locator('tbody tr')
        .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))),
    async write(sql) {
      await tab.go('sql');
      await page.getByRole('textbox', { name: 'SQL' }).press('ControlOrMeta+a');
      await page.keyboard.insertText(sql);
    },
    async run(sql) {
      await tab.button('Stop').waitFor({ state: 'detached' });
      await tab.write(sql);
      await page.keyboard.press('ControlOrMeta+Enter');
    },
    /** Presses Tab until the element of that name has the focus. */
    async tabTo(name) {
      for (let presses = 0; (await tab.focused()) !== name; presses++) {
        if (presses > 60) throw new Error(`Tab does not reach "${name}".`);
        await page.keyboard.press('Tab');
      }
      expect(await page.evaluate(() => getComputedStyle(document.activeElement).outlineStyle)).toBe('solid');
    },
    expectHarmless(token) {
      expect(faults.splice(0)).toEqual([]);
      expect(requested.length).toBeGreaterThan(0);
      const { origin } = new URL(url);
      expect(requested.filter((each) => new URL(each).origin !== origin || each.includes(token))).toEqual([]);
      expect(page.url()).not.toContain(token);
    },
  };
  return tab;
}
