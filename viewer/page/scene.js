// The whole scene in 3D, at one moment of the run.

const METRES_PER_NEWTON = 0.005;
const MIN_ARROW_N = 2.5; // A smaller force gets no arrow.
const TRAIL_S = 4;
const LONGEST_REST_MS = 500; // The longest wait between two redraws.
const MOST_PATHS = 40;
const hasWebGl = Boolean(document.createElement("canvas").getContext("webgl"));
const scene = { dueAt: 0, held: false, box: null };

const columns = (points, keys = "xyz") => Object.fromEntries([...keys].map((key, i) => [key, points.map((point) => point?.[i] ?? null)]));
const lineTrace = (name, lines, line, more = {}) => ({
  type: "scatter3d", mode: "lines", name, ...columns(lines.flatMap((points) => [...points, null])), line, hoverinfo: "skip", ...more,
});
const meshTrace = (name, { vertices, faces }, more) => ({
  type: "mesh3d", name, ...columns(vertices), ...columns(faces, "ijk"), hoverinfo: "skip", visible: faces.length > 0,
  lighting: { ambient: 0.72, diffuse: 0.5, specular: 0.05, fresnel: 0, facenormalsepsilon: 0 }, ...more,
});

function bodiesAt(run, t) {
  const frames = run.views[0]?.bodies.length ? run.views : run.poses;
  const [before, after, share] = neighboursAt(frames, t);
  const later = chunks(after?.bodies ?? [], 7);
  return chunks(before?.bodies ?? [], 7).map((pose, i) => poseBetween(pose, later[i], share));
}

// One mesh of all bodies at time `t`, in the base frame.
function solids(run, t) {
  const [bodies, vertices, faces, facecolor] = [bodiesAt(run, t), [], [], []];
  for (const shape of bodies.length ? run.shapes : []) {
    const points = chunks(shape.vertices, 3).map((point) => transformed(bodies[shape.body], point));
    if (points.every((point) => point[2] <= 0) && run.robot === "simulated") continue; // A body not yet in use is parked under the table.
    for (const face of chunks(shape.faces, 3)) faces.push(face.map((index) => index + vertices.length)), facecolor.push(shape.colour);
    vertices.push(...points);
  }
  return { vertices, faces, facecolor };
}

// The pose of a skill's frame: where the run put it or will put it, or else at its object, or else
// where it was first demonstrated. Null if it depends on a tool pose that the run has not given.
function originOf(skill, t, objects) {
  const known = view.run?.origins.get(skill.name) ?? [];
  const object = objects[skill.follows];
  if (known.length) return known[Math.max(indexAt(known, t), 0)].origin;
  if (skill.fromTool && view.run) return null;
  return object ? (skill.turns ? object : [...object.slice(0, 3), 1, 0, 0, 0]) : skill.origin;
}

function taughtTraces(t, objects) {
  const [current, { flow }] = [shownSkill(), view.task];
  const first = Math.max(flow.indexOf(current.id) - MOST_PATHS / 2, 0);
  const inBase = (skill, points) => {
    const origin = !skill.laidOut && originOf(skill, t, objects);
    return origin ? points.map((point) => [...transformed(origin, point), point[3]]) : [];
  };
  const paths = flow.slice(first, first + MOST_PATHS).map(skillById).map((skill) => inBase(skill, skill.path));
  const demonstrated = current.curves.map(({ points }) => inBase(current, points[0].map((_, i) => points.map((column) => column[i]))));
  return [
    lineTrace("taught paths", [...paths, ...demonstrated], { color: theme("muted"), width: 2 }),
    meshTrace("their spread", tube(inBase(current, current.path)), { color: SKILL_COLOURS[1], opacity: 0.15, showlegend: true }),
  ];
}

function runTraces(run, t) {
  const [before, after, share] = neighboursAt(run.poses, t);
  const [tool, index] = [poseBetween(before.tool, after.tool, share), indexAt(run.poses, t)];
  const trail = run.poses.slice(Math.max(indexAt(run.poses, t - TRAIL_S), 0), index + 1).map((each) => each.tool);
  const ahead = chunks(run.views[indexAt(run.views, t)]?.ahead ?? [], 3);
  const sample = run.samples[indexAt(run.samples, t)];
  const force = rotated(tool, (sample && t - sample.t < 0.25 ? sample.force : before.wrench) ?? [0, 0, 0]);
  const newtons = Math.hypot(...force);
  const along = (share, radius) => [...plus(tool, force, (share * Math.min(0.05 + METRES_PER_NEWTON * newtons, 0.3)) / newtons), radius];
  const arrow = newtons > MIN_ARROW_N ? [along(0, 0.005), along(0.7, 0.005), along(0.701, 0.015), along(1, 0)] : [];
  const axes = [[0.07, 0, 0], [0, 0.07, 0], [0, 0, 0.07]].map((end) => [tool, transformed(tool, end)]);
  const marks = [...Object.entries(before.objects), ...(arrow.length ? [[`${newtons.toFixed(0)} N`, arrow[3]]] : [])];
  const body = solids(run, t);
  return [
    meshTrace("bodies", body, { facecolor: body.facecolor, flatshading: true, opacity: 0.55 }),
    lineTrace("this run", [[...trail, tool]], { color: theme("accent"), width: 6 }),
    lineTrace("path ahead", [ahead.length ? [tool, ...ahead.slice(1)] : []], { color: theme("good"), width: 6 }),
    lineTrace("tool", axes, { color: AXIS_COLOURS.flatMap((colour) => [colour, colour, colour]), width: 7 }, { showlegend: false }),
    meshTrace("force", tube(arrow), { color: theme("bad"), showlegend: true }),
    {
      type: "scatter3d", mode: "markers+text", name: "objects", ...columns(marks.map(([, pose]) => pose)), showlegend: false, hoverinfo: "skip",
      text: marks.map(([name]) => plainText(name)), textposition: "bottom center", textfont: { color: theme("text"), size: 13 },
      marker: { size: marks.map((_, i) => (i < Object.keys(before.objects).length ? 9 : 4)), color: SKILL_COLOURS[3] },
    },
  ];
}

// The scene's bounds, as [low, high] in m per axis. They only grow during a run, so that the camera
// stays still.
function boxAround(traces) {
  if (scene.box?.run !== view.run) scene.box = { run: view.run, extents: [0, 1, 2].map(() => [Infinity, -Infinity]) };
  for (const trace of traces.filter(({ name }) => name !== "force")) {
    scene.box.extents.forEach((extent, i) => {
      for (const value of trace["xyz"[i]]) {
        if (value !== null && value < extent[0] + 0.02) extent[0] = value - 0.08;
        if (value !== null && value > extent[1] - 0.02) extent[1] = value + 0.08;
      }
    });
  }
  const extents = scene.box.extents.map((extent) => (Number.isFinite(extent[0]) ? [...extent] : [-0.5, 0.5]));
  if (view.run?.robot === "simulated" && view.run.shapes.length) extents[2][0] = 0;
  return extents;
}

// Draws the scene at time `t`. Drawing takes at most a third of the browser's time, so that the
// buttons respond even on a slow machine.
function drawScene(t) {
  const began = performance.now();
  if (!hasWebGl || scene.held || began < scene.dueAt || !view.task?.tree) return;
  whenChanged("scene", [view.task, view.run, view.run?.poses.length > 0, t, shownSkill()], () => {
    const run = view.run?.poses.length ? view.run : null;
    const traces = [...taughtTraces(t, run ? neighboursAt(run.poses, t)[0].objects : {}), ...(run ? runTraces(run, t) : [])];
    const extents = boxAround(traces);
    const longest = Math.max(...extents.map(([low, high]) => high - low));
    const [xaxis, yaxis, zaxis] = extents.map((range, i) => ({
      range, title: { text: "" }, showticklabels: false, showspikes: false, zeroline: false, dtick: 0.1,
      showgrid: false, showbackground: i === 2, backgroundcolor: theme("floor"),
    }));
    const aspectratio = Object.fromEntries(extents.map(([low, high], i) => ["xyz"[i], (high - low) / longest]));
    plot($("#world"), traces, {
      margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept", showlegend: true, legend: { orientation: "h", y: 0, yanchor: "bottom" },
      scene: { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio, hovermode: false, camera: { eye: { x: 0.5, y: -1.35, z: 0.5 }, center: { z: -0.08 } } },
    });
    scene.dueAt = Infinity;
    requestAnimationFrame(() => (scene.dueAt = performance.now() + Math.min(2 * (performance.now() - began) - 30, LONGEST_REST_MS)));
  });
}

// A redraw would break off a drag of the camera.
$("#world").addEventListener("pointerdown", () => (scene.held = true), true);
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(() => (scene.held = false), 50));
if (!hasWebGl) $("#world").append(html("p", { class: "muted" }, "This browser has no WebGL, so it cannot show the scene."));
