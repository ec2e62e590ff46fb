// The list of firms, and the search through it.

import { byId, counted, html, number, write } from "./drawing.js";

const MOST_ROWS = 60;

export class Table {
  #body = document.querySelector("#firms tbody");
  #found = [];
  #key = null;

  constructor(names, pick, onChange) {
    Object.assign(this, { names, pick });
    this.#search();
    byId("search").addEventListener("input", () => (this.#search(), onChange()));
    byId("search").addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !this.#found.length) return;
      pick(this.#found[0]);
      byId("slider").focus();
      byId("panels").scrollIntoView({ block: "nearest" });
    });
  }

  /** A firm whose whole name was typed comes first. */
  #search() {
    const typed = byId("search").value.trim().toLowerCase();
    const names = this.names.map((name) => name.toLowerCase());
    const found = [...names.keys()].filter((firm) => names[firm].includes(typed));
    this.#found = found.sort((a, b) => (names[b] === typed) - (names[a] === typed));
    const hidden = found.length - MOST_ROWS;
    const more = hidden > 0 ? `And ${counted(hidden, "other")}. Search to find one.` : "";
    write(byId("more"), found.length ? more : "No firm has that in its name.");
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
      [number(values[firm], 4), number(bids[firm], 4), ...paid].forEach((text, k) =>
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
