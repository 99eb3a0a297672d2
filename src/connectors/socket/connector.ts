/** External tables over a TCP server that sends lines: `'format'='socket'`. */
import { HeadraceError } from '../../errors.ts';
import type { Options } from '../../options.ts';
import type { Connector } from '../connector.ts';
import { optionsOf } from '../table-options.ts';
import { LineDecoder } from './line-decoder.ts';
import { type Address, SocketSource } from './source.ts';

const LAST_PORT = 65_535;
const HOST = /^(?:[\w.-]{1,253}|[\da-f.]*:[\da-f.]*:[\da-f:.]*)$/i;

export const socketConnector: Connector = {
  define(table, options) {
    if (table.partitionBy.length > 0) {
      const message = `Table "${table.name}" is a socket, which has no partitions. Remove PARTITIONED BY.`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    }
    addressOf(options);
    new LineDecoder(table.columns, options);
    return table;
  },

  scan(_, { name }) {
    const message = `Table "${name}" is a socket, which keeps no rows to query.`;
    throw new HeadraceError('UNSUPPORTED', `${message} START STREAM from it into a managed table, and query that.`);
  },

  source(platform, table, scope) {
    const options = optionsOf(table);
    return new SocketSource(platform, addressOf(options), new LineDecoder(table.columns, options), scope);
  },
};

function addressOf(options: Options): Address {
  const host = options.required('host', 'localhost').trim();
  if (!HOST.test(host)) throw options.invalid('host', "must be a host name or an IP address, with no scheme or 'port'");
  const port = options.required('port', '8888').trim();
  if (!/^[1-9]\d*$/.test(port) || Number(port) > LAST_PORT) throw options.invalid('port', `must be 1 to ${LAST_PORT}`);
  return { host, port: Number(port) };
}
