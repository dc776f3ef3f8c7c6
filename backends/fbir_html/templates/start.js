// Wiring the controls, and the first view.

const tabNames = Object.keys(TABS);
fill(
  byId("tabs"),
  tabNames.map((tab) => {
    const { title, count } = TABS[tab];
    return el(
      "button",
      { id: `tab-${tab}`, role: "tab", onclick: () => openTab(tab) },
      title,
      count !== undefined && el("span.count", null, figure(count)),
    );
  }),
).onkeydown = (event) => {
  const move = { ArrowRight: 1, ArrowLeft: tabNames.length - 1 }[event.key];
  if (!move) return;
  openTab(tabNames[(tabNames.indexOf(side.tab) + move) % tabNames.length]);
  byId(`tab-${side.tab}`).focus();
};

fill(
  byId("legend"),
  el("span", null, "Harm per crash"),
  [...data.bands.map((most) => `up to ${most}`), "more"].map((words, band) =>
    el("span", null, el(`span.mark.band-${band}`), words),
  ),
  el("span", null, el("span.mark.band-none"), "not ranked"),
);

byId("search").oninput = (event) => {
  view.query = event.target.value
    .trim()
    .toLowerCase()
    .replace(/^elixir\./, "");
  byId("tree").scrollTop = 0;
  layOut();
  if (side.tab !== "process" && !side.opened) showPanel(side.tab, TABS[side.tab].build);
};
byId("search").onkeydown = (event) => {
  const first = view.visible.find((row) => matches(row.name));
  if (!first || !["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault();
  openProcess(first);
  byId("tree").focus();
};

document.onkeydown = (event) => {
  const search = byId("search");
  if (event.key === "/" && event.target !== search) {
    event.preventDefault();
    search.focus();
    search.select();
  } else if (event.key === "Escape" && side.opened && event.target !== search) {
    closeFinding();
  } else if (event.key === "Escape" && search.value) {
    search.value = "";
    search.dispatchEvent(new Event("input"));
    showInTree(view.tree, view.cursor, view.effect);
  }
};

byId("theme").onclick = () => {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = dark ? "light" : "dark";
};
for (const [id, open] of [
  ["expand", true],
  ["collapse", false],
]) {
  byId(id).onclick = () => {
    for (const row of view.tree.rows) row.open = row.unfolded = open;
    layOut();
  };
}
byId("order").onchange = layOut;
byId("tree").onscroll = drawRows;
byId("tree").onkeydown = treeKey;
new ResizeObserver(drawRows).observe(byId("tree"));

openTab(tabNames[0]);
