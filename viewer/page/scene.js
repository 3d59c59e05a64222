// What the 3D scene holds at one moment of the run.

const TRAIL_S = 4;
const MIN_ARROW_N = 2.5; // A smaller force gets no arrow.
const LONGEST_REST_MS = 500; // The longest wait between two redraws.
const MARGIN_M = 0.03; // How much the framed box grows beyond a point that leaves it.
const MOST_PATHS = 40;
const LAYERS = { "taught paths": "muted", "their spread": "hazard", "this run": "accent", "path ahead": "good", force: "bad", workcell: "warn" };
const scene = { dueAt: 0, work: null, hidden: new Set(), meshes: {} };

const shaded = once(({ vertices, faces }) => smoothed(chunks(vertices, 3), chunks(faces, 3)));
const decoded = once(({ vertices, normals, faces }) => {
  const bytes = (text) => Uint8Array.from(atob(text), (each) => each.charCodeAt(0)).buffer;
  return { vertices: new Float32Array(bytes(vertices)), normals: new Int8Array(bytes(normals)), faces: new Uint32Array(bytes(faces)) };
});
const layered = (layer, points, more) => ({ layer, points, mesh: tube(points), colour: theme(LAYERS[layer]), ...more });
const thick = (points, radius) => points.map((point) => [...point.slice(0, 3), radius]);

function bodiesAt(run, t) {
  const frames = run.views[0]?.bodies.length ? run.views : run.poses;
  const [before, after, share] = neighboursAt(frames, t);
  const later = chunks(after?.bodies ?? [], 7);
  return chunks(before?.bodies ?? [], 7).map((pose, i) => poseBetween(pose, later[i], share));
}

// A body that is not yet in use is parked under the table.
const isParked = (run, pose) => run.robot === "simulated" && pose[2] < -0.01;

// The robot and its objects. A link of an arm is drawn by its own meshes, if there are any.
function solids(run, bodies) {
  const { shapes, arm, bodies: names } = run.scenery;
  return bodies.flatMap((pose, index) => {
    const meshes = scene.meshes[arm]?.[names[index]];
    const parts = meshes ?? shapes.filter(({ body }) => body === index);
    return isParked(run, pose) ? [] : parts.map((part) => ({ mesh: (meshes ? decoded : shaded)(part), colour: part.colour, pose, solid: true }));
  });
}

function workcell({ scenery }, tool, objects) {
  const matches = (pattern, name) => new RegExp(`^${pattern.replace(/[.+^${}()|\\]/g, "\\$&").replaceAll("*", ".*").replaceAll("?", ".")}$`).test(name);
  return scenery.workcell.flatMap(({ frame, shape }) => {
    const poses = { base: [undefined], tool: [tool] }[frame] ?? Object.keys(objects).filter((name) => matches(frame, name)).map((name) => objects[name]);
    return poses.map((pose) => ({ layer: "workcell", mesh: shaded(shape), colour: theme("warn"), pose, opacity: scenery.shapes.length ? 0.1 : 0.3 }));
  });
}

// The pose of a skill's frame: where the run put it or will put it, or else at its object, or else
// where it was first demonstrated. Null if it depends on a tool pose that the run has not given.
function originOf(skill, t, objects) {
  const known = view.run?.origins.get(skill.name) ?? [];
  const object = objects[skill.follows];
  if (known.length) return known[Math.max(indexAt(known, t), 0)].origin;
  if (skill.laidOut || (skill.fromTool && view.run)) return null;
  return object ? (skill.turns ? object : [...object.slice(0, 3), 1, 0, 0, 0]) : skill.origin;
}

// The paths of the skills around the shown one, and that one's recordings, spread and subgoal.
function taught(t, objects, line) {
  const [current, { flow }] = [shownSkill(), view.task];
  if (!current) return [];
  const first = Math.max(flow.indexOf(current.id) - MOST_PATHS / 2, 0);
  const placed = (skill, things) => {
    const pose = !skill.laidOut && originOf(skill, t, objects);
    return pose ? things.map((thing) => ({ ...thing, pose })) : [];
  };
  const { centre, axes } = current.subgoal;
  const ends = BALL.points.map((point) => plus(centre, axes.map((row) => dot(row, point))));
  return [
    ...flow.slice(first, first + MOST_PATHS).map(skillById).flatMap((skill) => placed(skill, [layered("taught paths", thick(skill.path, 0.6 * line))])),
    ...placed(current, [
      ...current.curves.map(({ points }) => layered("taught paths", points[0].map((_, i) => [...points.map((column) => column[i]), 0.35 * line]))),
      layered("their spread", current.path, { opacity: 0.16 }),
      { layer: "their spread", mesh: smoothed(ends, BALL.faces), colour: theme("hazard"), opacity: 0.25 },
    ]),
  ];
}

// The tool's trail, its axes, the path ahead of it and the force on it, and the labels to show.
function atTheTool(run, t, tool, { objects, wrench }, line) {
  const trail = run.poses.slice(Math.max(indexAt(run.poses, t - TRAIL_S), 0), indexAt(run.poses, t) + 1).map((each) => each.tool);
  const ahead = chunks(lastAt(run.views, t)?.ahead ?? [], 3).slice(1);
  const sample = lastAt(run.samples, t);
  const force = rotated(tool, (sample && t - sample.t < LONGEST_GAP_S ? sample.force : wrench) ?? [0, 0, 0]);
  const newtons = Math.hypot(...force);
  const along = (share, radius) => [...plus(tool, force, (share * line * Math.min(30 + 1.5 * newtons, 90)) / newtons), radius * line];
  const arrow = newtons > MIN_ARROW_N ? [along(0, 1.8), along(0.72, 1.8), along(0.721, 5), along(1, 0)] : [];
  const unshaped = run.robot === "simulated" && run.scenery.shapes.length ? [] : Object.values(objects);
  const ball = smoothed(BALL.points.map((point) => plus([0, 0, 0], point, 6 * line)), BALL.faces);
  const axesAt = (pose) => AXIS_COLOURS.map((colour, i) => ({ colour, pose, mesh: tube(thick([[0, 0, 0], [0, 0, 0].with(i, 20 * line)], 0.8 * line)) }));
  const things = [
    layered("this run", thick([...trail, tool], line)),
    layered("path ahead", thick(ahead.length ? [tool, ...ahead] : [], line)),
    layered("force", arrow),
    ...[tool, ...unshaped].flatMap(axesAt),
    ...unshaped.map((pose) => ({ mesh: ball, colour: SKILL_COLOURS[3], pose, solid: true })),
  ];
  const labels = Object.entries(objects).filter(([, pose]) => !isParked(run, pose)).map(([text, point]) => ({ text, point }));
  if (arrow.length && !scene.hidden.has("force")) labels.push({ text: `${newtons.toFixed(0)} N`, point: arrow[3], style: "force" });
  return { things, labels };
}

// The box around the work, as [low, high] in m per axis. It only grows during a run, so that the
// camera stays still.
function boxAround(run, bodies) {
  if (scene.work?.run !== run || scene.work.task !== view.task) {
    scene.work = { run, task: view.task, poses: 0, box: [0, 1, 2].map(() => [Infinity, -Infinity]) };
    const objects = run?.poses[0].objects ?? {};
    const paths = view.task.flow.map(skillById).map((skill) => [originOf(skill, 0, objects), skill.path]);
    scene.work.first = [...paths.flatMap(([pose, path]) => (pose ? path.map((point) => transformed(pose, point)) : [])), ...Object.values(objects)];
    for (const { body, vertices } of run?.scenery.shapes ?? []) {
      if (bodies[body] && !isParked(run, bodies[body])) scene.work.first.push(...chunks(vertices, 3).map((point) => transformed(bodies[body], point)));
    }
  }
  const { box, poses, first } = scene.work;
  for (const point of [...first.splice(0), ...(run?.poses.slice(poses).map(({ tool }) => tool) ?? [])]) {
    if (run && isParked(run, point)) continue;
    box.forEach((extent, i) => {
      if (point[i] < extent[0]) extent[0] = point[i] - MARGIN_M;
      if (point[i] > extent[1]) extent[1] = point[i] + MARGIN_M;
    });
  }
  scene.work.poses = run?.poses.length ?? 0;
  return box.map((extent) => (Number.isFinite(extent[0]) ? extent : [-0.3, 0.3]));
}

// Puts each label above its point, or higher where another is in the way.
function drawLabels(labels, camera) {
  const [taken, { clientWidth, clientHeight }] = [[], $("#world")];
  $("#labels").replaceChildren(...labels.flatMap(({ text, point, style }) => {
    let [x, y] = onScreen(point, camera) ?? [-1, -1];
    const half = textWidth(text, 12, 600) / 2 + 9;
    if (x < 0 || x > clientWidth || y < 0 || y > clientHeight) return [];
    x = clamp(x, half, clientWidth - half);
    while (taken.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 20)) y -= 20;
    taken.push({ x, y, half });
    return [html("span", { class: style, style: `left: ${x}px; top: ${Math.max(y - 22, 22)}px` }, text)];
  }));
}

function drawLayers(things) {
  const names = Object.keys(LAYERS).filter((name) => things.some(({ layer, mesh }) => layer === name && mesh.faces.length));
  const toggle = (name) => ({ target }) => {
    target.ariaPressed = scene.hidden.delete(name) || !scene.hidden.add(name);
    lastInputs.delete("scene");
  };
  whenChanged("layers", [String(names)], () => $("#layers").replaceChildren(...names.map((name) =>
    html("button", { style: `--colour: var(--${LAYERS[name]})`, "aria-pressed": String(!scene.hidden.has(name)), "data-key": name, onclick: toggle(name) }, name))));
}

// Draws the scene at time `t`. Drawing takes at most a third of the browser's time, so that the
// buttons respond even with no graphics card.
function drawScene(t) {
  const [began, { clientWidth, clientHeight }] = [performance.now(), $("#world")];
  if (!gl || began < scene.dueAt || !view.task?.flow || !clientWidth) return;
  const run = view.run?.poses.length ? view.run : null;
  whenChanged("scene", [view.task, run, t, shownSkill(), orbit.moves, clientWidth, clientHeight, scene.meshes], () => {
    const [before, after, share] = run ? neighboursAt(run.poses, t) : [{ objects: {} }];
    const bodies = run ? bodiesAt(run, t) : [];
    const box = boxAround(run, bodies);
    const camera = cameraOn(box);
    const line = 1.5 * orbit.metresPerPixel;
    const tool = run && poseBetween(before.tool, after.tool, share);
    const { things: marks, labels } = run ? atTheTool(run, t, tool, before, line) : { things: [], labels: [] };
    const things = [...(run ? [...solids(run, bodies), ...workcell(run, tool, before.objects)] : []), ...taught(t, before.objects, line), ...marks];
    const step = 10 ** Math.round(Math.log10(Math.max(...box.map(([low, high]) => high - low)) / 8));
    const height = run?.scenery.shapes.length ? 0 : Math.min(box[2][0], box[2][0] < 0.5 ? 0 : Infinity);
    $("#world").things = things.filter(({ layer, mesh }) => mesh.faces.length && !scene.hidden.has(layer));
    drawThings($("#world").things, camera, { step, centre: [...box.slice(0, 2).map(([low, high]) => (low + high) / 2), height] });
    drawLabels(labels, camera);
    drawLayers(things);
    scene.dueAt = Infinity;
    requestAnimationFrame(() => (scene.dueAt = performance.now() + Math.min(2 * (performance.now() - began) - 40, LONGEST_REST_MS)));
  });
}

if (!gl) $("#stage").append(html("p", { class: "empty" }, "This browser has no WebGL, so it cannot show the scene."));
