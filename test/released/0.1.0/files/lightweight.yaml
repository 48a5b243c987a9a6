version: 1
devices:
  - device: emotiv
  - device: smi
    route: mygaze-api
    emulate:
      rateHz: 30
  - device: shimmer
    # port: COM5
    heartRate: true
