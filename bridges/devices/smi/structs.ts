// The structs of the vendor's libraries, with natural alignment.
import type { Eye, GazeSample } from "./gaze.js";

/** myGaze's lacks the plane number and the padding after it. */
export const SAMPLE_BYTES = { "iviewx-api": 112, "mygaze-api": 104 } as const;
export type LibraryRoute = keyof typeof SAMPLE_BYTES;
export const SYSTEM_INFO_BYTES = 32;

/** What the bridge hands to its decoder. A sample's struct is followed by its age in seconds. */
export const LANE = { datagram: 0, systemInfo: 1, sample: 2 } as const;
export const AGE_BYTES = 8;

const [LEFT_OFFSET, RIGHT_OFFSET, PLANE_OFFSET] = [8, 56, 104];

const DEVICES = new Map([
  [1, { model: "RED", isRemote: true }],
  [2, { model: "RED-m", isRemote: true }],
  [3, { model: "Hi-Speed", isRemote: false }],
  [4, { model: "MRI", isRemote: false }],
  [5, { model: "HED", isRemote: false }],
  [8, { model: "REDn", isRemote: true }],
]);

export interface TrackerInfo {
  /** 0 if the tracker does not say. */
  rateHz: number;
  model?: string;
  diameterUnit: "millimeters" | "pixels";
}

export function parseSystemInfo(bytes: Buffer, route: LibraryRoute): TrackerInfo {
  const device =
    route === "mygaze-api"
      ? { model: "myGaze", isRemote: true }
      : DEVICES.get(bytes.readInt32LE(28));
  return {
    rateHz: bytes.readInt32LE(0),
    model: device?.model,
    diameterUnit: device?.isRemote ? "millimeters" : "pixels",
  };
}

export function trackerMicrosecondsOf(bytes: Buffer): number {
  return Number(bytes.readBigInt64LE(0));
}

export function parseSampleStruct(bytes: Buffer, route: LibraryRoute): GazeSample {
  const eyeAt = (offset: number): Eye => {
    const field = (index: number): number => bytes.readDoubleLE(offset + 8 * index);
    return {
      gazeX: field(0),
      gazeY: field(1),
      diameter: field(2),
      positionX: field(3),
      positionY: field(4),
      positionZ: field(5),
    };
  };
  return {
    trackerMicroseconds: trackerMicrosecondsOf(bytes),
    left: eyeAt(LEFT_OFFSET),
    right: eyeAt(RIGHT_OFFSET),
    planeNumber: route === "iviewx-api" ? bytes.readInt32LE(PLANE_OFFSET) : 0,
  };
}
