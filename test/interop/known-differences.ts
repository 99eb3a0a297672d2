export const KNOWN = {};
