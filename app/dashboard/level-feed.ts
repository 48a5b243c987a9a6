import {
  AttentionSwitch,
  LEVEL_LABEL,
  POOR_SIGNAL_LABEL,
  isUsable,
  type LevelReading,
  type SwitchState,
} from "../../analysis/attention/level.js";
import { UserError } from "../../core/errors.js";
import type { Outlet } from "../../core/lsl/transport.js";
import type { NumberValues, SampleBlock } from "../../core/stream/samples.js";
import type { Context } from "./context.js";
import type { LevelState } from "./state.js";
import type { Tap } from "./streams/tap.js";
import { openTextOutlet, pushText } from "./text-outlet.js";

const SWITCH_STREAM = "Attention-switch";
/** Readings come once a second. */
const STALE_SECONDS = 3.5;

/** Follows a headset's attention level, and publishes each crossing of the threshold on LSL. */
export class LevelFeed {
  private readonly attentionSwitch: AttentionSwitch;
  private reading: LevelReading | undefined;
  private lastSwitch: SwitchState | undefined;
  private switches = 0;

  private constructor(
    private readonly context: Context,
    readonly source: { streamId: string; tap: Tap },
    readonly threshold: number,
    readonly outlet: Outlet,
  ) {
    this.attentionSwitch = new AttentionSwitch(threshold);
    source.tap.listeners.add(this.receive);
  }

  static async open(
    context: Context,
    source: LevelFeed["source"],
    threshold: number,
  ): Promise<LevelFeed> {
    if (!source.tap.status().hasAttention) {
      const { name } = source.tap.header;
      throw new UserError(
        `"${name}" has no channel "${LEVEL_LABEL}". Choose the headset's summary.`,
      );
    }
    const outlet = await openTextOutlet(context.transport, SWITCH_STREAM, { threshold });
    return new LevelFeed(context, source, threshold, outlet);
  }

  status(): LevelState {
    const { reading, threshold, lastSwitch, switches } = this;
    const shared = { streamId: this.source.streamId, threshold, lastSwitch, switches };
    if (!reading || this.context.transport.clock.nowSeconds() - reading.seconds > STALE_SECONDS)
      return { ...shared, level: null, signal: "none" };
    if (!isUsable(reading)) return { ...shared, level: null, signal: "poor contact" };
    return { ...shared, level: reading.level, signal: "good" };
  }

  close(): Promise<void> {
    this.source.tap.listeners.delete(this.receive);
    return this.outlet.close();
  }

  private readonly receive = ({ stampsSeconds, values }: SampleBlock<NumberValues>): void => {
    const { tap } = this.source;
    const valueOf = (label: string, sample: number) => {
      const channel = tap.channelIndex(label);
      return channel < 0 ? undefined : values[sample * tap.channels.length + channel];
    };
    stampsSeconds.forEach((seconds, sample) => {
      const level = valueOf(LEVEL_LABEL, sample) ?? 0;
      this.reading = { seconds, level, poorSignal: valueOf(POOR_SIGNAL_LABEL, sample) };
      const event = this.attentionSwitch.push(this.reading);
      if (!event) return;
      pushText(this.outlet, event.state, event.seconds);
      this.lastSwitch = event.state;
      this.switches++;
    });
    this.context.publish();
  };
}
