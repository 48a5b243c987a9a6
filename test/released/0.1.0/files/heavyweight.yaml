version: 1
devices:
  - device: beplus
  - device: smi
    route: iviewx-api
  - device: shimmer
    # port: COM5
    heartRate: true
    rateHz: 256
