/** What can befall a request, and which of it a seed uses. */
import type { Request } from '../world.ts';
import type { Random } from './schedule.ts';

/** The function that makes a request. */
export interface Caller {
  readonly random: Random;
  /** The time that a request takes each way. */
  travel(): Promise<void>;
  /** Never returns, and nor does anything else that the function waits for. */
  die(): Promise<never>;
  /** Holds the whole function. */
  pause(): Promise<void>;
  /** Carries a request out some time after its caller has given up on it. */
  later(send: () => Promise<unknown>): void;
}

export class Injected extends Error {}

const FOR_GOOD = Number.POSITIVE_INFINITY;

const fail = (message: string) => Promise.reject(new Injected(message));
const any = () => true;
const isWrite = ({ name }: Request) => /\.(put|copy|delete|commit|send)/.test(name);
const isStoreWrite = (request: Request) => isWrite(request) && /^(objects|items)/.test(request.name);

/** The store has used up its own retries by the time that it throws, so a status arrives as an error like any other. */
export const FAULTS: Record<string, { fits(request: Request): boolean; run(caller: Caller, send, request: Request) }> =
  {
    'dies before': { fits: any, run: (caller) => caller.die() },
    'dies after': { fits: any, run: (caller, send) => send().then(caller.die, caller.die) },
    'pauses before': { fits: any, run: (caller, send) => caller.pause().then(send) },
    'pauses after': { fits: any, run: (caller, send) => send().finally(caller.pause) },
    '429 or 503': { fits: any, run: ({ random }) => fail(random.pick(['429 Too Many Requests', '503 Slow Down'])) },
    '409': { fits: isStoreWrite, run: () => fail('409 Conditional Request Conflict') },
    'reply lost': { fits: isWrite, run: (_, send) => send().then(() => fail('The connection was reset.')) },
    '412 from its own first try': {
      fits: isStoreWrite,
      run: (caller, send) =>
        send()
          .then(caller.random.pick([caller.travel, caller.pause]))
          .then(send),
    },
    'lands after its time-out': {
      fits: isStoreWrite,
      run(caller, send, { args }) {
        if (args[1] instanceof Uint8Array) args[1] = Uint8Array.from(args[1]);
        caller.later(send);
        return fail('No answer came.');
      },
    },
    'half done': {
      fits: (request) => isStoreWrite(request) && Array.isArray(request.args[0]),
      run({ random }, send, { args }) {
        args[0] = args[0].filter(() => random.chance(0.5));
        return send().then(() => fail('503 Slow Down'));
      },
    },
    'short page': {
      fits: ({ name }) => name === 'objects.list' || name === 'items.query',
      async run({ random }, send, { args: [, from = {}] }) {
        const page = await send();
        const kept = (page.objects ?? page.items).slice(0, random.between(0, 2));
        if (page.items) return { items: kept, next: kept.at(-1)?.sort ?? from.after ?? '' };
        return { objects: kept, next: kept.at(-1)?.url ?? from.page ?? from.startAfter ?? '' };
      },
    },
    'body cut off': {
      fits: ({ name }) => name === 'objects.stream' || name === 'objects.get',
      async run({ random }, send) {
        const cutOff = () => fail('The connection closed before the whole object had arrived.');
        const found = await send();
        if (!found?.chunks) return cutOff();
        async function* chunks() {
          for await (const chunk of found.chunks) yield chunk.slice(0, random.between(1, chunk.length));
          await cutOff();
        }
        return { ...found, chunks: chunks() };
      },
    },
  };

/** Most requests decide nothing, so each seed dwells on a few of those that do. */
const TURNING_POINTS = [
  /^objects.put .*checkpoint.json/,
  /^objects.put .*(checkpoint.json|_delta_log)/,
  /^objects.put .*_delta_log/,
  /^objects.put .*_delta_log/,
  /^objects.(put|copy) (?!.*json$)/,
  /^objects.delete/,
  /^objects.(list|stream)/,
  /^items.put seen/,
  /^items.put streams/,
  /^items.put (tables|requests|readers|file-sinks)/,
  /^items.\w+ logs/,
  /^(producer|kafka.(producer|groupOffsets))/,
];

/** A seed that has only some kinds of fault gets further with them than one that has all. */
export function chooseFaults(random: Random) {
  const breadth = random.pick([0, 0.2, 0.5]);
  const names = Object.keys(FAULTS).filter(() => random.chance(breadth));
  names.push(random.pick(['pauses before', 'pauses before', 'pauses before', 'pauses after', 'dies after']));
  const points = [random.pick(TURNING_POINTS), ...TURNING_POINTS.filter(() => random.chance(breadth / 2))];
  const rate = breadth * random.pick([0.005, 0.02, 0.08]);
  const rateAtPoints = breadth > 0 ? 0.2 : 0.4;
  return {
    summary: `${names.join(', ')} at ${points.map(({ source }) => source).join(', ')}`,
    /** The greatest error of a function's clock. */
    skew: random.pick([0, 0, 2000, 45_000]),
    /** How long a pause may last: past a commit lock, past a lease and a sweep, or until the faults have ended. */
    pauses: random.pick([[300, 6000, 40_000], [6000, 40_000, 100_000, FOR_GOOD], [FOR_GOOD]]),
    /** How often a message is lost, and doubled, and late. */
    mishaps: random.pick([0, 0.05, 0.3]),
    faultFor(caller: Caller, request: Request, label: string) {
      if (!caller.random.chance(points.some((point) => point.test(label)) ? rateAtPoints : rate)) return undefined;
      const fitting = names.filter((name) => FAULTS[name].fits(request));
      return caller.random.pick(fitting);
    },
  };
}
