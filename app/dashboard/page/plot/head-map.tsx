import type { VNode } from "preact";
import type { Electrode } from "../../state.js";
import { Badge, type Tone } from "../parts/layout.js";
import { electrodePlace } from "../../electrode-places.js";

const TONES: Record<Electrode["status"], Tone> = {
  good: "good",
  unknown: "wait",
  hum: "warn",
  "fair contact": "warn",
  "poor contact": "bad",
  noisy: "bad",
  clipped: "bad",
  flat: "bad",
  missing: "bad",
};
const RADIUS = 100;

/** Good electrodes are discs, doubtful ones rings, and bad ones squares, so nothing rests on colour. */
export function HeadMap({ electrodes }: { electrodes: readonly Electrode[] }): VNode {
  const all = electrodes.map((each) => ({ ...each, place: electrodePlace(each.label) }));
  const placed = all.filter(({ place }) => place);
  const size = placed.length > 24 ? 8.6 : 12;
  // Where no electrode lies far out, the others may spread.
  const reach = Math.max(0.8, ...placed.map(({ place }) => Math.hypot(place!.x, place!.y)));
  const spread = reach > 0.85 ? RADIUS : 1.16 * RADIUS;
  return (
    <>
      {placed.length > 0 && (
        <svg
          class="head-map"
          viewBox="-122 -122 244 232"
          role="group"
          aria-label="Head map, seen from above with the nose up"
        >
          <path class="head" d="M-13 -106L0 -120L13 -106M-106 -16q-16 16 0 32M106 -16q16 16 0 32" />
          <circle class="head" r={RADIUS + 7} />
          {placed.map(({ label, status, place }) => {
            const tone = TONES[status];
            return (
              <g
                key={label}
                class={`electrode ${tone}`}
                role="img"
                aria-label={`${label}: ${status}`}
                transform={`translate(${spread * place!.x} ${-spread * place!.y})`}
              >
                <title>{`${label}: ${status}`}</title>
                <rect
                  x={-size}
                  y={-size}
                  width={2 * size}
                  height={2 * size}
                  rx={tone === "bad" ? 2 : size}
                />
                <text font-size={size * (label.length > 3 ? 0.62 : 0.76)}>{label.slice(0, 5)}</text>
              </g>
            );
          })}
        </svg>
      )}
      <ul class="plain chips">
        {all
          .filter(({ place }) => !place)
          .map(({ label, status }) => (
            <li title={status}>
              <Badge tone={TONES[status]}>{label}</Badge>
            </li>
          ))}
      </ul>
    </>
  );
}
