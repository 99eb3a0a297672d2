/**
 * The time zone that expressions are bound in. Any implicit cast may need it, so it is set around the whole of binding
 * rather than handed to every function. Binding never awaits, so no other request can see it. A kernel runs later, and
 * must keep the zone that it was bound in.
 */
import { UTC, type Zone } from '../columns/text/zone.ts';

let current = UTC;

export function sessionZone(): Zone {
  return current;
}

/** `bind` must be synchronous. */
export function inZone<T>(zone: Zone, bind: () => T): T {
  const outer = current;
  current = zone;
  try {
    return bind();
  } finally {
    current = outer;
  }
}
