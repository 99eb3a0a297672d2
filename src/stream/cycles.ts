import { listStreams } from '../catalog/streams.ts';
import { locationOf, type TableDefinition } from '../connectors/definition.ts';
import { optionsOf, streamingRole } from '../connectors/table-options.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Checkpoint } from './checkpoint.ts';
import { withCheckpoints } from './lookup.ts';

type Link = Pick<Checkpoint, 'name' | 'definition'>;

/**
 * Streams that are not running count too, since they can be resumed. The stream is in the catalog by now, so of two
 * STARTs that would close a cycle together, at least one sees the other.
 */
export async function checkNoCycle(platform: Platform, stream: Link): Promise<void> {
  const placeOf = (table: TableDefinition) =>
    table.kind === 'managed' ? locationOf(table, platform.config) : (table.files?.base ?? table.id);
  const reads = ({ definition }: Link) => definition.sources.map(placeOf);
  const sources = reads(stream);
  if (!stream.definition.sources.some(canBeSink)) return;
  const entries = (await listStreams(platform)).filter(({ name }) => name !== stream.name);
  const unvisited = new Set((await withCheckpoints(platform, entries)).map(({ checkpoint }) => checkpoint));

  const chains: Link[][] = [[stream]];
  for (const chain of chains) {
    const written = placeOf(chain[chain.length - 1].definition.sink);
    if (sources.includes(written)) throw cycle(chain);
    for (const other of unvisited) {
      if (!reads(other).includes(written)) continue;
      unvisited.delete(other);
      chains.push([...chain, other]);
    }
  }
}

const canBeSink = (table: TableDefinition) => table.kind === 'managed' || streamingRole(optionsOf(table)) === 'sink';

function cycle([{ name, definition }, ...others]: readonly Link[]): HeadraceError {
  const through = others.map((other) => `, through stream "${other.name}"`).join('');
  const remedy = others.length > 0 ? `Use another sink, or DROP STREAM ${others[0].name}.` : 'Use another sink.';
  const message = `Stream "${name}" would read what it writes to table "${definition.sink.name}"${through}.`;
  return new HeadraceError('INVALID_ARGUMENT', `${message} ${remedy}`);
}
