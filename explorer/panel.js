// One mechanism's part of the page: its map, its totals, and its story of the chosen firm.

import { Follower } from "./asking.js";
import { byId, fill, html, inFull, number, priced, write } from "./drawing.js";
import { Atlas } from "./map.js";

const PATIENCE = 250; // milliseconds without an answer before the page says that it is working

const yes = (flag) => (flag ? "yes" : "no");
const copyOf = (template) => byId(template).content.firstElementChild.cloneNode(true);

export class Panel {
  element = copyOf("panel");
  card = copyOf("story");
  reason = html("p", {}); // the gist of the card, which a narrow screen shows beside the bid
  select = this.element.querySelector("select");
  #lie = null;

  constructor(scenario, view, onChange, bid) {
    this.scenario = scenario;
    this.follower = new Follower(onChange);
    this.atlas = new Atlas(this.element.querySelector(".map"), scenario, view);
    write(this.#find(".credit"), scenario.credit);
    if (scenario.projects) {
      this.#find(".critical").parentElement.style.display = "none";
      write(this.#find(".served").previousElementSibling, "saves");
    }
    for (const [listed, label] of [
      [true, "In this scenario"],
      [false, "Others that fit"],
    ]) {
      const options = scenario.mechanisms.flatMap((each, value) =>
        each.listed === listed ? html("option", { value }, each.label) : [],
      );
      if (options.length) this.select.append(html("optgroup", { label }, ...options));
    }
    this.#find(".try").addEventListener("click", () => bid(this.#lie.bid));
    for (const button of this.element.querySelectorAll(".zoom button")) {
      button.addEventListener("click", () => view.press(this.atlas.element, button.dataset.key));
    }
  }

  get mechanism() {
    return this.scenario.mechanisms[this.select.value];
  }

  /** The firm's bid and utility in the outcome that is shown, which may lag behind a drag. */
  standing(firm) {
    const { outcome } = this.follower;
    if (!outcome) return null;
    const [served, paid] = [outcome.statuses[firm] > 0, outcome.payments[firm]];
    const [saving, utility] = [outcome.savings?.[firm], outcome.utilities[firm]];
    return { bid: outcome.bids[firm], served, saving, paid, utility };
  }

  draw({ marks, firm, anchor, value }) {
    const { outcome, story, error } = this.follower;
    for (const part of [this.element, this.card, this.reason])
      part.style.setProperty("--own", this.mechanism.colour);
    this.atlas.draw({ outcome, story, marks, firm, anchor });
    fill(this.#find(".totals"), outcome ? this.#totals(outcome) : []);
    write(
      this.#find(".guarantee"),
      outcome ? ["Guarantee:", outcome.guarantee, ...outcome.remarks].join(" ") : "",
    );
    write(this.#find(".fault"), error ?? "");
    this.#find(".fault").hidden = !error;
    this.#tell(this.standing(firm), value);
  }

  /** Says whether it is slow. `doing` is the server's word on what takes so long. */
  showWork(doing) {
    const { busySince, error } = this.follower;
    const waited = busySince === null ? 0 : performance.now() - busySince;
    const slow = waited > PATIENCE;
    for (const part of [this.element, this.card, this.reason]) part.classList.toggle("slow", slow);
    this.#find(".working").hidden = !slow;
    this.#find(".fault").hidden = slow || !error;
    const seconds = waited > 1500 ? ` (${Math.round(waited / 1000)} s)` : "";
    if (slow) write(this.#find(".working"), `Working${doing ? `: ${doing}` : ""}…${seconds}`);
    return slow;
  }

  #find(selector) {
    return this.element.querySelector(selector) ?? this.card.querySelector(selector);
  }

  #money(amount) {
    return priced(this.scenario, number(amount, 4));
  }

  #totals({ revenue, cost, profit, welfare, served }) {
    const { measure, firms, projects, showsWelfare } = this.scenario;
    const bold = (amount) => html("b", {}, this.#money(amount));
    const sum = ` (revenue ${this.#money(revenue)} − cost ${this.#money(cost)})`;
    const fate = projects ? "save time" : "served";
    return [
      measure === "revenue" ? ["revenue ", bold(revenue)] : ["profit ", bold(profit), sum],
      showsWelfare && ["net welfare ", bold(welfare)],
      [`${number(served.length)} of ${number(firms.length)} firms ${fate}`],
    ].flatMap((parts) => (parts ? html("span", {}, ...parts) : []));
  }

  #tell(now, value) {
    const { story, error } = this.follower;
    const exactly = (bid) => priced(this.scenario, inFull(bid));
    const lowered = story && story.counted < now.bid && !this.follower.outcome.tolls;
    const lie = (this.#lie = story && bestLie(story, value));
    const texts = {
      h3: this.mechanism.label,
      ".critical": story && (story.critical === null ? "none" : exactly(story.critical)),
      ".served": now && (this.scenario.projects ? number(now.saving, 4) : yes(now.served)),
      ".pays": now && this.#money(now.paid),
      ".utility": now && this.#money(now.utility),
    };
    for (const [selector, text] of Object.entries(texts)) write(this.#find(selector), text ?? "–");
    const counts = lowered
      ? ` Its bid counts as ${this.#money(story.counted)}, the nearest below that the seller thinks possible.`
      : "";
    const why = error ?? (story ? story.why + counts : "");
    write(this.#find(".why"), why);
    const critical = story?.critical == null ? "" : `, critical bid ${texts[".critical"]}`;
    const gist = `${this.mechanism.label}${now ? `: pays ${texts[".pays"]}` : ""}${critical}.`;
    fill(this.reason, [html("b", {}, gist), " ", why]);
    const best = lie && (lie.bid === story.critical ? "its critical bid" : `a bid of ${exactly(lie.bid)}`);
    const verdict = lie
      ? `Lying pays: ${best} gains ${this.#money(lie.gain)} over the truth.`
      : "Lying does not pay here: no bid on the curve beats the truth.";
    write(this.#find(".verdict span"), story ? verdict : "");
    this.#find(".try").hidden = !lie;
    this.#find(".verdict").classList.toggle("lie", Boolean(lie));
  }
}

function bestLie({ bids, utilities }, value) {
  const best = Math.max(...utilities);
  const gain = best - utilities[bids.indexOf(value)];
  return gain > 1e-9 * bids.at(-1) ? { bid: bids[utilities.indexOf(best)], gain } : null;
}
