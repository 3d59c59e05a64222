// The behaviour tree, in the order of ticking from the top. Children are indented under their
// parent, and a row of leaves stands beside it.

const ROW = 33;
const INDENT = 26;
const MOST_OPEN_SKILLS = 12;
const UNTAUGHT = "as taught elsewhere";
const toggled = new Map();

const hasBranches = (node) => node.children.some((child) => child.children.length);
const isTaught = (recover) => recover.children.some((child) => child.children.length && child.name !== UNTAUGHT);
const isChanged = (node) => view.task.changed.includes(node.skill) || node.children.some(isChanged);

const holdsMatch = (node) => node.children.some((child) => isMatch(child.name) || holdsMatch(child));

// A node's label. A recovery's Rejoin leaf names the skill at which its demonstration rejoined.
function labelOf(node, parent, owner) {
  if (node.skill != null) return starred(skillById(node.skill));
  const rejoin = node.name === "Rejoin" && view.task.rejoins.find(([source, , , kind]) => source === owner && kind === parent.name);
  return rejoin ? `Rejoin → ${skillById(rejoin[2]).name}` : node.name;
}

// Whether a node is drawn unfolded. `owner` is the skill whose subtree the node is in.
function isOpen(node, owner) {
  if (searched() && holdsMatch(node)) return true;
  if (toggled.has(node.path)) return toggled.get(node.path);
  if (node.skill == null && owner == null) return true;
  if (owner == null) return view.task.flow.length <= MOST_OPEN_SKILLS || isTaught(node.children[1]);
  if (node.skill != null) return isTaught(node.children[1]);
  if (node.name === UNTAUGHT || (node.name === "recover" && !isTaught(node))) return false;
  if (node.name === "if ready") return true;
  if (!hasBranches(node)) return node.name !== "recover";
  return (node.name === "recover" && view.task.flow.includes(owner)) || isChanged(node) || node.children.some((child) => child.skill == null && hasBranches(child));
}

function drawTree() {
  const [links, nodes] = [[], []];
  let rows = 0;

  function place(node, x, y, owner, above) {
    const skill = node.skill ?? owner;
    const [parent, open] = [node.children.length > 0, isOpen(node, owner)];
    const name = labelOf(node, above, owner);
    const label = parent ? `${node.symbol} ${name}` : name;
    const width = nodeWidth(label, parent, node.skill != null);
    const toggle = () => {
      toggled.set(node.path, !open);
      drawTree();
      paintStatuses();
      markMatches(0);
      [...$("#canvas").querySelectorAll(".node")].find((each) => each.dataset.path === node.path).focus({ preventScroll: true });
    };
    const onclick = parent && node.skill == null ? toggle : () => skill != null && choose(skill);
    const fold = parent && { mark: open ? "▾" : "▸", toggle };
    nodes.push(drawNode({ x, y, width, label, path: node.path, skill: node.skill, round: !parent, fold, onclick }));

    let right = x + width;
    for (const child of open ? node.children : []) {
      if (hasBranches(node) || skill == null) {
        const below = ++rows * ROW;
        links.push(`M${x + 12} ${y + NODE_HEIGHT / 2}V${below}H${x + INDENT}`);
        place(child, x + INDENT, below, skill, node);
      } else {
        links.push(`M${right} ${y}h8`);
        right = place(child, right + 8, y, skill, node);
      }
    }
    return x + width;
  }

  place(view.task.tree, 0, 0, null);
  $("#canvas > g").replaceChildren(svg("path", { class: "link", d: links.join("") }), ...nodes);
}
