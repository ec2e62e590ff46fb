// The words on a map: which there are, and where each fits.

import { priced, short, svg } from "./drawing.js";

const MOST = 110; // with more marks in view, their labels would hide the map
const RANKS = ["strong", "stop", "paid", "toll", "name"]; // of styles: the first get the best places
const MOST_STOPS = 25; // that are labelled even where there is no room
const HEIGHT = 12;
const CELL = 4; // pixels, of the grid on which roads are noted

const shortened = (name) => (name.length > 24 ? `${name.slice(0, 23)}…` : name);

/**
 * The `chosen` firms always have a label, as do the `stops`: the sites that their story names.
 * The other firms, sites and tolls have one if there is room.
 */
export function labelsOf(scenario, outcome, { shown, bare, tolled, screen, chosen, stops }) {
  const { onRoads, betweenSites, names, sites, courses, ends } = scenario;
  const few = shown.length <= MOST;
  const unnamed = new Set(stops);
  const toll = (road) =>
    priced(scenario, short(outcome.tolls[road])) + (outcome.perTrip ? " a trip" : "");
  const labels = shown.flatMap(({ firm, site, pixel }) => {
    const [paid, strong] = [outcome?.payments[firm], chosen.includes(firm)];
    if (!few && !strong) return [];
    const name = strong ? names[firm] : onRoads ? "" : (sites[site] ?? names[firm]);
    const here = site ?? ends[firm][0];
    const stop = name === sites[here] && unnamed.delete(here);
    const words = [shortened(name), paid && short(paid)].filter(Boolean);
    const style = strong ? "strong" : stop ? "stop" : paid ? "paid" : "name";
    const text = words.join(strong ? " pays " : ": ");
    return text ? { pixel, style, text, always: strong || stop } : [];
  });
  for (const site of unnamed) {
    const [pixel, text] = [screen.place(scenario.points[site]), shortened(sites[site])];
    const always = stops.size <= MOST_STOPS;
    if (screen.inside(pixel)) labels.push({ pixel, style: "stop", text, always });
  }
  if (few && (onRoads || betweenSites) && bare.length <= MOST) {
    for (const { site, pixel } of bare.filter(({ site }) => !stops.has(site)))
      labels.push({ pixel, style: "name", text: shortened(sites[site]) });
  }
  for (const { name, roads } of scenario.projects ?? []) {
    const pixel = screen.place(middle(courses[roads[0]]));
    const text = shortened(name) + (outcome?.tolls?.[roads[0]] ? `: ${toll(roads[0])}` : "");
    if (screen.inside(pixel)) labels.push({ pixel, style: "toll", text, always: true });
  }
  for (const road of few && !scenario.projects ? tolled : []) {
    const pixel = screen.place(middle(courses[road]));
    if (screen.inside(pixel)) labels.push({ pixel, style: "toll", text: toll(road) });
  }
  return labels.sort((a, b) => RANKS.indexOf(a.style) - RANKS.indexOf(b.style));
}

function middle(course) {
  const [a, b] = [course[(course.length - 1) >> 1], course[course.length >> 1]];
  return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
}

/** Each label in the free place by its point that hides least road. One with none is left out. */
export function lettered(labels, { shown, size, screen, roads }) {
  const few = shown.length <= MOST;
  const taken = few
    ? shown.map(({ pixel: [x, y] }) => [x - size, y - size, 2 * size, 2 * size])
    : [];
  const hidden = roadUnder(few ? roads : [], screen);
  const free = ([x, y, w, h]) =>
    !taken.some(([u, v, a, b]) => x < u + a && u < x + w && y < v + b && v < y + h);
  const within = ([x, y, w, h]) => screen.inside([x, y]) && screen.inside([x + w, y + h]);
  return labels.flatMap(({ pixel, text, style, always }) => {
    const strong = style === "strong";
    const gap = strong ? size + 8 : style === "toll" ? 4 : size + 3;
    const places = around(pixel, text.length * (strong ? 7.4 : 6.4), gap).filter(within);
    const box =
      places.filter(free).sort((a, b) => hidden(a) - hidden(b))[0] ?? (always && places[0]);
    if (!box) return [];
    taken.push(box);
    const at = { x: box[0] + box[2] / 2, y: box[1] + HEIGHT - 2, "text-anchor": "middle" };
    return svg("text", { ...at, class: style }, text);
  });
}

/** Boxes at the four sides of a point, and then at its corners. */
function around([x, y], width, gap) {
  const sides = [
    [1, 0],
    [0, -1],
    [-1, 0],
    [0, 1],
    [1, -1],
    [1, 1],
    [-1, -1],
    [-1, 1],
  ];
  return sides.map(([across, down]) => {
    const off = across && down ? 0.7 * gap : gap;
    const centre = [x + across * (off + width / 2), y + down * (off + HEIGHT / 2)];
    return [centre[0] - width / 2, centre[1] - HEIGHT / 2, width, HEIGHT];
  });
}

/** A function that says about how much of these roads a box would hide. */
function roadUnder(courses, { place, inside }) {
  const cells = new Set();
  const cell = (x, y) => 4096 * Math.round(x / CELL) + Math.round(y / CELL);
  for (const pixels of courses.map((course) => course.map(place))) {
    pixels.slice(1).forEach(([u, v], k) => {
      const [x, y] = pixels[k];
      const steps = Math.min(Math.ceil(Math.hypot(u - x, v - y) / CELL), 500);
      for (let step = 0; step < steps; step++) {
        const pixel = [x + ((u - x) * step) / steps, y + ((v - y) * step) / steps];
        if (inside(pixel)) cells.add(cell(...pixel));
      }
    });
  }
  return ([left, top, width, height]) => {
    let count = 0;
    for (let x = left; x <= left + width; x += CELL) {
      for (let y = top; y <= top + height; y += CELL) count += cells.has(cell(x, y));
    }
    return count;
  };
}
