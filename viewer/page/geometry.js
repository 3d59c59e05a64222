// Points and poses. A point is x, y, z in m. A pose is x, y, z, qw, qx, qy, qz.

const plus = (a, b, factor = 1) => [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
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
  return [before, after, after === before ? 0 : Math.min(Math.max((t - before.t) / (after.t - before.t), 0), 1)];
}

// A mesh around a line whose points are x, y, z and a radius, in m.
function tube(points, sides = 10) {
  const [vertices, faces] = [[], []];
  let across = [0.3, 0.8, 0.5];
  points.forEach((point, index) => {
    const along = unit(plus(points[Math.min(index + 1, points.length - 1)], points[Math.max(index - 1, 0)], -1));
    const second = unit(cross(along, across));
    if (Math.hypot(...second)) across = cross(second, along);
    for (let side = 0; side < sides; side++) {
      const [angle, here, next] = [(2 * Math.PI * side) / sides, index * sides + side, index * sides + ((side + 1) % sides)];
      vertices.push(plus(plus(point, across, point[3] * Math.cos(angle)), second, point[3] * Math.sin(angle)));
      if (index) faces.push([here - sides, next - sides, here], [next - sides, next, here]);
    }
  });
  return { vertices, faces };
}
