import type { VNode } from "preact";
import { chosenStreams } from "../../checklist.js";
import type { SensorState } from "../../state.js";
import { mainStreams } from "../../streams/main-streams.js";
import { useForm } from "../forms.js";
import { Badge, CHECK_TONES, Card } from "../parts/layout.js";
import { Readiness } from "../parts/readiness.js";
import { FilterFields, SpanField } from "../plot/display.js";
import { HeadMap } from "../plot/head-map.js";
import { LivePlot, overviewTracks } from "../plot/live-plot.js";
import { GazeChart, SpectrumChart } from "../plot/small-charts.js";
import { NoStreams } from "./streams.js";
import type { ViewProps } from "./view.js";

const MAX_TRACKS = 5;
const TITLES = { eeg: "Electrodes", gsr: "Skin", pulse: "Pulse", gaze: "Gaze" };
const STATE_WORDS = { passed: "good", pending: "measuring", warning: "check", failed: "poor" };

function SensorCard({ sensor, source }: { sensor: SensorState; source?: string }): VNode {
  const { kind, state, text } = sensor;
  const figure = "figure" in sensor ? sensor.figure : undefined;
  return (
    <Card
      title={TITLES[kind] + (source ? ` of ${source}` : "")}
      class={kind}
      aside={<Badge tone={CHECK_TONES[state]}>{figure ?? STATE_WORDS[state]}</Badge>}
    >
      {kind === "eeg" && <HeadMap electrodes={sensor.electrodes} />}
      {kind === "gaze" && <GazeChart {...sensor} />}
      <small>
        {text}{" "}
        {kind === "eeg" &&
          (sensor.hasContact
            ? "Based on the signal and the device's contact check."
            : "Based on the signal.")}
      </small>
    </Card>
  );
}

/** For fitting the sensors, before a recording. */
export function ParticipantView({ state }: ViewProps): VNode {
  const chosen = chosenStreams(state.streams, useForm("recording").values);
  const plotted = mainStreams(chosen.filter(({ holdsMarkers }) => !holdsMarkers)).slice(
    0,
    MAX_TRACKS,
  );
  const sensors = chosen.flatMap(({ id }) =>
    state.sensors.filter(({ streamId }) => streamId === id),
  );
  const sourceOf = (sensor: SensorState) =>
    sensors.some((other) => other !== sensor && other.kind === sensor.kind)
      ? chosen.find(({ id }) => id === sensor.streamId)?.label
      : undefined;
  const cards = (...kinds: SensorState["kind"][]) =>
    kinds.flatMap((kind) =>
      sensors
        .filter((sensor) => sensor.kind === kind)
        .map((sensor) => (
          <SensorCard key={kind + sensor.streamId} sensor={sensor} source={sourceOf(sensor)} />
        )),
    );
  const spectra = sensors.flatMap((sensor) =>
    sensor.kind === "eeg" && sensor.spectrum ? (
      <Card
        key={sensor.streamId}
        title={sourceOf(sensor) ? `Spectrum of ${sourceOf(sensor)}` : "Spectrum"}
        aside={<small>median, unfiltered</small>}
      >
        <SpectrumChart {...sensor.spectrum} />
      </Card>
    ) : (
      []
    ),
  );
  if (chosen.length === 0) return <NoStreams />;
  return (
    <>
      <Readiness state={state}>
        <a class="button primary" href="#record">
          Go to Record
        </a>
      </Readiness>
      <div class="fitting">
        <div class="side">
          {cards("eeg")}
          {spectra}
        </div>
        <div class="side">
          <section class="card plots" aria-label="Signals">
            <div class="toolbar">
              <SpanField />
              <FilterFields />
            </div>
            <LivePlot label="the participant" tracks={overviewTracks(plotted)} />
          </section>
        </div>
        <div class="side">{cards("gaze", "gsr", "pulse")}</div>
      </div>
    </>
  );
}
