// The pannable, zoomable surface that the task graph is drawn on.

const NODE_HEIGHT = 26;
const canvas = { x: 8, y: 8, scale: 1, dragged: false };

const nodeWidth = (label) => Math.ceil(textWidth(label, 13, 600)) + 38;

// Draws a skill as a box, with its sign or its status before its name.
function drawNode({ x, y, width, skill }) {
  const attributes = {
    class: "node skill", transform: `translate(${x} ${y - NODE_HEIGHT / 2})`, tabindex: 0,
    "data-skill": skill.id, "data-sign": "skill", "data-key": `graph ${skill.id}`,
    onclick: () => canvas.dragged || choose(skill.id), onkeydown: onEnter(() => choose(skill.id)),
    onfocus: ({ target }) => target.matches(":focus-visible") && reveal(target),
  };
  return svg("g", attributes,
    svg("rect", { width, height: NODE_HEIGHT, rx: 6 }),
    svg("circle", { class: "dot", r: 5, cx: 1, cy: 2 }),
    svg("g", { class: "sign", transform: "translate(6 5)" }),
    svg("text", { class: "label", x: 28, y: 17.5 }, starred(skill)));
}

function moveCanvas(changes) {
  Object.assign(canvas, changes);
  $("#canvas > g").setAttribute("transform", `translate(${canvas.x} ${canvas.y}) scale(${canvas.scale})`);
}

function zoom(factor, x = $("#canvas").clientWidth / 2, y = $("#canvas").clientHeight / 2) {
  const scale = clamp(canvas.scale * factor, 0.1, 3);
  const grown = scale / canvas.scale;
  moveCanvas({ scale, x: x - (x - canvas.x) * grown, y: y - (y - canvas.y) * grown });
}

// Fits the drawing to the canvas, but never makes it too small to read.
function fit() {
  const [box, { clientWidth, clientHeight }] = [$("#canvas > g").getBBox(), $("#canvas")];
  const scale = clamp(Math.min((clientWidth - 16) / box.width, (clientHeight - 16) / box.height), 0.5, 1.1);
  if (box.width && clientWidth) moveCanvas({ scale, x: 8 - box.x * scale, y: 8 - box.y * scale });
}

$("#canvas").onpointerdown = (down) => {
  const from = { x: canvas.x - down.clientX, y: canvas.y - down.clientY };
  canvas.dragged = false;
  whileDragged(down, (event) => {
    canvas.dragged ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
    if (canvas.dragged) moveCanvas({ x: from.x + event.clientX, y: from.y + event.clientY });
  });
};
onWheel($("#canvas"), (event) => {
  const { left, top } = $("#canvas").getBoundingClientRect();
  zoom(Math.exp(-event.deltaY / 500), event.clientX - left, event.clientY - top);
});
$("#zoom-in").onclick = () => zoom(1.25);
$("#zoom-out").onclick = () => zoom(0.8);
$("#fit").onclick = fit;
new ResizeObserver(fit).observe($("#structure"));
