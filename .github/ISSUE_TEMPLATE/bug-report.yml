name: Bug report
description: A device, a recording or a command does not work as it should
labels: [bug]
body:
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: Include the command that you ran, and what it printed.
    validations:
      required: true
  - type: input
    id: devices
    attributes:
      label: Devices
      description: Each model, its firmware or the version of its software, and how it is connected.
  - type: textarea
    id: bundle
    attributes:
      label: The report from driftlock doctor
      description: |
        With your devices on, run `driftlock doctor my-kit.yaml --bundle report.zip`, and drag `report.zip` here.
        It holds the versions, the diagnosis, your kit and a few seconds of what each device sent, but no password or credential.

        **A capture holds the wearer's signals, and this page is public.** Wear the devices yourself, or leave them
        on the table. The file also names your computer and its addresses, folders, devices and streams.
        Without a kit, `driftlock doctor --bundle report.zip` captures nothing.
  - type: checkboxes
    id: consent
    attributes:
      label: Signals
      options:
        - label: What I attach holds nobody's signals without their consent.
          required: true
