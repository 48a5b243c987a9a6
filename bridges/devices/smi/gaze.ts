import type { Channel } from "../../../core/stream/channels.js";

/** NaN stands for what the tracker does not send. Gaze is (0, 0) in a blink. */
export interface Eye {
  gazeX: number;
  gazeY: number;
  diameter: number;
  positionX: number;
  positionY: number;
  positionZ: number;
}

export interface GazeSample {
  trackerMicroseconds: number;
  left: Eye;
  right: Eye;
  planeNumber: number;
}

export const UNSEEN_EYE: Readonly<Eye> = {
  gazeX: NaN,
  gazeY: NaN,
  diameter: NaN,
  positionX: NaN,
  positionY: NaN,
  positionZ: NaN,
};

const SIDES = ["left", "right"] as const;

/** The layout of LSL's own SMI app, which existing analysis code expects. */
export function gazeChannels(diameterUnit: string): Channel[] {
  const perAxis = (name: string, type: string, axes: string, unit: string): Channel[] =>
    SIDES.flatMap((eye) =>
      [...axes].map((axis) => ({ label: `${name}_${axis}_${eye}`, type: type + axis, unit, eye })),
    );
  return [
    ...perAxis("Screen", "Screen", "XY", "pixels"),
    ...SIDES.map((eye) => ({
      label: `Diameter_${eye}`,
      type: "Diameter",
      unit: diameterUnit,
      eye,
    })),
    ...perAxis("EyePosition", "Position", "XYZ", "millimeters"),
    { label: "PlaneNumber", type: "Flag", eye: "both" },
  ];
}

const CHANNEL_COUNT = gazeChannels("").length;

export function gazeValues(samples: readonly GazeSample[], swapEyes: boolean): Float32Array {
  const values = new Float32Array(samples.length * CHANNEL_COUNT);
  samples.forEach((sample, index) => {
    const left = swapEyes ? sample.right : sample.left;
    const right = swapEyes ? sample.left : sample.right;
    // prettier-ignore
    const row = [
      left.gazeX, left.gazeY, right.gazeX, right.gazeY,
      left.diameter, right.diameter,
      left.positionX, left.positionY, left.positionZ,
      right.positionX, right.positionY, right.positionZ,
      sample.planeNumber,
    ];
    values.set(row, index * CHANNEL_COUNT);
  });
  return values;
}
