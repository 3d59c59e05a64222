// The behaviour tree, as the rows of outline.py. A skill's leaves unfold on request.

const ROW_HEIGHTS = [21, 28]; // The least and the most, in pixels.
const unfolded = new Set();
let matchNumber = 0;

const searched = () => $("#search").value.trim().toLowerCase();
const isMatch = (name) => searched() !== "" && name.toLowerCase().includes(searched());
const everyRow = (row) => [row, ...(row.children ?? []).flatMap(everyRow)];
const starred = (skill) => (view.task.changed.includes(skill.id) ? `${skill.name} ★` : skill.name);

function drawTree() {
  const { tree, fullTree, rejoins } = view.task;
  const [brief, full] = [tree, fullTree].map((root) => new Map(everyRow(root).map((row) => [row.path, row])));
  const amongLeaves = ![...brief.values()].some(({ label }) => isMatch(label));
  const isOpen = ({ path }) => unfolded.has(path) || (amongLeaves && everyRow(full.get(path)).some(({ label }) => isMatch(label)));

  function factsOf(row, owner) {
    if (row.skill) return [`in ${row.frame}`, row.achieves].filter(Boolean).join(" · ");
    const rejoin = row.sign === "recovery" && rejoins.find(([source, , , kind]) => source === owner && row.label === `on ${kind}`);
    return rejoin ? `rejoins at ${skillById(rejoin[2]).name}` : "";
  }

  function draw(row, owner) {
    const [skill, open] = [row.skill ?? owner, Boolean(row.skill) && isOpen(row)];
    const children = (row.skill ? ((open ? full : brief).get(row.path) ?? row) : row).children ?? [];
    const unfold = (wanted) => {
      unfolded[wanted ? "add" : "delete"](row.path);
      lastInputs.delete("structure");
      render();
    };
    const keys = {
      Enter: () => skill && choose(skill), ArrowUp: () => focusRow(-1), ArrowDown: () => focusRow(1),
      ArrowRight: () => row.skill && unfold(true), ArrowLeft: () => row.skill && unfold(false),
    };
    const attributes = {
      class: row.skill ? "node skill" : "node", role: "treeitem", tabindex: -1, "aria-expanded": row.skill && String(open),
      "data-key": row.path, "data-path": row.path, "data-skill": row.skill, "data-sign": row.sign,
      onkeydown: onKeys(keys, (action) => action()),
      onclick: (event) => (row.skill && event.target.closest(".fold") ? unfold(!open) : keys.Enter()),
    };
    const words = html("span", { class: "words" },
      html("span", { class: "label" }, row.skill ? starred(skillById(row.skill)) : row.label),
      html("span", { class: "facts" }, factsOf(row, owner)));
    const fold = html("span", { class: "fold", title: row.skill && "Its leaves" }, row.skill && sign("unfold"));
    return [
      html("div", attributes, sign(row.sign), words, fold),
      ...(children.length ? [html("div", { role: "group" }, ...children.flatMap((child) => draw(child, skill)))] : []),
    ];
  }

  $("#tree").replaceChildren(...draw(tree, null));
  $("#tree .node").tabIndex = 0;
  fitRows();
}

// Makes the rows as low as they need to be for all of them to be in view, within reason.
function fitRows() {
  const height = clamp(Math.floor(($("#tree").clientHeight - 2) / $$("#tree .node").length), ...ROW_HEIGHTS);
  $("#tree").style.setProperty("--row", `${height}px`);
}

function focusRow(step) {
  const rows = $$("#tree .node");
  rows[rows.indexOf(document.activeElement) + step]?.focus();
}

// Scrolls or pans its own panel to a node, and leaves the page where it is.
function reveal(node) {
  const [box, panel] = [node, node.closest("#tree, #canvas")].map((each) => each.getBoundingClientRect());
  if (box.top >= panel.top && box.bottom <= panel.bottom) return;
  const by = box.top - panel.top - panel.height / 3;
  if (node.closest("#tree")) $("#tree").scrollTop += by;
  else moveCanvas({ y: canvas.y - by });
}

const shownNodes = () => $$(view.tabs.structure === "tree" ? "#tree .node" : "#canvas .node");

function paintStatuses() {
  const { nodes, skills } = statusesAt(view.t);
  const [chosen, breakpoints] = [shownSkill(), view.live?.controls?.breakpoints ?? []];
  for (const node of shownNodes()) {
    const skill = skillById(Number(node.dataset.skill));
    const status = (skill ? skills.get(skill.name) : nodes[node.dataset.path]) ?? "";
    node.classList.toggle("breakpoint", breakpoints.includes(skill?.name));
    node.classList.toggle("chosen", skill === chosen);
    if (node.dataset.status === status) continue;
    node.dataset.status = status;
    const replacesSign = status && (skill || node.dataset.sign === "leaf");
    node.querySelector(".sign").replaceChildren(...sign(replacesSign ? status : node.dataset.sign).children);
    node.ariaDescription = status.toLowerCase();
    if (skill && (status === "RUNNING" || status === "FAILURE")) reveal(node);
  }
}

// Highlights the search's matches, and goes `step` matches on; by default to the first.
function markMatches(step = -matchNumber) {
  const matches = shownNodes().filter((node) => isMatch(node.querySelector(".label").textContent));
  matchNumber = (matchNumber + step) % (matches.length || 1);
  for (const node of matches) node.classList.add("match");
  $("#found").textContent = !searched() ? "" : matches.length ? `${matchNumber + 1} of ${matches.length}` : "none";
  if (matches.length) reveal(matches[matchNumber]);
}

$("#search").oninput = () => render();
$("#search").onkeydown = onEnter(() => markMatches(1));
new ResizeObserver(fitRows).observe($("#tree"));
