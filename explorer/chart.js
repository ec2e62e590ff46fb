// A firm's utility against its bid, with a curve for each mechanism.

import { clamp, short, svg } from "./drawing.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [54, 16, 30, 34];

/** How far along the axis of bids a pointer is, from 0 to 1. */
export function shareAt(chart, event) {
  const box = chart.getBoundingClientRect();
  return clamp((event.clientX - box.left - LEFT) / (box.width - LEFT - RIGHT), 0, 1);
}

/** Each of `curves` has a `colour`, a `story`, and the firm's `now`: its bid and its utility. */
export function drawChart(chart, { low, top, value, bid, atoms, curves }) {
  const [right, foot] = [chart.clientWidth - RIGHT, chart.clientHeight - BOTTOM];
  const utilities = curves.flatMap(({ story }) => story?.utilities ?? []);
  const [least, most] = [Math.min(0, ...utilities), Math.max(0, ...utilities)];
  const pad = 0.08 * (most - least > 1e-6 * top ? most - least : top - low);
  // What lies beyond the chart is drawn at its edge.
  const x = (amount) => LEFT + clamp((amount - low) / (top - low), 0, 1) * (right - LEFT);
  const y = (utility) => foot - ((utility - least + pad) / (most - least + 2 * pad)) * (foot - TOP);
  const upright = (amount, style, from = TOP) =>
    svg("path", { class: style, d: `M${x(amount)} ${from}V${foot}` });
  const text = (words, across, down, anchor = "middle") =>
    svg("text", { x: across, y: down, "text-anchor": anchor }, words);
  const flag = (words, amount, down) => text(words, clamp(x(amount), LEFT + 28, right - 22), down);

  const parts = [
    ...ticks(least - pad, most + pad, 4).flatMap((tick) => [
      svg("path", { class: tick ? "grid" : "axis", d: `M${LEFT} ${y(tick)}H${right}` }),
      text(short(tick, 4), LEFT - 5, y(tick) + 4, "end"),
    ]),
    ...ticks(low, top, 5).map((tick) => text(short(tick, 4), x(tick), foot + 15)),
    ...atoms.map((atom) => upright(atom, "axis", foot - 5)),
    text("utility", 0, 20, "start"),
    text("its bid, while the others' stay as they are", (LEFT + right) / 2, foot + 30),
    upright(value, "truth", 14),
    flag(value > top ? "its value →" : "its value", value, 10),
    upright(bid, "now"),
  ];
  let flagged = -Infinity;
  curves.forEach(({ colour, story, now }, at) => {
    if (!story) return;
    const group = svg("g", { class: at ? "second" : "" });
    group.style.setProperty("--own", colour);
    if (story.threshold !== null && story.threshold <= top) {
      group.append(upright(story.threshold, "critical"));
      if (Math.abs(x(story.threshold) - flagged) > 70)
        group.append(flag("critical bid", story.threshold, TOP - 6));
      flagged = x(story.threshold);
    }
    const points = story.bids.map((amount, k) => `${x(amount)} ${y(story.utilities[k])}`);
    group.append(svg("path", { class: "curve", d: `M${points.join("L")}` }));
    const cy = clamp(y(now.utility), TOP, foot);
    group.append(svg("circle", { cx: x(now.bid), cy, r: at ? 4.5 : 6 }));
    parts.push(group);
  });
  chart.replaceChildren(...parts);
}

/** Round numbers from `low` to `high`, at most about `count` steps apart. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from(
    { length: Math.floor(high / step + 1e-9) - first + 1 },
    (_, k) => (first + k) * step,
  );
}
