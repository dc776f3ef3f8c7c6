// The side panel: its tabs, and what each shows.

const CARDS_AT_ONCE = 100;
const NAMES_AT_ONCE = 24;
const named = new Map(home.rows.map((row) => [row.name, row]));

const TABS = {
  ...(data.drift && { drift: { title: "Drift", count: data.drift.length, build: () => findingList("drift") } }),
  findings: { title: "Findings", count: data.findings.length, build: () => findingList("findings") },
  ...(data.outages.length && { outages: { title: "Outages", count: data.outages.length, build: outageList } }),
  fragility: { title: "Fragility", build: ranking },
  process: { title: "Process", build: () => empty("Choose a process in the tree to see what its crash takes down.") },
};
// `opened` is the finding on show, if the panel is not a list.
const side = { tab: null, opened: null };

const empty = (text) => el("p.empty", null, text);
const codeIfOdd = (part, index) => (index % 2 ? el("code", null, part) : part);
const marked = (text) => text.split("`").map(codeIfOdd);
const prose = (text) => el("p", null, marked(text));
const isDefect = (finding) => ["high", "medium"].includes(finding.severity);
const section = (title, ...content) => el("section", null, el("h3", null, title), content);
const bullets = (title, lines) =>
  lines?.length &&
  section(
    title,
    el(
      "ul",
      null,
      lines.map((line) => el("li", null, line)),
    ),
  );

function showPanel(tab, build, opened = null) {
  const panel = byId("panel");
  const hadFocus = panel.contains(document.activeElement);
  stopPlaying();
  Object.assign(side, { tab, opened });
  for (const button of byId("tabs").children) {
    button.setAttribute("aria-selected", button.id === `tab-${tab}`);
    button.tabIndex = button.id === `tab-${tab}` ? 0 : -1;
  }
  panel.setAttribute("aria-labelledby", `tab-${tab}`);
  fill(panel, build()).scrollTop = 0;
  if (hadFocus) panel.focus();
}

function openTab(tab) {
  const row = view.tree === home ? view.cursor : named.get(view.cursor?.name);
  if (tab === "process" && row) return openProcess(row);
  showInTree(home, row, null);
  showPanel(tab, TABS[tab].build);
}

function openProcess(chosen) {
  // Only the document's own tree has impacts. In another, a process that is gone can only be pointed at.
  const own = chosen === home.rows[chosen.id] ? chosen : named.get(chosen.name);
  if (!own) return showInTree(view.tree, chosen, view.effect);
  showInTree(home, own, own.impact?.stopped ? { ...own.impact, exited: own.id } : null);
  showPanel("process", () => processPage(own));
}

function openFinding(tab, finding) {
  const film = data.films[finding.film];
  const tree = data.trees[film?.tree ?? 0];
  showInTree(tree, tree === home ? home.rows[finding.places[0]] : null, null);
  showPanel(tab, () => findingPage(tab, finding, film), finding);
}

// Back to the list, with the keyboard where it was.
function closeFinding() {
  const { tab, opened } = side;
  openTab(tab);
  byId(`${tab}-${data[tab].indexOf(opened)}`)?.focus();
}

function link(name) {
  const row = named.get(name);
  return row ? el("button.chip", { onclick: () => openProcess(row) }, name) : el("span.chip", null, name);
}

function findingHead(finding) {
  return el(
    "span.head",
    null,
    el(`span.severity.${finding.severity}`, null, finding.severity),
    el("b.name", null, finding.module),
    el("span.about", null, finding.label),
  );
}

function cureOf(finding, tag) {
  const where = finding.cureAt ?? (tag === "span" && finding.source);
  return (
    finding.cure &&
    el(`${tag}.cure`, null, el("b", null, "Cure: "), marked(finding.cure), where && el("span.quiet", null, ` ${where}`))
  );
}

function findingCards(tab, findings) {
  const card = (finding) =>
    el(
      "button.card",
      { id: `${tab}-${data[tab].indexOf(finding)}`, onclick: () => openFinding(tab, finding) },
      findingHead(finding),
      el("span.message", null, finding.message),
      isDefect(finding) && cureOf(finding, "span"),
    );
  return paged("div.cards", findings, CARDS_AT_ONCE, card);
}

function findingList(tab) {
  const found = data[tab].filter((finding) => matches(finding.module, finding.label, finding.message));
  const defects = found.filter(isDefect);
  const rest = found.filter((finding) => !isDefect(finding));
  if (found.length && tab === "drift") return findingCards(tab, found);
  if (found.length) {
    const none = data.complete && !view.query && el("p", null, "None was found.");
    return [
      (defects.length || none) && section("Defects", defects.length ? findingCards(tab, defects) : none),
      rest.length && section("Weaknesses, and the shape of the tree", findingCards(tab, rest)),
    ];
  }
  if (data[tab].length) return empty("Nothing here matches the search.");
  if (!data.complete) return empty("Nothing to list, but some work was not done. This is not a pass.");
  const none = tab === "drift" ? "No drift since the baseline" : "No findings";
  return empty(byId("notes") ? `${none}, but see the notes below.` : `${none}.`);
}

function findingPage(tab, finding, film) {
  const rule = data.rules[finding.check] ?? {};
  return [
    el("button.back", { onclick: closeFinding }, `‹ ${TABS[tab].title}`),
    el("h2", null, findingHead(finding)),
    el("p.lead", null, finding.message),
    finding.source && !finding.sites.some(([where]) => where === finding.source) && el("p.quiet", null, finding.source),
    finding.cure &&
      el(
        "section",
        null,
        cureOf(finding, "p"),
        finding.tried && el("p.quiet", null, "This change was tried on the model, and the finding went away."),
      ),
    finding.sites.length &&
      section(
        "In the source",
        finding.sites.map(([where, note]) => el("div.site", null, el("code", null, where), marked(note))),
      ),
    film && section(film.tree ? "Witness, on the tree at the left" : "Witness", player(film)),
    finding.unplayed &&
      section("Witness", el("p", null, "It has one, which this page leaves out for size. The JSON report has it.")),
    bullets("Best effort: it assumes that", finding.assumes) ||
      (!finding.exact && el("p.quiet", null, "Best effort: this finding is not exact.")),
    rule.explanation && section("Why it matters", prose(rule.explanation)),
    !finding.cure && rule.cure && section("What to do", prose(rule.cure)),
  ];
}

function outageHead(outage) {
  const tone = { "ends the application": "high", "loses processes": "high", handled: "info" }[outage.harm] ?? "medium";
  return el("span.head", null, el(`span.severity.${tone}`, null, outage.harm), el("b.name", null, outage.resource));
}

function outageList() {
  const card = (outage) =>
    el(
      "button.card",
      { id: `outages-${data.outages.indexOf(outage)}`, onclick: () => openOutage(outage) },
      outageHead(outage),
      el("span", null, outage.summary),
    );
  const found = data.outages.filter((outage) => matches(outage.resource, outage.summary));
  return [
    el(
      "p.quiet",
      null,
      marked("Each process crashes as soon as it can. That is one schedule: `fbir budget --outage NAME` decides for all."),
    ),
    found.length ? paged("div.cards", found, CARDS_AT_ONCE, card) : empty("Nothing here matches the search."),
  ];
}

function openOutage(outage) {
  const user = ([id, words]) => el("div.line", null, link(home.rows[id].name), " ", words);
  showInTree(home, home.rows[outage.users[0][0]], { users: outage.users.map(([id]) => [id, id + 1]) });
  const page = () => [
    el("button.back", { onclick: closeFinding }, "‹ Outages"),
    el("h2", null, outageHead(outage)),
    el("p.lead", null, outage.summary),
    data.films[outage.film] && section("While it is down", player(data.films[outage.film])),
    section("Used by", paged("div", outage.users, NAMES_AT_ONCE, user)),
  ];
  showPanel("outages", page, outage);
}

function ranking() {
  const rows = data.ranking.map((id) => home.rows[id]).filter((row) => matches(row.name));
  const card = (row) =>
    el(
      "button.card",
      { onclick: () => openProcess(row) },
      el(
        "span.head",
        null,
        mark(row),
        el("b.name", null, row.name),
        el("span.about", null, `#${figure(row.rank)} · ${row.impact.score}`),
      ),
      el("span", null, row.impact.summary),
    );
  return [
    el(
      "p.quiet",
      null,
      "Fragility is harm per crash: the processes stopped, those left down and the callers hit, over the crashes that it takes.",
    ),
    rows.length ? paged("div.cards", rows, CARDS_AT_ONCE, card) : empty("Nothing to rank."),
  ];
}

function hitList(tree, effect) {
  const line = ([caller, target]) => el("div.line", null, link(caller), " loses ", link(tree.rows[target].name));
  const more = effect.moreHit && el("p.quiet", null, `and ${figure(effect.moreHit)} more`);
  return effect.hit && section("Who is hit", paged("div", effect.hit, NAMES_AT_ONCE, line), more);
}

function processPage(row) {
  const impact = row.impact ?? {};
  const nameOf = (id) => home.rows[id].name;
  const names = (title, ids) =>
    ids?.length &&
    section(`${title} · ${figure(ids.length)}`, paged("div.chips", ids.map(nameOf), NAMES_AT_ONCE, link));
  const edge = ([name, how, sync]) =>
    el(
      "div.line",
      null,
      link(name),
      " ",
      el(sync ? "span.sync" : "span.about", null, sync ? `${how}, synchronous` : how),
    );
  const edges = (title, list) => list && section(title, paged("div", list, NAMES_AT_ONCE, edge));
  const unknown = within(home.unbooted, row.id)
    ? "It is not running after boot."
    : "What its crash takes down was not worked out.";
  const about = [
    row.strategy ?? "worker",
    row.budget && (row.pips === undefined ? row.budget : `restarts: ${row.budget}`),
    row.parent !== null && (row.restart ?? "permanent"),
    row.copies && `one of ${figure(row.copies)}`,
    ...(row.tags ?? []),
    row.source,
  ];
  return [
    el(
      "h2",
      null,
      el(
        "span.head",
        null,
        mark(row),
        el("b.name", null, row.name),
        row.rank && el("span.about", null, `#${figure(row.rank)} · fragility ${impact.score}`),
      ),
    ),
    el("p.quiet", null, about.filter(Boolean).join(" · ")),
    el("p.lead", null, impact.summary ?? unknown),
    data.films[impact.film] && section("How it gives up", player(data.films[impact.film])),
    bullets(
      "Cannot start",
      impact.failed?.map(
        ([caller, target]) => `${nameOf(caller)}: its init needs ${nameOf(target)}, which is not running.`,
      ),
    ),
    names("Gives up with it", idsOf(impact.gaveUp)),
    names("Shuts down with it", idsOf(impact.shutDown)),
    names("Dies by a link", idsOf(impact.linked)),
    names(
      "Stays down",
      idsOf(impact.lost).filter((id) => !within(impact.dropped, id)),
    ),
    names("Gone until it is started on demand", idsOf(impact.dropped)),
    names(
      "Restarts",
      idsOf(impact.stopped).filter((id) => !within(impact.lost, id)),
    ),
    impact.restartedBy && section("Spends a restart of", link(nameOf(impact.restartedBy[0]))),
    hitList(home, impact),
    bullets(
      "Uses",
      row.uses?.map(([resource, words]) => `${resource}, ${words}`),
    ),
    names("Linked: it dies with", row.diesWith),
    names("Linked: it takes along", row.takes),
    bullets("Helpers that it starts, and dies with", row.helpers),
    names("Its start adds", row.adds),
    names("Added by the start of", row.addedBy),
    edges("Called by", row.calledBy),
    edges("Calls", row.calls),
    bullets("The model assumes that", row.assumes),
    ["drift", "findings"].map((tab) => row[tab].length && section(TABS[tab].title, findingCards(tab, row[tab]))),
  ];
}
