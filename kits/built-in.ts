// The two kits of the MAMEM project, as kit files, so that `kit --print` gives a start for one's own.
const SHIMMER = `  - device: shimmer
    # port: COM5
    heartRate: true
`;

export const BUILT_IN_KITS = new Map([
  [
    "heavyweight",
    `version: 1
devices:
  - device: beplus
  - device: smi
    route: iviewx-api
${SHIMMER}    rateHz: 256
`,
  ],
  [
    "lightweight",
    `version: 1
devices:
  - device: emotiv
    # compensation: clock-fit   # the default, per-second, harms SSVEP and coherence
  - device: smi
    route: mygaze-api
    emulate:
      rateHz: 30
${SHIMMER}`,
  ],
]);
