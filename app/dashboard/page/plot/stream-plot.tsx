import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { StreamDetails, StreamState } from "../../state.js";
import { counted, rate } from "../../wording.js";
import { useAnswer } from "../api.js";
import { formOf, type Form } from "../forms.js";
import { useWatched } from "../live.js";
import { Action } from "../parts/action.js";
import { Checkbox, SelectField, type Choices } from "../parts/fields.js";
import { Badge, Card, Figures, Message } from "../parts/layout.js";
import { tabStore, toggled, useStore } from "../store.js";
import { FilterFields, SpanField } from "./display.js";
import { LivePlot } from "./live-plot.js";
import type { Scale, Scope } from "./scope.js";

type Channel = StreamDetails["channels"][number];

interface PlotChoice {
  scale: Scale;
  /** Indices. Default: the signal channels. */
  channels?: number[];
}

const MAX_LANES = 256;
const USUAL_LANES = 64;
const SCALES: Choices<Scale> = [
  ["each", "Fit each channel"],
  ["shared", "Same for all"],
  ...[0.1, 1, 5, 20, 50, 100, 200, 500, 1000, 5000].map(
    (each) => [each, `${each} units per channel`] as const,
  ),
];

/** By the stream's label. */
const choices = tabStore<[string, PlotChoice][]>("plot-choices", []);

function useChoice({ label }: StreamState): Form<PlotChoice> {
  const all = new Map(useStore(choices));
  const choice = all.get(label) ?? { scale: "each" };
  return formOf(choice, (changes) => choices.set([...all.set(label, { ...choice, ...changes })]));
}

function signalChannels(channels: readonly Channel[]): number[] {
  const all = channels.map((_, index) => index);
  const signals = all.filter((index) => channels[index]!.isSignal);
  return (signals.length > 0 ? signals : all).slice(0, USUAL_LANES);
}

function heightOf(lanes: number): number {
  return Math.round(lanes * Math.min(Math.max(420 / lanes, 14), 96)) + 44;
}

function download(blob: Blob | null | undefined, name: string): void {
  if (!blob) throw new Error("There is no plot to save. Choose a channel.");
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function ChannelChoice(props: {
  channels: readonly Channel[];
  shown: number[];
  disabled: boolean;
  show: (channels: number[]) => void;
}): VNode {
  const { channels, shown, disabled, show } = props;
  return (
    <details>
      <summary>
        Channels: {shown.length} of {channels.length}
      </summary>
      <fieldset disabled={disabled} aria-label="Channels">
        <div class="buttons">
          <button onClick={() => show(channels.map((_, index) => index))}>All</button>
          <button onClick={() => show([])}>None</button>
        </div>
        <div class="channels">
          {channels.map(({ label }, index) => (
            <Checkbox
              label={label}
              value={shown.includes(index)}
              onChange={(isOn) => show(toggled(shown, index, isOn).sort((a, b) => a - b))}
            />
          ))}
        </div>
      </fieldset>
    </details>
  );
}

function Traces({ stream, channels }: { stream: StreamState; channels: Channel[] }): VNode {
  const { values: choice, change, bind } = useChoice(stream);
  const [isPaused, setPaused] = useState(false);
  const scope = useRef<Scope | undefined>(undefined);
  const { id: streamId, label, nominalRateHz } = stream;
  const { scale } = choice;
  const shown = (choice.channels ?? signalChannels(channels))
    .filter((index) => index < channels.length)
    .slice(0, MAX_LANES);
  const lanes = shown.map((index) => ({ ...channels[index]!, index }));
  const tracks = [{ streamId, rateHz: nominalRateHz, channels: lanes }];
  const snapshot = async (): Promise<void> => {
    const time = new Date().toLocaleString("sv");
    const name = `${label} ${time}`.replace(/[^\p{L}\p{N}-]+/gu, "_");
    download(
      lanes.length > 0 ? await scope.current?.snapshot(`${label}, ${time}`) : null,
      `${name}.png`,
    );
  };
  return (
    <>
      <div class="toolbar">
        <SpanField disabled={isPaused} />
        <FilterFields disabled={isPaused} />
        <SelectField label="Scale" choices={SCALES} {...bind("scale")} />
        <button onClick={() => setPaused(!isPaused)}>{isPaused ? "Resume" : "Pause"}</button>
        <Action run={snapshot}>Save PNG</Action>
        {isPaused && <Badge tone="warn">Only the plot is paused.</Badge>}
      </div>
      {lanes.length > 0 && (
        <LivePlot
          {...{ label, tracks, scale, isPaused }}
          heightPx={heightOf(lanes.length)}
          scopeRef={scope}
        />
      )}
      <ChannelChoice
        {...{ channels, shown }}
        disabled={isPaused}
        show={(indices) => change({ channels: indices })}
      />
    </>
  );
}

function Header({ facts, xml }: StreamDetails): VNode {
  return (
    <details>
      <summary>Header</summary>
      <Figures items={facts} />
      <pre tabIndex={0}>
        {xml.includes("\n\t") ? xml : xml.replace(/(<\/[^>]+>)(?=<)/g, "$1\n")}
      </pre>
    </details>
  );
}

export function StreamPlot({ stream }: { stream: StreamState }): VNode {
  const { id, label, live, format, channelCount, nominalRateHz } = stream;
  useWatched([id]);
  const asked = live?.connections ? { id } : undefined;
  const { value: details, failure } = useAnswer("stream.details", asked, live?.connections);
  const isDead = !stream.holdsMarkers && (live?.state === "silent" || live?.state === "lost");
  const aside = isDead ? (
    <Badge tone="bad">No data</Badge>
  ) : (
    <span class="quiet">
      {counted(channelCount, "channel")}, {rate(nominalRateHz)}
      {live?.isEmulated && ", emulated"}
    </span>
  );
  const whyNoPlot =
    format === "string"
      ? "This stream contains text. Its markers are shown in the plots of the other streams."
      : details?.channels.length === 0 &&
        "This stream has too many channels to plot, but it can be recorded.";
  return (
    <Card title={label} aside={aside} tone={isDead ? "bad" : undefined}>
      <Message tone="bad" text={failure} />
      <Message tone="wait" text={!details && !failure && "Connecting…"} />
      {details && whyNoPlot && <p class="quiet">{whyNoPlot}</p>}
      {details && !whyNoPlot && <Traces stream={stream} channels={details.channels} />}
      {details && <Header {...details} />}
    </Card>
  );
}
