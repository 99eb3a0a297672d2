/** The `timeZone` option, of files and of the functions that read and write their formats. */
import { UTC, type Zone, zoneNamed } from '../columns/text/zone.ts';
import type { Options } from '../options.ts';

/** The zone of timestamps that are written without one. */
export function zoneOption(options: Options, fallback = UTC): Zone {
  const id = options.text('timeZone');
  const zone = id === undefined ? fallback : zoneNamed(id);
  if (zone) return zone;
  throw options.invalid(
    'timeZone',
    "is no time zone. Give a region such as 'Europe/Paris', or an offset such as '+05:30'",
  );
}
