import type { Clock } from "../core/clock.js";
import type { WallClock } from "../core/formats/xdf/file-header.js";

export function readWallClock(clock: Clock): WallClock {
  const [lslSeconds, now] = [clock.nowSeconds(), new Date()];
  const eastMinutes = -now.getTimezoneOffset();
  const local = new Date(now.getTime() + eastMinutes * 60_000).toISOString().slice(0, -1);
  const zone = new Date(Math.abs(eastMinutes) * 60_000).toISOString().slice(11, 16);
  return {
    lslSeconds,
    localTime: `${local}${eastMinutes < 0 ? "-" : "+"}${zone}`,
    timeZone: Intl.DateTimeFormat().resolvedOptions().timeZone,
  };
}
