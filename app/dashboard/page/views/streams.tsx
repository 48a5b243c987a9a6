import type { VNode } from "preact";
import type { StreamState } from "../../state.js";
import { rate } from "../../wording.js";
import { Checkbox } from "../parts/fields.js";
import { Card } from "../parts/layout.js";
import { StreamPlot } from "../plot/stream-plot.js";
import { tabStore, toggled, useStore } from "../store.js";
import type { ViewProps } from "./view.js";

const MAX_PLOTS = 12;
const USUAL_PLOTS = 3;
const LEAST_SIGNAL_HZ = 20;

/** Labels. Null until the user has chosen. */
const plotted = tabStore<string[] | null>("plotted", null);

/** The widest signals. A bridge names its lesser streams after its main one. */
function likelyLabels(streams: readonly StreamState[]): string[] {
  return streams
    .filter(({ format, nominalRateHz }) => format !== "string" && nominalRateHz >= LEAST_SIGNAL_HZ)
    .filter(({ name }) => !streams.some((other) => name.startsWith(`${other.name}-`)))
    .sort(
      (a, b) =>
        Number(b.type === "EEG") - Number(a.type === "EEG") || b.channelCount - a.channelCount,
    )
    .slice(0, USUAL_PLOTS)
    .map(({ label }) => label);
}

export function NoStreams(): VNode {
  return (
    <p class="quiet">
      No stream is on the network. Start a kit under <a href="#devices">Devices</a>, or any program
      that publishes on LSL.
    </p>
  );
}

export function StreamsView({ state: { streams } }: ViewProps): VNode {
  const labels = useStore(plotted) ?? likelyLabels(streams);
  const shown = labels.flatMap((label) => streams.filter((stream) => stream.label === label));
  return (
    <div class="columns list-first">
      <Card title="On the network">
        {streams.length === 0 && <NoStreams />}
        <ul class="plain streams">
          {streams.map(({ id, label, type, channelCount, nominalRateHz }) => (
            <li key={id}>
              <Checkbox
                label={label}
                value={labels.includes(label)}
                disabled={!labels.includes(label) && shown.length >= MAX_PLOTS}
                onChange={(isOn) => plotted.set(toggled(labels, label, isOn))}
              />
              <small>
                {type && `${type} · `}
                <span class="unbroken">
                  {channelCount} ch · {rate(nominalRateHz)}
                </span>
              </small>
            </li>
          ))}
        </ul>
      </Card>
      <div class="stack">
        {shown.slice(0, MAX_PLOTS).map((stream) => (
          <StreamPlot key={stream.id} stream={stream} />
        ))}
        {shown.length === 0 && streams.length > 0 && <p class="quiet">Tick a stream to see it.</p>}
      </div>
    </div>
  );
}
