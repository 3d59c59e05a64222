// Points and poses. A point is x, y, z in m. A pose is x, y, z, qw, qx, qy, qz.

const plus = (a, b, factor = 1) => [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const unit = (vector) => plus([0, 0, 0], vector, 1 / (Math.hypot(...vector) || 1));
const chunks = (numbers, size) => Array.from({ length: numbers.length / size }, (_, i) => numbers.slice(size * i, size * (i + 1)));

function rotated(pose, vector) {
  const twice = plus([0, 0, 0], cross(pose.slice(4), vector), 2);
  return plus(plus(vector, twice, pose[3]), cross(pose.slice(4), twice));
}
const transformed = (pose, point) => plus(pose, rotated(pose, point));

// Interpolates from pose `a` (share 0) to pose `b` (share 1), along the shorter rotation.
function poseBetween(a, b, share) {
  const sign = Math.sign([3, 4, 5, 6].reduce((sum, i) => sum + a[i] * b[i], 0)) || 1;
  const mixed = a.map((value, i) => value + share * ((i < 3 ? 1 : sign) * b[i] - value));
  const size = Math.hypot(...mixed.slice(3));
  return mixed.map((value, i) => (i < 3 ? value : value / size));
}

// The items before and after the time `t`, and the share of the time between them that has passed.
function neighboursAt(items, t) {
  const index = Math.max(indexAt(items, t), 0);
  const [before, after = before] = items.slice(index, index + 2);
  return [before, after, after === before ? 0 : clamp((t - before.t) / (after.t - before.t), 0, 1)];
}

// The triangles that join `rings` rings of `sides` points each.
function ringFaces(rings, sides) {
  return Array.from({ length: Math.max(rings - 1, 0) * sides }, (_, here) => {
    const next = here - (here % sides) + ((here + 1) % sides);
    return [[here, next, here + sides], [next, next + sides, here + sides]];
  }).flat();
}
const ring = (sides) => Array.from({ length: sides }, (_, side) => [Math.cos, Math.sin].map((part) => part((2 * Math.PI * side) / sides)));

const BALL = {
  points: Array.from({ length: 11 }, (_, row) => (Math.PI * row) / 10).flatMap((down) => ring(20).map(([x, y]) => [x * Math.sin(down), y * Math.sin(down), -Math.cos(down)])),
  faces: ringFaces(11, 20),
};

// A mesh around a line whose points are x, y, z and a radius, in m.
function tube(points, sides = 12) {
  const [vertices, normals, around] = [[], [], ring(sides)];
  let [across, second] = [unit([0.3, 0.8, 0.5]), [0, 0, 0]];
  points.forEach((point, index) => {
    const along = unit(plus(points[Math.min(index + 1, points.length - 1)], points[Math.max(index - 1, 0)], -1));
    if (Math.hypot(...cross(along, across)) > 1e-6) across = cross((second = unit(cross(along, across))), along);
    for (const [x, y] of around) {
      const normal = plus(plus([0, 0, 0], across, x), second, y);
      normals.push(...normal);
      vertices.push(...plus(point, normal, point[3]));
    }
  });
  return { vertices, normals, faces: ringFaces(points.length, sides).flat() };
}

// A mesh of these triangles, shaded smoothly except across an edge of more than about 40°.
function smoothed(points, faces) {
  const normals = faces.map(([a, b, c]) => cross(plus(points[b], points[a], -1), plus(points[c], points[a], -1)));
  const [directions, meeting] = [normals.map(unit), points.map(() => [])];
  faces.forEach((face, index) => face.forEach((corner) => meeting[corner].push(index)));
  const normalAt = (corner, own) =>
    unit(meeting[corner].filter((other) => dot(directions[own], directions[other]) > 0.77).reduce((sum, other) => plus(sum, normals[other]), [0, 0, 0]));
  return {
    vertices: faces.flat().flatMap((corner) => points[corner]),
    normals: faces.flatMap((face, own) => face.flatMap((corner) => normalAt(corner, own))),
    faces: faces.flat().map((_, index) => index),
  };
}
