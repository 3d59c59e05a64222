types:
  motor: {grasp: [0, 0, 0.015, 0, 1, 0, 0], mass: 0.2}
storages:
  rack:
    pose: [0.45, -0.2, 0.03]
    places: [[0, 0, 0], [0.06, 0, 0], [0.12, 0, 0], [0.18, 0, 0]]
    holds: motor  # Or so it should. Someone may have taken the first few.
  housings:
    places: [[0.4, 0.15, 0.04], [0.58, 0.22, 0.04, 0.9397, 0, 0, 0.342]]
steps:
  - gripper: close
  - touch: {in: rack, shown: touch.csv}
  - pick: motor
  - insert: {into: housings/2, shown: insert.csv, shown_into: housings/1}
