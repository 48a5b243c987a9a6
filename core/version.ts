/**
 * The version of driftlock, as in package.json. It is written into stream headers, recordings and
 * reports.
 */
export const VERSION = "0.1.0";
