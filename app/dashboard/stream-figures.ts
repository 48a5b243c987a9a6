import type { DashboardState } from "./state.js";
import { amount, counted, trueRate } from "./wording.js";

/**
 * A stream's rate and loss in words, for every place that shows them. As in the quality report, a
 * bridge's clock fit gives the rate where there is one. During a recording, loss is that of the file.
 */
export function streamFigures(
  { devices, streams, takes }: Pick<DashboardState, "devices" | "streams" | "takes">,
  name: string,
  host?: string,
): { rate: string; loss: string; hasLoss: boolean } {
  const isIt = (stream: { name: string; host: string }) =>
    stream.name === name && (host ?? stream.host) === stream.host;
  const timing = devices.find(({ bridge }) => bridge?.streams[0]?.name === name)?.bridge?.timing;
  const recorded = takes.session?.isActive
    ? takes.session.status?.streams.findLast(isIt)
    : undefined;
  const found = streams.find(isIt);
  const measured = recorded ?? found;
  if (measured && (measured.holdsMarkers || measured.nominalRateHz === 0))
    return { rate: "–", loss: "–", hasLoss: false };
  const rate = trueRate(timing?.trueRateHz ?? found?.live?.rateHz ?? recorded?.effectiveRateHz);
  const { gaps, gapSeconds } = recorded ?? found?.live ?? {};
  if (!gaps) return { rate, loss: gaps === 0 ? "no gaps" : "–", hasLoss: false };
  const decimals = (gapSeconds ?? 0) < 1 ? 2 : 1;
  return {
    rate,
    loss: `${counted(gaps, "gap")}, ${amount(gapSeconds, decimals, "s")}`,
    hasLoss: true,
  };
}
