// The page's state, and what each control does to it. Every change ends in `update`.

import { ask, askJson } from "./asking.js";
import { drawChart, shareAt } from "./chart.js";
import { byId, clamp, fill, html, number, write } from "./drawing.js";
import { legend, marksOf } from "./map.js";
import { Panel } from "./panel.js";
import { Table } from "./table.js";
import { View } from "./view.js";

const scenario = await askJson("scenario");
const state = {
  market: 0,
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
const table = new Table(scenario.firms, pick, redraw);
let marks = [];
let frame = null;
let doing = ""; // what the server says that it is busy with
let typing = null; // the box under the user's fingers, which is not rewritten
let drawing = null; // the request for a market's values, while it is out

const panels = () => both.slice(0, byId("compare").checked ? 2 : 1);
const prior = () => scenario.priors[scenario.priorOf[state.firm]];

function update() {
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
    const kept = (firm) => outcome.utilities[firm] + 0.01 * state.values[firm];
    const scores = outcome.payments.map((paid, firm) => paid * kept(firm));
    return pick(scores.reduce((best, score, firm) => (score > scores[best] ? firm : best), 0));
  }
  if (makeRoom(...panels().map(({ follower }) => follower.story?.threshold ?? 0))) update();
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
  makeRoom(state.values[firm], state.bids[firm]);
  marks = marksOf(scenario, state.anchor, firm);
  view.reveal(both[0].atlas.element, marks.find((mark) => mark.firm === firm).point);
  update();
}

function pick(firm, anchor) {
  state.untouched = false;
  choose(firm, anchor);
}

function bid(amount) {
  state.untouched = false;
  state.bids[state.firm] = Math.max(amount, prior().low);
  makeRoom(amount);
  update();
}

/** Bid a share of the way along the slider, in no more digits than a hand can mean. */
function slide(share) {
  const [{ low }, { top }] = [prior(), state];
  const decimals = clamp(3 - Math.floor(Math.log10(top - low)), 0, 100);
  bid(share === 1 ? top : share && Math.min(+(low + share * (top - low)).toFixed(decimals), top));
}

async function drawMarket(market) {
  const request = (drawing = askJson(`markets/${market}`));
  document.body.ariaBusy = true;
  byId("number").value = market;
  try {
    const { values, coin } = await request;
    if (request !== drawing) return;
    Object.assign(state, { market, values, coin, bids: [...values] });
    choose(state.firm);
  } finally {
    if (request === drawing) drawing = null;
    redraw();
  }
}

async function save() {
  const table = await (await ask("bids.csv", { bids: state.bids, coin: state.coin })).blob();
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
  if (!on) second.follower.stop();
  second.element.hidden = second.card.hidden = !on;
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

  write(byId("firm"), `Firm ${scenario.firms[firm]}`);
  write(byId("about"), aboutFirm());
  for (const [id, amount] of [
    ["value", value],
    ["bid", bid],
  ]) {
    if (byId(id) !== typing)
      byId(id).value = amount >= 1e4 ? Math.round(amount) : +amount.toPrecision(4);
  }
  byId("slider").value = (byId("slider").max * (bid - low)) / (top - low);
  byId("slider").ariaValueText = number(bid, 4);
  byId("reset").disabled = state.bids.every((each, at) => each === state.values[at]);
  const hub = scenario.betweenSites
    ? !scenario.spots && `site ${scenario.sites[anchor]}`
    : scenario.root !== null && "root";
  byId("legend").style.setProperty("--own", both[0].mechanism.colour);
  const outcomes = panels().flatMap(({ follower }) => follower.outcome ?? []);
  fill(byId("legend"), legend(scenario, outcomes, hub));
  write(byId("hint"), hint());
  document.body.ariaBusy =
    Boolean(drawing) || panels().some(({ follower }) => follower.busySince !== null);
}

function aboutFirm() {
  const { onRoads, places, costs, wishes } = scenario;
  const cost = onRoads && costs[places[state.firm]];
  const wish = wishes[state.firm] + (cost ? `. That road costs ${number(cost)}` : "");
  return (
    `It wants ${wish}. Its prior is ${prior().text}, with the monopoly price ${number(prior().price, 4)}. ` +
    (scenario.projects
      ? "Its value is that of a unit of time on all its trips. Its utility is that times what a trip saves, less what it pays."
      : "Its critical bid is the lowest that is served. Its utility is its value if served, less what it pays.")
  );
}

function hint() {
  const picking = scenario.spots
    ? "Click a firm to pick it."
    : `Each mark is the pair of that site and site ${scenario.sites[state.anchor]}. Click one to pick it, and again to see the pairs from there.`;
  const schematic = scenario.schematic ? " The map is a schematic, made from the roads alone." : "";
  return `${picking} Labels give what firms pay. Drag to pan, and scroll or pinch to zoom.${schematic}`;
}

async function watchWork() {
  const slow = panels().filter((panel) => panel.showWork(doing)).length;
  doing = slow ? (await askJson("activity").catch(() => ({}))).doing : "";
  setTimeout(watchWork, slow ? 400 : 100);
}

/** Run a control's action, and show what goes wrong at the top of the page. */
async function attempt(action, event) {
  byId("trouble").hidden = true;
  try {
    await action(event);
  } catch (error) {
    write(byId("trouble"), error.message);
    byId("trouble").hidden = false;
  }
}

const on = (id, type, action) => byId(id).addEventListener(type, (event) => attempt(action, event));
const step = (by) => pick((state.firm + by + scenario.firms.length) % scenario.firms.length);

function onAmount(id, use) {
  on(id, "input", () => (typing = byId(id)));
  on(id, "change", ({ target }) => {
    typing = null;
    redraw();
    const { low } = prior();
    if (!(target.valueAsNumber >= low && target.valueAsNumber < 1e290)) {
      throw new Error(
        `Give a number of at least ${low} as the ${id}: that is the low end of the firm's prior.`,
      );
    }
    use(target.valueAsNumber);
  });
  byId(id).addEventListener("blur", () => (typing = null));
}

onAmount("bid", bid);
onAmount("value", (value) => {
  state.values[state.firm] = value;
  pick(state.firm);
});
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
on("draw", "click", () => drawMarket(+byId("number").value + 1));
on("number", "change", ({ target }) => {
  const market = target.valueAsNumber;
  target.value = state.market;
  if (market >= 0 && market < 1e15 && Number.isInteger(market)) return drawMarket(market);
  throw new Error("Give a market's number in a run: a whole number, from 0.");
});
on("save", "click", save);
on("compare", "change", () => (compare(), update()));

const CLICKS = { "[": "previous", "]": "next", t: "truth", n: "draw" };
const FOCUSES = { "/": "search", b: "slider" };
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const command = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  if (command || event.target.matches("select, [type=search], [type=number]")) return;
  if (key in CLICKS) byId(CLICKS[key]).click();
  else if (key in FOCUSES) byId(FOCUSES[key]).focus();
  else return;
  event.preventDefault();
});

for (const { element, card, select, atlas } of both) {
  byId("panels").append(element);
  byId("stories").append(card);
  select.addEventListener("change", update);
  view.steer(atlas.element, {
    click: (pixel) => clicked(atlas, pixel),
    hover: (pixel) => hovered(atlas, pixel),
  });
  new ResizeObserver(redraw).observe(atlas.element);
}
document.body.classList.toggle("projects", Boolean(scenario.projects));
write(byId("name"), scenario.name);
document.title = `${scenario.name} · tollway`;
compare();
watchWork();
attempt(() => drawMarket(0));
