// The list of firms, and the search through it.

import { byId, counted, html, number, write } from "./drawing.js";
import { boxed } from "./boxes.js";

const MOST_ROWS = 60;

const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = (text) => plain(text).match(/[\p{L}\p{N}]+/gu) ?? [];
const inAnyOrder = (text) => wordsOf(text).sort().join(" ");

export class Table {
  #body = document.querySelector("#firms tbody");
  #found = [];
  #key = null;

  constructor({ firms, names, ends, sites }, pick, onChange) {
    Object.assign(this, { names, pick });
    this.index = firms.map((id, firm) => {
      const place = ends[firm].map((site) => sites[site]).join(" ");
      const titles = [id, names[firm], place].map(inAnyOrder);
      return { id, name: plain(names[firm]), place: wordsOf(place), titles };
    });
    this.#search();
    byId("search").addEventListener("input", () => (this.#search(), onChange()));
  }

  /** Pick the best match, and leave the box empty for the next search. */
  enter() {
    if (!this.#found.length) throw new Error(`No firm matches “${byId("search").value}”.`);
    const [firm] = this.#found;
    byId("search").value = "";
    this.#search();
    this.pick(firm);
    byId("slider").focus();
    byId("panels").scrollIntoView({ block: "nearest" });
  }

  /** Words match in any order, in a firm's name or its sites'. Whole names come first. */
  #search() {
    const typed = byId("search").value.trim();
    const [text, words, title] = [plain(typed), wordsOf(typed), inAnyOrder(typed)];
    const ranks = this.index.map(({ id, name, place, titles }) =>
      [
        !typed || id === typed,
        title && titles[0] === title,
        title && titles.includes(title),
        name.includes(text),
        title && words.every((word) => name.includes(word) || place.includes(word)),
      ].findIndex(Boolean),
    );
    const found = [...ranks.keys()].filter((firm) => ranks[firm] >= 0);
    this.#found = found.sort((a, b) => ranks[a] - ranks[b]);
    const hidden = found.length - MOST_ROWS;
    const more = hidden > 0 ? `And ${counted(hidden, "other")}. Search to find one.` : "";
    write(byId("more"), found.length ? more : "No firm matches that.");
  }

  draw({ firm: picked, values, bids }, panels) {
    const firms = this.#found.slice(0, MOST_ROWS);
    const titles = [
      "value",
      "bid",
      ...panels.map((panel) => `pays under ${panel.mechanism.label}`),
    ];
    const key = JSON.stringify([firms, titles]);
    if (key !== this.#key) this.#lay(firms, titles); // only then, or a row would lose the focus
    this.#key = key;
    firms.forEach((firm, at) => {
      const row = this.#body.rows[at];
      const paid = panels.map(({ follower: { outcome } }) => {
        if (!outcome) return "–";
        return outcome.savings || outcome.statuses[firm] || outcome.payments[firm]
          ? number(outcome.payments[firm], 4)
          : "not served";
      });
      [boxed(values[firm]), boxed(bids[firm]), ...paid].forEach((text, k) =>
        write(row.cells[k + 1], text),
      );
      row.cells[2].classList.toggle("lying", bids[firm] !== values[firm]);
      row.ariaCurrent = firm === picked;
    });
  }

  #lay(firms, titles) {
    const heads = titles.map((title) => html("th", { class: "number" }, title));
    document
      .querySelector("#firms thead")
      .replaceChildren(html("tr", {}, html("th", {}, "firm"), ...heads));
    this.#body.replaceChildren(
      ...firms.map((firm) => {
        const name = html("td", {}, html("button", {}, this.names[firm]));
        const row = html("tr", {}, name, ...titles.map(() => html("td", { class: "number" })));
        row.addEventListener("click", () => this.pick(firm));
        return row;
      }),
    );
  }
}
