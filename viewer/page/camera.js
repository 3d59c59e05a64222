// The scene's camera, which orbits the work. It frames that until the user moves it.

const FOCAL = 3; // The distance of the screen, in half its heights.
const HOME = { azimuth: -1.8, elevation: 0.42, zoom: 1, pan: [0, 0, 0] };
const orbit = { ...HOME, moves: 0 };

function moveOrbit(changes) {
  Object.assign(orbit, changes, { moves: orbit.moves + 1 });
  Object.assign(orbit, { elevation: clamp(orbit.elevation, -0.1, 1.55), zoom: clamp(orbit.zoom, 0.05, 8) });
}

function axesOf({ azimuth, elevation }) {
  const ahead = [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)].map((part) => -part);
  const right = unit(cross(ahead, [0, 0, 1]));
  return { ahead, right, up: cross(right, ahead) };
}

// The camera for a box of [low, high] in m per axis. From its home it just sees all of the box.
function cameraOn(box) {
  const [centre, home] = [box.map(([low, high]) => (low + high) / 2), axesOf(HOME)];
  const aspect = $("#world").clientWidth / $("#world").clientHeight;
  const corners = box[0].flatMap((x) => box[1].flatMap((y) => box[2].map((z) => plus([x, y, z], centre, -1))));
  const needed = (corner) => FOCAL * Math.max(Math.abs(dot(corner, home.right)) / aspect, Math.abs(dot(corner, home.up))) - dot(corner, home.ahead);
  const [axes, distance] = [axesOf(orbit), 1.06 * orbit.zoom * Math.max(...corners.map(needed))];
  orbit.metresPerPixel = (2 * distance) / FOCAL / $("#world").clientHeight;
  return { ...axes, distance, focal: FOCAL, eye: plus(plus(centre, orbit.pan), axes.ahead, -distance) };
}

// Where a point is on the canvas, in pixels. Null if it is behind the camera.
function onScreen(point, { eye, right, up, ahead }) {
  const [seen, { clientWidth, clientHeight }] = [plus(point, eye, -1), $("#world")];
  const scale = (FOCAL * clientHeight) / 2 / dot(seen, ahead);
  return scale > 0 ? [clientWidth / 2 + scale * dot(seen, right), clientHeight / 2 - scale * dot(seen, up)] : null;
}

const turnOrbit = (x, y) => moveOrbit({ azimuth: orbit.azimuth - x / 150, elevation: orbit.elevation + y / 150 });
function panOrbit(x, y) {
  const { right, up } = axesOf(orbit);
  moveOrbit({ pan: plus(plus(orbit.pan, right, -x * orbit.metresPerPixel), up, y * orbit.metresPerPixel) });
}

// One pointer turns the scene, or with Shift or another button pans it. Two pinch and pan.
const pointers = new Map();
$("#world").onpointerdown = (down) => {
  const id = down.pointerId;
  pointers.set(id, [down.clientX, down.clientY]);
  whileDragged(down, ({ clientX, clientY }) => {
    const [[x, y], other] = [pointers.get(id), [...pointers].find(([each]) => each !== id)?.[1]];
    pointers.set(id, [clientX, clientY]);
    if (!other) return (down.shiftKey || down.button ? panOrbit : turnOrbit)(clientX - x, clientY - y);
    panOrbit((clientX - x) / 2, (clientY - y) / 2);
    moveOrbit({ zoom: (orbit.zoom * Math.hypot(x - other[0], y - other[1])) / Math.hypot(clientX - other[0], clientY - other[1]) });
  }, () => pointers.delete(id));
};
$("#world").oncontextmenu = (event) => event.preventDefault();
$("#world").onkeydown = onKeys(
  { ArrowLeft: [-20, 0, 1], ArrowRight: [20, 0, 1], ArrowUp: [0, -20, 1], ArrowDown: [0, 20, 1], "+": [0, 0, 0.8], "-": [0, 0, 1.25] },
  ([x, y, factor]) => {
    turnOrbit(x, y);
    moveOrbit({ zoom: orbit.zoom * factor });
  },
);
onWheel($("#world"), (event) => moveOrbit({ zoom: orbit.zoom * Math.exp(event.deltaY / 700) }));
$("#frame").onclick = () => moveOrbit(HOME);
