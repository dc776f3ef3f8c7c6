// Stepping through the frames of a witness.

const FRAME_MS = 900;
let timer = null;

function stopPlaying() {
  clearInterval(timer);
  timer = null;
}

function player(film) {
  const tree = data.trees[film.tree];
  const last = film.frames.length - 1;
  const slider = el("input", {
    type: "range",
    min: 0,
    max: last,
    "aria-label": "Step",
    oninput: () => jump(+slider.value),
  });
  const play = el("button.primary", { onclick: toggle });
  const counter = el("span.counter");
  const stage = el("div.stage", { "aria-live": "polite" });
  let at = 0;

  function show(index) {
    at = slider.value = Math.max(0, Math.min(last, index));
    if (at === last) stopPlaying();
    const frame = film.frames[at];
    play.textContent = timer ? "Pause" : at === last ? "Replay" : "Play";
    counter.textContent = `${at} / ${last}`;
    const budget = (id) => {
      const row = tree.rows[id];
      const [share, words] = frame.spent[id] ?? [0, within(frame.lost, id) ? "down" : "unspent"];
      return el(
        "div.budget",
        null,
        el("span.name", null, row.name.split(/(?<=\.)/).map((part) => [part, el("wbr")])),
        el("span.about", null, row.budget),
        meter(row, share),
        el("b", null, words),
      );
    };
    fill(stage, el("div.budgets", null, film.meters.map(budget)), el("p.told", null, frame.text), hitList(tree, frame));
    if (at || view.effect?.spent) showInTree(tree, tree.rows[frame.exited], frame);
  }

  function jump(index) {
    stopPlaying();
    show(index);
  }

  function toggle() {
    if (timer) return jump(at);
    timer = setInterval(() => show(at + 1), FRAME_MS);
    show(at === last ? Math.min(1, last) : at + 1);
  }

  show(0);
  const back = el("button", { "aria-label": "Previous step", onclick: () => jump(at - 1) }, "‹");
  const next = el("button", { "aria-label": "Next step", onclick: () => jump(at + 1) }, "›");
  return el(
    "div.player",
    null,
    el("div.controls", null, play, back, next, slider, counter),
    stage,
    film.remark && el("p.quiet", null, film.remark),
  );
}
