/**
 * The protocol's guards, each with how to take it out and a seed that then fails. An edit names a file below `src`, some
 * of its text with one expression between « and », and what stands in for that expression. `needs` is what a seed's plan,
 * the first line of its trace, must have for the search to try it.
 */
export type Edit = readonly [file: string, text: string, without: string];

export const GUARDS: Record<
  string,
  { readonly seed: number; readonly needs?: RegExp; readonly edits: readonly Edit[] }
> = {
  'If-Match on the checkpoint': {
    seed: 102,
    needs: /pauses.*checkpoint/,
    edits: [['stream/checkpoint.ts', '«{ ifMatch }»', 'undefined']],
  },
  'a new ETag from every write of the checkpoint': {
    seed: 35,
    needs: /sink: table.*stopAndStart/,
    edits: [
      ['stream/checkpoint.ts', '«current.revision + 1»', 'current.revision'],
      [
        'stream/checkpoint.ts',
        'writer: «platform.uuid()»',
        'Object.keys(change).length ? platform.uuid() : current.writer',
      ],
    ],
  },
  'reading the checkpoint back': {
    seed: 28,
    needs: /pauses before.*checkpoint/,
    edits: [
      [
        'stream/checkpoint.ts',
        '«stored?.writer === next.writer ? stored : undefined»',
        'stored && { ...next, etag: stored.etag }',
      ],
    ],
  },
  'a new id for a new stream': {
    seed: 2,
    needs: /dropAndStart/,
    edits: [
      [
        'stream/checkpoint.ts',
        'const id = «platform.uuid()»',
        "'00000000-0000-4000-8000-' + name.length + name[0].repeat(11)",
      ],
    ],
  },
  'no batch on a stopped stream': {
    seed: 9,
    needs: /stopAndStart/,
    edits: [['stream/loop.ts', "«checkpoint.status !== 'Started'»", 'false']],
  },
  'publishing on recovery': {
    seed: 8,
    edits: [['stream/loop.ts', 'checkpoint, «turn.entry.published»', 'checkpoint.batch']],
  },
  'publishing at STOP': {
    seed: 202,
    needs: /stopAndStart.*checkpoint/,
    edits: [['stream/lifecycle.ts', "«stopped && stopped.status !== 'Dropped'»", 'false']],
  },
  'the published mark': {
    seed: 0,
    edits: [['stream/publish.ts', '«checkpoint.batch <= published»', 'checkpoint.batch === 0']],
  },
  'the published mark only rises': {
    seed: 489,
    needs: /sink: table.*pauses.*(streams|_delta_log)/,
    edits: [['stream/publish.ts', '«Math.max(entry.published, checkpoint.batch)»', 'checkpoint.batch']],
  },
  'the batch of a file seen only rises': {
    seed: 1893,
    needs: /growing.*pauses.*seen/,
    edits: [['connectors/files/seen.ts', '«stored.batch >= batch»', 'false']],
  },
  'the claim on a sink': {
    seed: 19,
    needs: /sink: table.*stopAndStart/,
    edits: [['stream/sink-claim.ts', "«status !== 'Started'»", 'true']],
  },
  'the sweep': { seed: 3, edits: [['stream/sweep.ts', '«isHeld(platform, lease)»', 'true']] },
  'If-None-Match on the log': {
    seed: 96,
    needs: /sink: table.*pauses before.*_delta_log/,
    edits: [['table/commit.ts', '«{ ifAbsent: true }»', 'undefined']],
  },
  'reading the log back': {
    seed: 1,
    needs: /sink: table.*insert.*412.*_delta_log/,
    edits: [['table/commit.ts', '«isCommitOf(identity, each)»', 'false']],
  },
  'the txn check': {
    seed: 25,
    edits: [['table/upkeep/late-writers.ts', '«txn && txn.version >= identity.batch»', 'false']],
  },
  'remembering dropped streams': {
    seed: 5720,
    needs: /copy; sink: table.*dropAndStart.*pauses.*(logs|_delta_log)/,
    edits: [
      [
        'table/upkeep/late-writers.ts',
        '«(await retiredAmong(platform, location, [identity.streamId])).size > 0»',
        'false',
      ],
    ],
  },
  'receipts of expired commits': {
    seed: 244,
    needs: /posted rows/,
    edits: [['table/upkeep/late-writers.ts', '«await hasReceipt(platform, location, id, readVersion)»', 'false']],
  },
  'the floor': {
    seed: 16,
    needs: /sink: table.*insert.*pauses before.*_delta_log/,
    edits: [['table/commit.ts', '«held && !stalled»', 'true']],
  },
  'readers hold back expiry': {
    seed: 84,
    needs: /chained|posted rows/,
    edits: [
      ['table/upkeep/horizon.ts', '«await readersOf(platform, location)»', '[]'],
      ['table/upkeep/expiry.ts', '«await readersOf(platform, location)»', '[]'],
    ],
  },
  "a stream's unpublished files are no orphans": {
    seed: 68,
    needs: /sink: table.*vacuum/,
    edits: [['table/upkeep/orphans.ts', '«isPublished(head, owner) || dropped.has(owner.streamId)»', 'true']],
  },
  "the fence before a statement's files go": {
    seed: 900,
    needs: /sink: table.*insert(; vacuum)*; pauses before at .*_delta_log/,
    edits: [['table/upkeep/orphans.ts', '«!orphans.every(isSettled)»', 'false']],
  },
  "clearing up spares later batches' state": {
    seed: 94,
    needs: /totals|distinct|windows/,
    edits: [['stream/state/store.ts', '«Number.parseInt(name, 10) <= batch»', 'true']],
  },
  'plain files are named by their batch': {
    seed: 177,
    needs: /sink: files/,
    edits: [['connectors/files/sink.ts', '«number(batch, 10)»', 'platform.uuid()']],
  },
  "fencing Kafka's last producer": {
    seed: 144,
    needs: /sink: topic.*producer/,
    edits: [['connectors/kafka/sink.ts', 'kafka.producer(«group»)', 'this.platform.uuid()']],
  },
  "the batch's number in Kafka": {
    seed: 718,
    needs: /sink: topic/,
    edits: [['connectors/kafka/sink.ts', '«last >= batch»', 'false']],
  },
};
