// Building elements. Text only ever becomes a text node, so no name can become markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const home = data.trees[0];

// `el("button.link", {onclick}, "text", child)`. Children may be nested in lists, and false ones are dropped.
function el(kind, attributes, ...children) {
  const [tag, ...classes] = kind.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element[name] = value;
    else if (value !== undefined) element.setAttribute(name, value);
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

const figure = (number) => number.toLocaleString("en-US");

// Sets of processes come as [first, end) pairs of ids.
const within = (spans, id) => (spans ?? []).some(([first, end]) => first <= id && id < end);
const idsOf = (spans) =>
  (spans ?? []).flatMap(([first, end]) => Array.from({ length: end - first }, (_, n) => first + n));

// The first `most` items, and a button for the next ones, so that a list of thousands opens at once.
function paged(kind, items, most, build) {
  const list = el(kind);
  const showFrom = (from) => {
    const added = items.slice(from, from + most).map(build);
    const rest = items.length - from - most;
    const more = el(
      "button.more",
      { onclick: () => (more.remove(), showFrom(from + most)[0].focus()) },
      `${figure(rest)} more`,
    );
    list.append(...added, ...(rest > 0 ? [more] : []));
    return added;
  };
  showFrom(0);
  return list;
}

// A budget of a few restarts is that many pips, and a larger one a bar. A share over 1 has given up.
const MAX_PIPS = 12;
function meter(row, share) {
  const gauge = el(share > 1 ? "span.meter.over" : "span.meter", { "aria-hidden": true }, el("i"));
  gauge.style.setProperty("--pips", row.pips >= 1 && row.pips <= MAX_PIPS ? row.pips : 1);
  gauge.firstChild.style.width = `${Math.min(1, share) * 100}%`;
  return gauge;
}
