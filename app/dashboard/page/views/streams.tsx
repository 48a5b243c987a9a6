import type { VNode } from "preact";
import { mainStreams } from "../../streams/main-streams.js";
import { rate } from "../../wording.js";
import { Checkbox } from "../parts/fields.js";
import { Card } from "../parts/layout.js";
import { StreamPlot } from "../plot/stream-plot.js";
import { tabStore, toggled, useStore } from "../store.js";
import type { ViewProps } from "./view.js";

const MAX_PLOTS = 12;
const USUAL_PLOTS = 3;

/** Labels. Null until the user has chosen. */
const plotted = tabStore<string[] | null>("plotted", null);

export function NoStreams(): VNode {
  return (
    <p class="quiet">
      No streams were found on the network. Start a kit under <a href="#devices">Devices</a>, or
      start any program that sends an LSL stream.
    </p>
  );
}

export function StreamsView({ state: { streams } }: ViewProps): VNode {
  const labels =
    useStore(plotted) ??
    mainStreams(streams)
      .slice(0, USUAL_PLOTS)
      .map(({ label }) => label);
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
