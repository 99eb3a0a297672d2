/** The Worker: the API with its console, the queue consumer and the minute sweep. */
import { serveRequest } from '../src/api/app.ts';
import { serveConsole } from '../src/api/console-page.ts';
import {
  type Bindings,
  consume,
  type MessageBatch,
  type WorkerContext,
  workerDeadline,
  workerPlatform,
} from '../src/platform/cloudflare/worker-events.ts';
import { sweep } from '../src/stream/sweep.ts';
import { handleMessage } from '../src/stream/triggers.ts';

export default {
  async fetch(request: Request, bindings: Bindings, context: WorkerContext) {
    const file = await serveConsole(request);
    if (file) return file;
    const response = serveRequest(workerPlatform(bindings), request, workerDeadline());
    // A client that hangs up would otherwise cancel its statement with a lease still held.
    context.waitUntil(response);
    return response;
  },
  queue: (batch: MessageBatch, bindings: Bindings) => consume(workerPlatform(bindings), batch, handleMessage),
  scheduled: (_event: unknown, bindings: Bindings) => sweep(workerPlatform(bindings)),
};
