storages:
  tray:
    grid: {count: [2, 2], pitch: [0.08, 0.12], first: [-0.04, -0.06, 0.021]}
    tracked: true
steps:
  - for_each: part*
    steps:
      - skill: {task: one, objects: {part: each}, into: tray/free, shown_into: tray/1}
