// The page's state, and what each control does to it. Every change ends in `update`.

import { fragmentOf, readFragment } from "./address.js";
import { ask, askJson } from "./asking.js";
import { Box, stepOf } from "./boxes.js";
import { aboutFirm, hint, legend } from "./captions.js";
import { drawChart, shareAt } from "./chart.js";
import { byId, clamp, fill, html, inFull, write } from "./drawing.js";
import { attempt, complain, on } from "./events.js";
import { marksOf } from "./map.js";
import { Panel } from "./panel.js";
import { Table } from "./table.js";
import { View } from "./view.js";

const scenario = await askJson("scenario");
const state = {
  market: 0,
  drawn: [], // the values that the market has in a run
  values: [],
  bids: [],
  coin: 0,
  firm: 0,
  anchor: null, // among many pairs, the site whose pairs are marked
  top: 0, // the highest bid on the slider and the chart
  edition: 0, // counts the changes to anything but the chosen firm's bid
  untouched: true, // no firm has been picked yet, nor any bid moved
};
const view = new View(scenario.extent, redraw);
const both = [0, 1].map(() => new Panel(scenario, view, answered, bid));
const table = new Table(scenario, pick, redraw);
let marks = [];
let frame = null;
let doing = ""; // what the server says that it is busy with
let drawing = null; // the market whose values have been asked for, until they come
let kept = null; // the fragment for the state at this place in the browser's history

const panels = () => both.slice(0, byId("compare").checked ? 2 : 1);
const prior = () => scenario.priors[scenario.priorOf[state.firm]];

const fragment = () =>
  fragmentOf(
    scenario,
    state,
    panels().map((panel) => panel.mechanism.label),
  );

/** Put the state in the address, as a step that Back undoes. */
function keep() {
  if (kept !== null && kept !== fragment()) history.pushState(null, "", (kept = fragment()));
}

/** A `passing` change, in the midst of a drag, is kept only when the hand lets go. */
function update(passing = false) {
  if (!passing) keep();
  const { market, coin, firm, top, edition } = state;
  const [bids, picked] = [[...state.bids], { firm, value: state.values[firm], top }];
  for (const {
    follower,
    mechanism: { label },
  } of panels()) {
    follower.follow(
      { mechanism: label, bids, values: [...state.values], coin, picked },
      `${market} ${label}`,
      `${edition} ${top}`,
    );
  }
  document.body.ariaBusy = true;
  redraw();
}

function answered() {
  const { outcome } = both[0].follower;
  if (state.untouched && outcome) {
    // A firm that both pays much and keeps much has the best story to begin with.
    const left = (firm) => outcome.utilities[firm] + 0.01 * state.values[firm];
    const scores = outcome.payments.map((paid, firm) => paid * left(firm));
    kept = null;
    pick(scores.reduce((best, score, firm) => (score > scores[best] ? firm : best), 0));
    kept = fragment();
    return;
  }
  if (makeRoom(...panels().map(({ follower }) => follower.story?.critical ?? 0))) update(true);
  redraw();
}

/** Widen the slider to hold these amounts, and say whether it had to. */
function makeRoom(...amounts) {
  const most = Math.max(...amounts);
  const tight = most > state.top;
  if (tight) state.top = 1.15 * most;
  return tight;
}

function choose(firm, anchor = state.anchor) {
  const ends = scenario.betweenSites ? scenario.places[firm] : [null];
  Object.assign(state, { firm, anchor: ends.includes(anchor) ? anchor : ends[0] });
  state.top = prior().top;
  state.edition += 1;
  // A value far beyond its prior would leave no room for the bids that matter.
  if (state.values[firm] < 4 * state.top) makeRoom(state.values[firm]);
  marks = marksOf(scenario, state.anchor, firm);
  view.reveal(both[0].atlas.element, marks.find((mark) => mark.firm === firm).point);
  update();
}

function pick(firm, anchor) {
  state.untouched = false;
  choose(firm, anchor);
}

function bid(amount, passing) {
  state.untouched = false;
  state.bids[state.firm] = Math.max(amount, prior().low);
  update(passing);
}

/** Bid a share of the way along the slider, in no more digits than a hand can mean. */
function slide(share) {
  const [{ low }, { top }] = [prior(), state];
  const decimals = clamp(3 - Math.floor(Math.log10(top - low)), 0, 100);
  const amount = Math.min(+(low + share * (top - low)).toFixed(decimals), top);
  bid(share === 1 ? top : share && amount, true);
}

/** Show a market as a run draws it, after `adjust`. If that fails, the old one stays. */
async function drawMarket(market, adjust = () => {}) {
  const request = (drawing = { market });
  document.body.ariaBusy = true;
  try {
    const { values, coin } = await askJson(`markets/${market}`);
    if (request !== drawing) return;
    Object.assign(state, { market, drawn: values, coin, values: [...values], bids: [...values] });
    adjust();
    choose(state.firm);
    kept = fragment();
  } finally {
    if (request === drawing) drawing = null;
    redraw();
  }
}

/** Show what the address says. If it makes no sense here, say so, and show the first market. */
async function follow() {
  let link = readFragment(scenario, "");
  try {
    link = readFragment(scenario, location.hash);
  } catch (error) {
    complain(`This link cannot be followed: ${error.message} The page shows market 0 instead.`);
  }
  await drawMarket(link.market, () => {
    kept = null;
    for (const [firm, value] of link.values) state.values[firm] = state.bids[firm] = value;
    for (const [firm, amount] of link.bids) state.bids[firm] = amount;
    Object.assign(state, { firm: link.firm ?? 0, anchor: link.anchor });
    state.untouched = link.firm === null;
    link.mechanisms.forEach((at, side) => (both[side].select.value = at));
    byId("compare").checked = link.mechanisms.length > 1;
    showPanels();
  });
}

async function save() {
  const { market, bids, coin } = state;
  const table = await (await ask("bids.csv", { market, bids, coin })).blob();
  const link = html("a", { href: URL.createObjectURL(table), download: "bids.csv" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function compare() {
  const [first, second] = both;
  const on = byId("compare").checked;
  if (on && second.select.value === first.select.value) {
    const others = [...scenario.mechanisms.keys()].filter((at) => at !== +first.select.value);
    // Beside a truthful mechanism, the one to show is one under which lying pays.
    const untruthful = others.find((at) => scenario.mechanisms[at].truthful === false);
    second.select.value = (first.mechanism.truthful ? untruthful : null) ?? others[0];
  }
  showPanels();
  choose(state.firm);
}

function showPanels() {
  const [second, on] = [both[1], byId("compare").checked];
  if (!on) second.follower.stop();
  second.element.hidden = second.card.hidden = second.reason.hidden = !on;
  document.body.classList.toggle("compared", on);
}

/** Among many pairs, a site picks its pair with the anchor, or else becomes the anchor. */
function clicked(atlas, pixel) {
  if (scenario.spots) {
    const mark = atlas.nearest(marks, pixel);
    return mark && pick(mark.firm);
  }
  const { site } =
    atlas.nearest(
      scenario.points.map((point, site) => ({ point, site })),
      pixel,
    ) ?? {};
  const firm =
    marks.find((mark) => mark.site === site)?.firm ??
    scenario.places.findIndex((ends) => ends.includes(site));
  if (firm < 0 || site === state.anchor) return;
  pick(
    firm,
    firm !== state.firm && scenario.places[firm].includes(state.anchor) ? state.anchor : site,
  );
}

function hovered(atlas, pixel) {
  const firm = (pixel && atlas.nearest(marks, pixel)?.firm) ?? null;
  atlas.element.classList.toggle("over", firm !== null);
  if (firm !== atlas.hovered) redraw();
  atlas.hovered = firm;
}

function redraw() {
  if (state.values.length) frame ??= requestAnimationFrame(draw);
}

function draw() {
  frame = null;
  const { firm, anchor, top } = state;
  const [value, bid, { low, atoms }] = [state.values[firm], state.bids[firm], prior()];
  for (const panel of panels()) {
    panel.draw({ marks, firm, anchor, value });
    panel.showWork(doing);
  }
  const curves = panels().map((panel) => ({
    colour: panel.mechanism.colour,
    story: panel.follower.story,
    now: panel.standing(firm),
  }));
  drawChart(byId("chart"), { low, top, value, bid, atoms, curves });
  table.draw(state, panels());

  write(byId("firm"), `Firm ${scenario.names[firm]}`);
  write(byId("about"), aboutFirm(scenario, firm, prior()));
  boxes.value.show(value);
  boxes.bid.show(bid);
  boxes.number.show(state.market);
  byId("number").style.width = `${byId("number").value.length + 1}ch`;
  byId("slider").value = (byId("slider").max * (bid - low)) / (top - low);
  byId("slider").ariaValueText = byId("bid").value;
  byId("reset").disabled = state.bids.every((each, at) => each === state.values[at]);
  byId("legend").style.setProperty("--own", both[0].mechanism.colour);
  fill(byId("legend"), legend(scenario, panels(), anchor));
  write(byId("hint"), hint(scenario, anchor));
  document.body.ariaBusy =
    Boolean(drawing) || panels().some(({ follower }) => follower.busySince !== null);
}

async function watchWork() {
  const slow = panels().filter((panel) => panel.showWork(doing)).length;
  doing = slow ? (await askJson("activity").catch(() => ({}))).doing : "";
  setTimeout(watchWork, slow ? 400 : 100);
}

const step = (by) => pick((state.firm + by + scenario.firms.length) % scenario.firms.length);

/** Under cost sharing, a critical bid may be below the prior. It is taken as the low end. */
function checked(amount, what, ...others) {
  const { low } = prior();
  if (amount >= Math.min(low, ...others)) return Math.max(amount, low);
  throw new Error(`Give a ${what} of at least ${inFull(low)}: the low end of the firm's prior.`);
}

const box = (id, use, scale) => new Box(byId(id), attempt, redraw, use, scale);
const amounts = () => ({ low: prior().low, step: stepOf(prior()) });
const criticals = () => panels().flatMap(({ follower }) => follower.story?.critical ?? []);
const boxes = {
  bid: box("bid", (amount, held) => bid(checked(amount, "bid", ...criticals()), held), amounts),
  value: box(
    "value",
    (amount) => {
      state.values[state.firm] = checked(amount, "value");
      pick(state.firm);
    },
    amounts,
  ),
  number: box(
    "number",
    (market) => {
      if (market >= 0 && market < 1e15 && Number.isInteger(market)) return drawMarket(market);
      throw new Error("Give a market's number in a run: a whole number, from 0.");
    },
    () => ({ low: 0, step: 1 }),
  ),
};
byId("search").addEventListener("keydown", ({ key }) => {
  if (key === "Enter") attempt(() => table.enter());
});
byId("search").addEventListener("focus", ({ target }) => target.select());
for (const type of ["pointerup", "pointercancel", "keyup", "change"]) addEventListener(type, keep);
addEventListener("popstate", () => attempt(follow));
on("slider", "input", ({ target }) => slide(target.value / target.max));
on("chart", "pointerdown", (event) => {
  byId("chart").setPointerCapture(event.pointerId);
  if (event.pointerType === "mouse") slide(shareAt(byId("chart"), event));
});
byId("chart").addEventListener("pointermove", (event) => {
  if (byId("chart").hasPointerCapture(event.pointerId)) slide(shareAt(byId("chart"), event));
});
on("truth", "click", () => bid(state.values[state.firm]));
on("reset", "click", () => {
  state.bids = [...state.values];
  pick(state.firm);
});
on("previous", "click", () => step(-1));
on("next", "click", () => step(1));
on("draw", "click", () => drawMarket((drawing ?? state).market + 1));
on("save", "click", save);
on("compare", "change", compare);

for (const { element, card, reason, select, atlas } of both) {
  byId("panels").append(element);
  byId("stories").append(card);
  byId("reasons").append(reason);
  select.addEventListener("change", () => choose(state.firm));
  view.steer(atlas.element, {
    click: (pixel) => clicked(atlas, pixel),
    hover: (pixel) => hovered(atlas, pixel),
  });
  new ResizeObserver(redraw).observe(atlas.element);
}
document.body.classList.toggle("projects", Boolean(scenario.projects));
write(byId("name"), scenario.name);
document.title = `${scenario.name} · tollway`;
write(byId("currency"), scenario.currency && `Amounts are in ${scenario.currency}.`);
showPanels();
watchWork();
attempt(follow);
