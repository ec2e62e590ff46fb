// The words round the map: its legend, how to use it, and who the chosen firm is.

import { html, number, priced, svg } from "./drawing.js";
import { STATUSES, disc, star } from "./map.js";

const IN_TIME = { "not served": "saves no time", served: "saves time", road: "project" };
const LINE = "M4 8H20";

/** An entry for each sort of mark that these panels' maps show. */
export function legend(scenario, panels, anchor) {
  const worded = (name) =>
    scenario.projects ? name.replace(/not served|served|road/, (word) => IN_TIME[word]) : name;
  const perTrip = panels.some(({ follower }) => follower.outcome?.perTrip);
  const entries = [
    [worded("road built"), { built: LINE }],
    [perTrip ? "with a toll on each trip" : "with a toll", { built: LINE, tolled: LINE }],
    ["existing", { existing: LINE }],
    ["not built", { unbuilt: LINE }],
    ["just built or dropped", { changed: "M9 8H15" }],
    [scenario.roots.length ? "root" : `site ${scenario.sites[anchor]}`, { root: star([12, 8.5], 8) }],
    ["site", { sites: disc([12, 8], 3) }],
    ...STATUSES.map(({ style, name, shape }) => [worded(name), { [style]: shape([12, 8], 5.5) }]),
    ["the chosen firm", { picked: disc([12, 8], 6.5) }],
    ["its route", { route: "M8 8H16" }],
    ["its two sites", { arc: "M2 12Q12 0 22 12" }],
    ["other pairs", { arcs: "M2 12Q12 0 22 12" }],
  ];
  const shown = (layer) => layer === "changed" || panels.some(({ atlas }) => atlas.has(layer));
  return entries
    .filter(([, paths]) => Object.keys(paths).every(shown))
    .map(([name, paths]) => {
      const key = Object.entries(paths).map(([style, d]) => svg("path", { class: style, d }));
      return html("li", {}, svg("svg", { "aria-hidden": true }, ...key), name);
    });
}

export function hint(scenario, anchor) {
  const picking = scenario.spots
    ? "Click a firm to pick it."
    : `Each mark is the pair of that site and site ${scenario.sites[anchor]}. Click one to pick it, and again to see the pairs from there.`;
  const schematic = scenario.schematic ? " The map is a schematic, made from the roads alone." : "";
  return `${picking} Labels give what firms pay. Drag to pan, and scroll or pinch to zoom.${schematic}`;
}

export function aboutFirm(scenario, firm, prior) {
  const { onRoads, places, costs, wishes, trips } = scenario;
  const money = (amount) => priced(scenario, number(amount, 4));
  const cost = onRoads && costs[places[firm]];
  return [
    `It wants ${wishes[firm]}.`,
    cost && `That road costs ${money(cost)}.`,
    trips[firm] !== 1 && `It makes ${number(trips[firm], 4)} trips, and bids for them all together.`,
    `Its prior is ${prior.text}, with the monopoly price ${money(prior.price)}.`,
    scenario.projects
      ? "Its value is that of a unit of time on all its trips. Its utility is that times what a trip saves, less what it pays."
      : "Its critical bid is the lowest that is served, rounded up. Its utility is its value if served, less what it pays.",
  ]
    .filter(Boolean)
    .join(" ");
}
