"""Paths and subgoals for RViz."""

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..leaves import Cycle
from ..model import Task

POINTS_PER_S = 8
ACTIVE = ColorRGBA(r=1.0, g=0.6, b=0.0, a=0.9)
WAITING = ColorRGBA(r=0.2, g=0.5, b=0.9, a=0.5)


def markers(task: Task, cycle: Cycle, base_frame: str) -> MarkerArray:
    """Markers for the path, subgoal and name of the running skill, and of each skill of the flow
    that has a fixed path and a known frame."""
    attempt = cycle.attempt
    known = [s for s in task.flow if s.motion.fixed_path and cycle.state.anchors.knows(s.frame)]
    origins = {skill: cycle.state.anchors.origin(skill.frame) for skill in known}
    if attempt is not None:
        origins[attempt.skill] = attempt.origin

    found = [Marker(action=Marker.DELETEALL)]
    for skill, origin in origins.items():
        chart, states = skill.chart(origin), skill.path.states
        rows = np.linspace(
            0, len(states) - 1, round(POINTS_PER_S * skill.path.duration_s) + 2
        ).astype(int)
        points = [Point(x=x, y=y, z=z) for x, y, z, *_ in map(chart.pose, states[rows])]
        size = float(2 / np.linalg.svd(skill.subgoal.whitener[:, :3], compute_uv=False).mean())
        path = Marker(ns="paths", type=Marker.LINE_STRIP, points=points, scale=Vector3(x=0.003))
        subgoal = Marker(ns="subgoals", type=Marker.SPHERE, scale=Vector3(x=size, y=size, z=size))
        name = Marker(
            ns="names", type=Marker.TEXT_VIEW_FACING, text=skill.name, scale=Vector3(z=0.015)
        )
        subgoal.pose.position = name.pose.position = points[-1]
        for marker in (path, subgoal, name):
            marker.id, marker.header.frame_id = skill.id, base_frame
            marker.color = ACTIVE if attempt is not None and skill is attempt.skill else WAITING
            found.append(marker)
    return MarkerArray(markers=found)
