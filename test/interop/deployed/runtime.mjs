/** Stands in for Lambda's runtime: calls the handler that its arguments name, with each event that its parent sends. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [asset, name, timeout] = process.argv.slice(2);
const [file, exported] = name.split('.');
const realNow = Date.now;
let ahead = 0;
Date.now = () => realNow() + ahead;

const loaded = import(pathToFileURL(join(asset, `${file}.mjs`)).href);
process.on('disconnect', () => process.exit());
process.on('message', async ({ id, event, at }) => {
  if (at !== undefined) ahead = at - realNow();
  const deadline = Date.now() + 1000 * Number(timeout);
  try {
    const result = await (await loaded)[exported](event, { getRemainingTimeInMillis: () => deadline - Date.now() });
    process.send({ id, result });
  } catch (error) {
    process.send({ id, error: error.stack });
  }
});
