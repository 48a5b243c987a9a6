import type { VNode } from "preact";
import { TIMING_TYPE } from "../../../../core/stream/stream-kinds.js";
import type { StreamStatus } from "../../../../recorder/types.js";
import type { DashboardState, TakeState } from "../../state.js";
import { counterpart, streamFigures } from "../../stream-figures.js";
import { mainStreams } from "../../streams/main-streams.js";
import { counted, roughly, size, stopwatch } from "../../wording.js";
import { useWatched } from "../live.js";
import { Card, Figures, Icon, type Tone } from "../parts/layout.js";
import { FilterFields, SpanField } from "../plot/display.js";
import { LivePlot, overviewTracks } from "../plot/live-plot.js";
import type { ViewProps } from "./view.js";

const MAX_TRACKS = 5;

interface Health {
  name: string;
  tone: Tone;
  text: string;
  /** A fault of its sensors. */
  detail?: string;
}

function healthOf(stream: StreamStatus, state: DashboardState): Health {
  const { name, holdsMarkers, samples } = stream;
  if (stream.state === "connecting") return { name, tone: "wait", text: "connecting" };
  if (stream.stampFaults.length > 0) return { name, tone: "bad", text: "bad time stamps" };
  if (stream.hasEnded) return { name, tone: "wait", text: `ended, ${counted(samples, "marker")}` };
  if (stream.state !== "recording") return { name, tone: "bad", text: "no data" };
  if (stream.clock === "foreign" || stream.clock === "unsynchronized")
    return { name, tone: "warn", text: "clock not synchronized" };
  if (holdsMarkers || stream.nominalRateHz === 0)
    return { name, tone: "good", text: counted(samples, holdsMarkers ? "marker" : "sample") };
  const { rate, loss, hasLoss } = streamFigures(state, stream);
  const id = counterpart(stream, state.streams)?.id;
  const fault = state.sensors.find((sensor) => sensor.streamId === id && sensor.state === "failed");
  const tone = hasLoss || fault ? "warn" : "good";
  return { name, tone, text: hasLoss ? loss : rate, detail: fault?.text };
}

function Streams({ state, take: { status } }: ViewProps & { take: TakeState }): VNode {
  const streams = status?.streams ?? [];
  const missing = (status?.phase === "recording" ? status.missing : []).map((name): Health => ({
    name,
    tone: "bad",
    text: "not found",
  }));
  const all = streams.map((stream) => ({ ...healthOf(stream, state), type: stream.type }));
  const listed = all
    .filter(({ type, tone }) => type !== TIMING_TYPE || tone !== "good")
    .sort((a, b) => a.name.localeCompare(b.name));
  const others = all.length - listed.length;
  return (
    <Card title="Streams in the file" class="health">
      <ul class="plain" tabIndex={0} aria-label="State of each stream">
        {[...missing, ...listed].map(({ name, tone, text, detail }) => (
          <li>
            <Icon tone={tone} />
            <span class="name" title={name}>
              {name}
            </span>
            <span class={tone === "good" ? "quiet" : `figure ${tone}`}>{text}</span>
            {detail && <small>{detail}</small>}
          </li>
        ))}
        {others > 0 && (
          <li class="quiet">
            <Icon tone="good" />
            <span class="name">{counted(others, "timing stream")}</span>
          </li>
        )}
      </ul>
    </Card>
  );
}

/** All of a running recording, on one screen. */
export function Monitor({ state, take }: ViewProps & { take: TakeState }): VNode {
  const { status, durationSeconds, path } = take;
  const recorded = state.streams.filter(({ name, host }) =>
    status ? status.streams.some((each) => each.name === name && each.host === host) : false,
  );
  const plotted = mainStreams(recorded.filter(({ holdsMarkers }) => !holdsMarkers)).slice(
    0,
    MAX_TRACKS,
  );
  useWatched(plotted.map(({ id }) => id));
  const { latest, beganHostSeconds } = state.markers;
  const secondsLeft = status?.diskSecondsLeft;
  return (
    <div class="monitor">
      <section class="card plots" aria-label="Signals">
        <div class="toolbar">
          <SpanField />
          <FilterFields />
        </div>
        <LivePlot
          label="the recording"
          tracks={overviewTracks(plotted)}
          originSeconds={beganHostSeconds}
        />
      </section>
      <div class="side">
        <section class="card" aria-label="File">
          <Figures
            items={[
              durationSeconds
                ? ["Stops at", stopwatch(durationSeconds)]
                : ["Size", size(status?.writtenBytes)],
              ["Free space", size(state.freeBytes)],
              ["Enough for", secondsLeft ? roughly(secondsLeft) : "–"],
            ]}
          />
          <small class="name" title={path}>
            {path.split("/").at(-1)}
          </small>
        </section>
        <Streams state={state} take={take} />
        <Card title="Latest markers" class="latest">
          <ul class="plain">
            {latest.map(({ text, elapsedSeconds }) => (
              <li>
                <time>{stopwatch(elapsedSeconds)}</time>
                <span class="name" title={text}>
                  {text}
                </span>
              </li>
            ))}
            {latest.length === 0 && <li class="quiet">None yet.</li>}
          </ul>
        </Card>
      </div>
    </div>
  );
}
