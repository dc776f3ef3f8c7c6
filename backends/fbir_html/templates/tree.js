// The tree. Only the rows in sight are in the document, so its size does not slow it.

const ROW_HEIGHT = 30;
const SPARE_ROWS = 10;
// Deeper rows give their depth as a number, and stay in sight.
const MAX_INDENT = 14;

const view = { tree: home, visible: [], cursor: null, query: "", effect: null };

for (const tree of data.trees) {
  tree.roots = [];
  tree.rows.forEach((row, id) => {
    const parent = tree.rows[row.parent];
    Object.assign(row, { id, children: [], findings: [], drift: [], open: !row.folded, depth: parent ? parent.depth + 1 : 0 });
    row.siblings = parent?.children ?? tree.roots;
    row.order = row.siblings.push(row);
  });
}
for (const key of ["findings", "drift"]) {
  for (const finding of data[key] ?? []) for (const id of finding.places) home.rows[id][key].push(finding);
}
// A row's `best` is the highest rank at or below it, by which siblings are sorted.
for (const row of [...home.rows].reverse()) {
  const parent = home.rows[row.parent];
  if (row.rank) row.best = Math.min(row.best ?? Infinity, row.rank);
  if (parent && row.best) parent.best = Math.min(parent.best ?? Infinity, row.best);
}

const matches = (...texts) => texts.some((text) => text.toLowerCase().includes(view.query));
const isOpen = (row) => row.open || view.query !== "";

// A pool is its first member, until it is unfolded or another member is the one on show.
function isTuckedAway(row) {
  if (row.copyOf === undefined || view.tree.rows[row.copyOf].unfolded) return false;
  for (let shown = view.cursor; shown; shown = view.tree.rows[shown.parent]) if (shown === row) return false;
  return true;
}

function layOut() {
  const { rows, roots } = view.tree;
  const found = view.query ? rows.filter((row) => matches(row.name)) : [];
  const wanted = new Set(found);
  for (const row of wanted) if (row.parent !== null) wanted.add(rows[row.parent]);
  const last = data.ranking.length + 1;
  const ranked = byId("order").value === "fragility";
  const stack = [];
  const push = (siblings) => {
    const shown = siblings.filter((row) => (view.query ? wanted.has(row) : !isTuckedAway(row)));
    // Roots have no start order, and the one to look at should not be pages down.
    if (ranked || siblings === roots) shown.sort((a, b) => (a.best ?? last) - (b.best ?? last));
    for (const row of shown.reverse()) stack.push(row);
  };
  view.visible = [];
  for (push(roots); stack.length;) {
    const row = stack.pop();
    view.visible.push(row);
    if (isOpen(row)) push(row.children);
  }
  byId("matches").textContent = view.query ? `${figure(found.length)} of ${figure(rows.length)} match` : "";
  byId("caption").hidden = !view.tree.caption;
  byId("caption").textContent = view.tree.caption;
  byId("rows").style.height = `${view.visible.length * ROW_HEIGHT}px`;
  drawRows();
}

function drawRows() {
  const tree = byId("tree");
  const first = Math.max(0, Math.floor(tree.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
  const rows = view.visible.slice(first, first + Math.ceil(tree.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
  fill(byId("rows"), rows.map(rowElement)).style.paddingTop = `${first * ROW_HEIGHT}px`;
  if (rows.includes(view.cursor)) tree.setAttribute("aria-activedescendant", `row-${view.cursor.id}`);
  else tree.removeAttribute("aria-activedescendant");
}

// What the crash or the frame on show did to a process, as a class and words.
function fateOf(id) {
  const effect = view.effect ?? {};
  if (within(view.tree.unbooted, id) && (!effect.spent || within(effect.lost, id))) return ["down", "does not boot"];
  const down = within(effect.lost, id);
  const after = within(effect.dropped, id) ? "gone until wanted" : "stays down";
  if (effect.exited === id || within(effect.gaveUp, id) || within(effect.shutDown, id)) {
    const ends = within(effect.shutDown, id) ? "shuts down" : "gives up";
    const how = view.tree.rows[id].children.length ? ends : effect.normal ? "exits" : "crashes";
    return ["failed", down ? `${how}, ${after}` : how];
  }
  if (within(effect.linked, id)) return ["failed", down ? `dies by a link, ${after}` : "dies by a link"];
  if (down) return ["down", after];
  if (within(effect.users, id)) return ["hit", "uses it"];
  if (within(effect.stopped, id)) return ["restarted", "restarts"];
  return within(effect.callers, id) ? ["hit", "is hit"] : [];
}

function rowElement(row) {
  const [fate, words] = fateOf(row.id);
  const spent = view.effect?.spent?.[row.id];
  const twist = (event) => row.children.length && (event.stopPropagation(), setOpen(row, !row.open));
  const unfold = (event) => (event.stopPropagation(), (row.unfolded = !row.unfolded), layOut());
  const about = [
    row.strategy,
    row.budget,
    row.restart,
    ...(row.tags ?? []).filter((tag) => tag !== "any number"),
    row.diesWith && "linked",
    row.uses && `uses ${[...new Set(row.uses.map(([resource]) => resource))].join(", ")}`,
    row.depth > MAX_INDENT && `depth ${figure(row.depth)}`,
  ]
    .filter(Boolean)
    .join(" · ");
  const indent = el("span.indent");
  indent.style.setProperty("--depth", Math.min(row.depth, MAX_INDENT));
  return el(
    ["div.row", fate, row.tags?.includes("library") && "library"].filter(Boolean).join("."),
    {
      id: `row-${row.id}`,
      role: "treeitem",
      "aria-level": row.depth + 1,
      "aria-posinset": row.order,
      "aria-setsize": row.siblings.length,
      "aria-selected": row === view.cursor,
      "aria-expanded": row.children.length ? isOpen(row) : undefined,
      onclick: () => openProcess(row),
    },
    indent,
    el("span.twist", { onclick: twist }),
    mark(row),
    el(view.query && matches(row.name) ? "span.name.match" : "span.name", { title: row.name }, nameInTree(row)),
    row.copies && el("button.tag", { onclick: unfold, tabindex: -1, title: "Show or hide the pool" }, `× ${figure(row.copies)}`),
    row.tags?.includes("any number") && el("span.tag", { title: "Any number of these may run" }, "× any"),
    el("span.about", { title: about }, about),
    spent && meter(row, spent[0]),
    fate && el("span.fate", null, words),
    row.drift.length && el("span.changed", null, "changed"),
    row.findings.length &&
      el(`span.severity.${row.findings[0].severity}`, { title: "Findings" }, figure(row.findings.length)),
    el("span.rank", { title: "Rank by fragility" }, row.rank && `#${figure(row.rank)}`),
  );
}

// A module that runs at several places is named after its supervisor, which the tree shows already.
function nameInTree(row) {
  const above = view.tree.rows[row.parent]?.name.split("@")[0];
  const at = above ? row.name.indexOf(`@${above}`) : -1;
  return at > 0 && !view.query ? row.name.slice(0, at) : row.name;
}

// A square for a supervisor and a dot for a worker, in the colour of its fragility.
function mark(row) {
  const title = row.impact?.summary ?? "Not ranked";
  return el(`span.mark.band-${row.impact?.band ?? "none"}${row.strategy ? ".square" : ""}`, { title });
}

function setOpen(row, open) {
  row.open = open;
  layOut();
}

// Put the cursor on a row, in sight, and mark what `effect` did.
function showInTree(tree, row, effect) {
  Object.assign(view, { tree, effect, cursor: row ?? (tree === view.tree ? view.cursor : null) });
  for (let above = tree.rows[row?.parent]; above; above = tree.rows[above.parent]) above.open = true;
  layOut();
  const pane = byId("tree");
  const top = view.visible.indexOf(row) * ROW_HEIGHT;
  if (top >= 0 && (top < pane.scrollTop || top + ROW_HEIGHT > pane.scrollTop + pane.clientHeight)) {
    pane.scrollTop = top - pane.clientHeight / 2;
    drawRows();
  }
}

function treeKey(event) {
  const { visible, cursor } = view;
  const at = visible.indexOf(cursor);
  const page = Math.floor(byId("tree").clientHeight / ROW_HEIGHT);
  const go = (index) => openProcess(visible[Math.max(0, Math.min(visible.length - 1, index))]);
  const branch = cursor?.children.length;
  const action = {
    ArrowDown: () => go(at + 1),
    ArrowUp: () => go(at - 1),
    PageDown: () => go(at + page),
    PageUp: () => go(at - page),
    Home: () => go(0),
    End: () => go(visible.length),
    ArrowRight: () => (branch && !isOpen(cursor) ? setOpen(cursor, true) : go(branch ? at + 1 : at)),
    ArrowLeft: () =>
      branch && cursor.open && !view.query
        ? setOpen(cursor, false)
        : go(visible.indexOf(view.tree.rows[cursor?.parent] ?? cursor)),
    Enter: () => (go(at), byId("panel").focus()),
    " ": () => branch && setOpen(cursor, !cursor.open),
    "*": () => cursor?.copies && ((cursor.unfolded = !cursor.unfolded), layOut()),
  }[event.key];
  if (!action || !visible.length || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  action();
}
