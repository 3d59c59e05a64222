// Resizing and enlarging the panels.

const GRIP_STEP = 24; // How many pixels an arrow key moves a grip.
const isTablet = () => matchMedia("(max-width: 1250px)").matches;

// For each grip: the panel that it sizes, the style property for that, and which way is larger.
const GRIPS = {
  "#left-grip": () => ["#structure", "--tree", 1],
  "#right-grip": () => ["#detail", "--detail", -1],
  "#low-grip": () => (isTablet() ? ["#structure", "--top", 1] : ["#timeline", "--time", -1]),
};

for (const [id, sized] of Object.entries(GRIPS)) {
  const upright = $(id).ariaOrientation === "vertical";
  const size = () => $(sized()[0]).getBoundingClientRect()[upright ? "width" : "height"];
  const resize = (from, by) => {
    const [[, property, sign], most] = [sized(), upright ? 0.55 * innerWidth : 0.8 * innerHeight];
    $("main").style.setProperty(property, `${clamp(from + sign * by, 130, most)}px`);
  };
  $(id).onpointerdown = (down) => {
    const from = size();
    whileDragged(down, (event) => resize(from, upright ? event.clientX - down.clientX : event.clientY - down.clientY));
  };
  $(id).onkeydown = onKeys({ ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }, (sign) => resize(size(), sign * GRIP_STEP));
  $(id).ondblclick = () => $("main").style.removeProperty(sized()[1]);
}

for (const button of $$("[data-enlarges]")) {
  const show = (large) => {
    $(`#${button.dataset.enlarges}`).classList.toggle("large", large);
    button.ariaPressed = large;
    button.replaceChildren(sign(large ? "shrink" : "enlarge"));
  };
  button.onclick = () => show(button.ariaPressed !== "true");
  addEventListener("keydown", (event) => event.key === "Escape" && !$("dialog[open]") && !button.hidden && show(false));
  show(false);
}
for (const term of $$("dt[data-sign]")) term.prepend(sign(term.dataset.sign));
