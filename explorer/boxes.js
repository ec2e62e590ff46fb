// Boxes for numbers. They read what the page prints, commas and all, and step to scale.

import { inFull, number } from "./drawing.js";

const GROUPED = /^[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
const PLAIN = /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const ARROWS = { ArrowUp: 1, ArrowDown: -1 };

/** What was typed keeps its digits. What was drawn at random has too many to show. */
export const boxed = (amount) =>
  Number.isInteger(amount) || +amount.toPrecision(10) === amount
    ? inFull(amount)
    : number(amount, 4);

/** A round step, of which about a hundred cross the prior. */
export const stepOf = ({ low, top }) => 10 ** Math.round(Math.log10((top - low) / 100));

function read(typed) {
  const text = typed.replace(/^\s*\p{Sc}?|\s+$/gu, "").replaceAll("−", "-");
  const amount = GROUPED.test(text) || PLAIN.test(text) ? +text.replaceAll(",", "") : NaN;
  if (amount < 1e290) return amount;
  if (amount > 0) throw new Error(`${typed} is too large a number.`);
  throw new Error(`“${typed}” is not a number. Write it as in 1,234.5, with a decimal point.`);
}

export class Box {
  #amount = 0;
  #typing = false; // what is under the user's fingers is not rewritten

  /** `use` takes a new amount, and whether a key is still held. `scale` gives `low` and `step`. */
  constructor(input, attempt, redraw, use, scale) {
    this.input = input;
    const leave = () => ((this.#typing = false), redraw());
    const enter = () => (leave(), attempt(() => use(read(input.value))));
    input.addEventListener("focus", () => input.select());
    input.addEventListener("input", () => (this.#typing = true));
    input.addEventListener("blur", () => this.#typing && enter());
    input.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && this.#typing) return enter();
      if (event.key === "Escape") return leave();
      if (!(event.key in ARROWS)) return;
      event.preventDefault();
      attempt(() => {
        const [{ low, step }, by] = [scale(), ARROWS[event.key]];
        const from = this.#typing ? read(input.value) : this.#amount;
        const steps = by * (Math.floor((by * from) / step + 1e-6) + 1);
        this.#amount = Math.max(+(steps * step).toPrecision(15), low);
        leave();
        return use(this.#amount, true);
      });
    });
  }

  show(amount) {
    this.#amount = amount;
    if (!this.#typing && this.input.value !== boxed(amount)) this.input.value = boxed(amount);
  }
}
