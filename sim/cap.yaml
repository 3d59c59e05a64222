# Four skills that were taught one at a time, and no order: the robot finds one.
repertoire: [grasp, reorient, attach, drop]
goal: cap=peg
