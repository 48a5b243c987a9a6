import type { StreamStatus } from "../../recorder/types.js";
import type { DashboardState, DeviceState, StreamState } from "./state.js";
import { amount, counted, trueRate } from "./wording.js";

type Facts = Pick<DashboardState, "devices" | "streams" | "takes">;
type Described = Pick<StreamState, "name" | "host" | "nominalRateHz">;

/** The one among `all` that is this stream. Of twins none is taken, as it may be the other's. */
export function counterpart<Other extends Described>(
  stream: Described,
  all: readonly Other[] = [],
): Other | undefined {
  const [one, twin] = all.filter(
    ({ name, host, nominalRateHz }) =>
      name === stream.name && host === stream.host && nominalRateHz === stream.nominalRateHz,
  );
  return twin ? undefined : one;
}

/** A device's main stream, unless another on the network could be mistaken for it. */
export function streamOfDevice(
  { bridge }: DeviceState,
  { streams }: Facts,
): StreamState | undefined {
  const [one, twin] = streams.filter(({ name }) => name === bridge?.streams[0]?.name);
  return twin ? undefined : one;
}

/**
 * A stream's rate and loss in words, for every place that shows them. As in the quality report, a
 * bridge's clock fit gives the rate where there is one. During a recording, loss is that of the file.
 */
export function streamFigures(
  facts: Facts,
  stream: StreamState | StreamStatus,
): { rate: string; loss: string; hasLoss: boolean } {
  if (stream.holdsMarkers || stream.nominalRateHz === 0)
    return { rate: "–", loss: "–", hasLoss: false };
  const { isActive, status } = facts.takes.session ?? {};
  const [found, recorded] =
    "label" in stream
      ? [stream, isActive ? counterpart(stream, status?.streams) : undefined]
      : [counterpart(stream, facts.streams), stream];
  const device = found && facts.devices.find((each) => streamOfDevice(each, facts) === found);
  const rate = trueRate(
    device?.bridge?.timing?.trueRateHz ?? found?.live?.rateHz ?? recorded?.effectiveRateHz,
  );
  const { gaps, gapSeconds } = recorded ?? found?.live ?? {};
  if (!gaps) return { rate, loss: gaps === 0 ? "no gaps" : "–", hasLoss: false };
  const decimals = (gapSeconds ?? 0) < 1 ? 2 : 1;
  return {
    rate,
    loss: `${counted(gaps, "gap")}, ${amount(gapSeconds, decimals, "s")}`,
    hasLoss: true,
  };
}
