// Draws lit meshes on a floor with a grid, with WebGL. Plotly's 3D rebuilds a mesh whenever it moves,
// which is too slow for an arm's, and cannot be given normals.

const gl = $("#world").getContext("webgl2", { stencil: true, alpha: false });
const [LIT, SHADOW, FLOOR] = [0, 1, 2];

const VERTEX_SHADER = `#version 300 es
  in vec3 point, normal;
  uniform vec3 position, eye, right, up, ahead;
  uniform vec4 turn, lens;
  uniform highp int mode;
  uniform float floorHeight;
  out vec3 place, facing;
  vec3 turned(vec3 v) { return v + 2. * cross(turn.yzw, cross(turn.yzw, v) + turn.x * v); }
  void main() {
    place = position + turned(point);
    facing = turned(normal);
    if (mode == ${SHADOW}) place -= max(place.z - floorHeight, 0.) * vec3(.12, -.2, 1.);
    vec3 seen = (place - eye) * mat3(right, up, ahead);
    gl_Position = vec4(seen.xy * lens.xy, seen.z - 2. * lens.z, seen.z);
  }`;
const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  in vec3 place, facing;
  uniform vec3 eye, right, up, ahead, position, gridColour;
  uniform vec4 colour, lens;
  uniform highp int mode;
  out vec4 pixel;
  float lines(vec2 at) {
    vec2 gap = abs(fract(at - .5) - .5) / fwidth(at);
    return 1. - min(min(gap.x, gap.y), 1.);
  }
  void main() {
    pixel = colour;
    if (mode == ${FLOOR}) {
      float grid = max(.4 * lines(place.xy / lens.w), .9 * lines(place.xy / (5. * lens.w)));
      pixel = vec4(mix(colour.rgb, gridColour, grid), 1. - smoothstep(6., 18., distance(place, position) / lens.w));
    } else if (mode == ${LIT}) {
      vec3 back = normalize(eye - place), n = normalize(facing), lamp = normalize(.8 * up - .45 * right - .6 * ahead);
      if (dot(n, back) < -.2) n = -n;
      float light = .42 + .1 * n.z + .4 * max(dot(n, lamp), 0.) + .12 * max(dot(n, back), 0.);
      pixel.rgb = mix(colour.rgb, vec3(.5), .12) * light + .16 * pow(max(dot(n, normalize(lamp + back)), 0.), 40.);
    }
  }`;

const program = gl?.createProgram();
if (gl) {
  for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  ["point", "normal"].forEach((name, index) => gl.bindAttribLocation(program, index, name));
  gl.linkProgram(program);
  gl.useProgram(program);
}

const locations = {};
function setUniforms(values) {
  for (const [name, value] of Object.entries(values)) {
    const location = (locations[name] ??= gl.getUniformLocation(program, name));
    if (name === "mode") gl.uniform1i(location, value);
    else gl[`uniform${value.length ?? 1}fv`](location, [value].flat());
  }
}
const rgb = (colour) => [...(colour.length < 7 ? colour.replace(/\w/g, "$&$&") : colour).matchAll(/\w\w/g)].map((hex) => parseInt(hex, 16) / 255);

// The buffers of each mesh that was drawn in the last frame. A mesh has flat arrays of `vertices`,
// `normals` and `faces`.
let uploaded = new Map();

function upload({ vertices, normals, faces }) {
  const array = gl.createVertexArray();
  gl.bindVertexArray(array);
  const buffers = [new Float32Array(vertices), new Float32Array(normals), new Uint32Array(faces)].map((data, index) => {
    const [buffer, target] = [gl.createBuffer(), index < 2 ? gl.ARRAY_BUFFER : gl.ELEMENT_ARRAY_BUFFER];
    gl.bindBuffer(target, buffer);
    gl.bufferData(target, data, gl.STATIC_DRAW);
    if (index < 2) gl.enableVertexAttribArray(index);
    if (index < 2) gl.vertexAttribPointer(index, 3, gl.FLOAT, false, 0, 0);
    return buffer;
  });
  return { array, buffers };
}

const FLOOR_MESH = { vertices: [-40, -40, 0, 40, -40, 0, 40, 40, 0, -40, 40, 0], normals: Array(12).fill(1), faces: [0, 1, 2, 0, 2, 3] };

// Draws one frame. Each thing has a `mesh`, a `colour`, and perhaps a `pose` and an `opacity`. One
// that is `solid` casts a shadow, and the others shine faintly through what hides them.
function drawThings(things, { eye, right, up, ahead, focal, distance }, floor) {
  const [width, height] = ["clientWidth", "clientHeight"].map((key) => Math.round(gl.canvas[key] * devicePixelRatio));
  if (gl.canvas.width !== width || gl.canvas.height !== height) Object.assign(gl.canvas, { width, height });
  const before = uploaded;
  uploaded = new Map();
  const draw = ({ mesh, colour, pose = [0, 0, 0, 1, 0, 0, 0], opacity = 1 }, mode, more = {}) => {
    if (!uploaded.has(mesh)) uploaded.set(mesh, before.get(mesh) ?? upload(mesh));
    setUniforms({ mode, position: pose.slice(0, 3), turn: pose.slice(3), colour: [...rgb(colour), opacity], ...more });
    gl.bindVertexArray(uploaded.get(mesh).array);
    gl.drawElements(gl.TRIANGLES, mesh.faces.length, gl.UNSIGNED_INT, 0);
  };

  gl.viewport(0, 0, width, height);
  gl.depthMask(true);
  gl.clearColor(...rgb(theme("sky")), 1);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT | gl.STENCIL_BUFFER_BIT);
  gl.enable(gl.BLEND);
  gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
  setUniforms({ eye, right, up, ahead, floorHeight: floor.centre[2], lens: [(focal * height) / width, focal, distance / 50, floor.step] });

  gl.disable(gl.DEPTH_TEST);
  draw({ mesh: FLOOR_MESH, colour: theme("floor"), pose: [...floor.centre, 1, 0, 0, 0] }, FLOOR, { gridColour: rgb(theme("grid")) });
  gl.enable(gl.STENCIL_TEST); // So that no pixel is shaded twice.
  gl.stencilFunc(gl.EQUAL, 0, 255);
  gl.stencilOp(gl.KEEP, gl.KEEP, gl.INCR);
  for (const thing of things) if (thing.solid) draw(thing, SHADOW, { colour: [0, 0, 0.05, 0.14] });
  gl.disable(gl.STENCIL_TEST);

  gl.enable(gl.DEPTH_TEST);
  const [opaque, clear] = [things.filter(({ opacity }) => !opacity), things.filter(({ opacity }) => opacity)];
  for (const thing of opaque) draw(thing, LIT);
  gl.depthMask(false);
  for (const thing of clear) draw(thing, LIT);
  gl.depthFunc(gl.GREATER);
  for (const thing of opaque) if (!thing.solid) draw({ ...thing, opacity: 0.22 }, LIT);
  gl.depthFunc(gl.LESS);

  for (const [mesh, { array, buffers }] of before) {
    if (uploaded.has(mesh)) continue;
    for (const buffer of buffers) gl.deleteBuffer(buffer);
    gl.deleteVertexArray(array);
  }
}
