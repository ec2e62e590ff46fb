// One outcome on the network. Each sort of thing is a single path, so that a city draws quickly.

import { clamp, svg } from "./drawing.js";
import { labelsOf, lettered } from "./labels.js";

const REACH = 24; // pixels from a mark within which a click picks it
const GLOW = 1500; // milliseconds

const at = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;
export const disc = ([x, y], r) =>
  `M${at([x - r, y])}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const cross = ([x, y], r) =>
  `M${at([x - r, y - r])}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`;

function polygon([x, y], radii) {
  const turn = (2 * Math.PI) / radii.length;
  const corners = radii.map((r, k) => at([x + r * Math.sin(k * turn), y - r * Math.cos(k * turn)]));
  return `M${corners.join("L")}Z`;
}

export const star = (point, r) =>
  polygon(
    point,
    Array.from({ length: 10 }, (_, k) => (k % 2 ? 0.42 * r : r)),
  );

/** A bow between two points on its upper side, whose top is where the server marks a pair. */
function bow([x, y], [u, v]) {
  const side = u < x ? -0.6 : 0.6;
  return `M${at([x, y])}Q${at([(x + u) / 2 + side * (v - y), (y + v) / 2 - side * (u - x)])} ${at([u, v])}`;
}

/** In the order of the server's numbers for them. */
export const STATUSES = [
  { style: "unserved", name: "not served", shape: (point, r) => cross(point, 0.6 * r) },
  { style: "idle", name: "served, pays nothing", shape: (point, r) => disc(point, 0.85 * r) },
  { style: "paying", name: "pays", shape: disc },
  {
    style: "riding",
    name: "free rider: served with a bid below its monopoly price",
    shape: (point, r) => polygon(point, [1.25 * r, 1.25 * r, 1.25 * r]),
  },
  {
    style: "slowed",
    name: "slowed down",
    shape: (point, r) => polygon(point, [-1.25 * r, -1.25 * r, -1.25 * r]),
  },
];
const LAYERS = [
  ...["changed", "route", "unbuilt", "existing", "built", "tolled", "arcs", "arc", "sites"],
  ...["backing", "root", ...STATUSES.map((status) => status.style), "picked"],
];

/**
 * The firms that have a mark, each with its point. Where pairs are too many to mark, those with
 * one end at the site `anchor` are marked at their other ends.
 */
export function marksOf(scenario, anchor, picked) {
  if (scenario.spots) return scenario.spots.map((point, firm) => ({ firm, point }));
  const marks = new Map();
  scenario.places.forEach(([u, v], firm) => {
    const site = u === anchor ? v : v === anchor ? u : null;
    if (site !== null && (firm === picked || !marks.has(site))) {
      marks.set(site, { firm, site, point: scenario.points[site] });
    }
  });
  return [...marks.values()];
}

export class Atlas {
  #paths = Object.fromEntries(LAYERS.map((name) => [name, svg("path", { class: name })]));
  #labels = svg("g", {});
  #courses = { key: null };
  #last = null;
  #changed = [];
  #glow = null;
  #drawn = [];
  hovered = null;

  constructor(element, scenario, view) {
    Object.assign(this, { element, scenario, view, existing: new Set(scenario.existing) });
    element.append(...Object.values(this.#paths), this.#labels);
  }

  /** Whether the map now shows anything of this sort. */
  has(layer) {
    return Boolean(this.#paths[layer].getAttribute("d"));
  }

  /** The item whose point is nearest to a pixel, if one is within reach. */
  nearest(items, [x, y]) {
    const { place } = this.view.on(this.element);
    let [best, least] = [null, REACH];
    for (const item of items) {
      const [u, v] = place(item.point);
      const distance = Math.hypot(u - x, v - y);
      if (distance < least) [best, least] = [item, distance];
    }
    return best;
  }

  draw({ outcome, story, marks, firm, anchor }) {
    const { scenario } = this;
    const screen = this.view.on(this.element);
    const { place, inside, scale } = screen;
    const given = [outcome, story, marks, this.hovered, this.#sight(screen)];
    if (given.every((each, k) => each === this.#drawn[k])) return;
    this.#drawn = given;
    const area = Math.max(scenario.extent[0] * scenario.extent[1], 0.1);
    const spacing = scale * Math.sqrt(area / Math.max(scenario.points.length, marks.length));
    const size = +clamp(0.16 * spacing, 1.6, 6.5).toFixed(1); // a mark's radius, in pixels
    this.element.style.setProperty("--size", size);
    const set = (layer, parts) => {
      const [path, d] = [this.#paths[layer], parts.join("")];
      if (path.getAttribute("d") !== d) path.setAttribute("d", d);
    };

    const courses = this.#placedCourses(screen);
    const roads = (layer, chosen) =>
      set(
        layer,
        chosen.map((road) => courses[road]),
      );
    const built = outcome?.built.filter((road) => !this.existing.has(road)) ?? [];
    const tolled = built.filter((road) => outcome.tolls?.[road] > 0);
    this.#noteChanges(outcome);
    set("unbuilt", courses);
    roads("existing", scenario.existing);
    roads("built", built);
    roads("tolled", tolled);
    roads("changed", this.#changed);
    roads("route", story?.route ?? []);

    const shown = marks
      .map((mark) => ({ ...mark, pixel: place(mark.point) }))
      .filter((mark) => inside(mark.pixel));
    STATUSES.forEach(({ style, shape }, status) => {
      const own = shown.filter((mark) => outcome?.statuses[mark.firm] === status);
      set(
        style,
        own.map((mark) => shape(mark.pixel, size)),
      );
    });
    const crosses = size > 3 ? shown.filter((mark) => outcome?.statuses[mark.firm] === 0) : [];
    set(
      "backing",
      crosses.map((mark) => disc(mark.pixel, size)),
    );
    const atSites = !scenario.onRoads && !scenario.betweenSites;
    const taken = new Set(outcome && (atSites ? scenario.places : marks.map((mark) => mark.site)));
    const bare = scenario.points
      .map((point, site) => ({ site, pixel: place(point) }))
      .filter(({ site, pixel }) => !taken.has(site) && inside(pixel));
    set(
      "sites",
      bare.map(({ pixel }) => disc(pixel, 0.45 * size)),
    );
    const lone = scenario.spots || anchor === null ? [] : [anchor];
    const hubs = scenario.roots.length ? scenario.roots : lone;
    set(
      "root",
      hubs.map((hub) => star(place(scenario.points[hub]), Math.max(size + 6, 10))),
    );
    set(
      "picked",
      shown.filter((mark) => mark.firm === firm).map((mark) => disc(mark.pixel, size + 5)),
    );
    if (scenario.betweenSites) {
      const arc = (ends) => bow(...ends.map((site) => place(scenario.points[site])));
      set("arcs", scenario.spots ? scenario.places.map(arc) : []);
      set("arc", [arc(scenario.places[firm])]);
    }

    const onRoute = (story?.route ?? []).flatMap((road) => scenario.roads[road]);
    const labels = labelsOf(scenario, outcome, {
      stops: new Set([...scenario.ends[firm], ...onRoute]),
      shown,
      bare,
      tolled,
      screen,
      chosen: [firm, this.hovered],
    });
    const bold = [...built, ...scenario.existing].filter((road) => courses[road]);
    this.#labels.replaceChildren(
      ...lettered(labels, {
        shown,
        size,
        screen,
        roads: bold.map((road) => scenario.courses[road]),
      }),
    );
  }

  #sight({ width, height }) {
    return [width, height, this.view.zoom, ...this.view.centre].join();
  }

  /** Each road's piece of a path, which is empty if it is out of sight. */
  #placedCourses({ width, height, place }) {
    const key = this.#sight({ width, height });
    if (key !== this.#courses.key) {
      const pieces = this.scenario.courses.map((course) => {
        const pixels = course.map(place);
        const beyond = (axis, end) =>
          pixels.every((p) => p[axis] < -9) || pixels.every((p) => p[axis] > end + 9);
        return beyond(0, width) || beyond(1, height) ? "" : `M${pixels.map(at).join("L")}`;
      });
      this.#courses = { key, pieces };
    }
    return this.#courses.pieces;
  }

  /** Roads that have just come or gone glow for a moment, or in a city one would miss them. */
  #noteChanges(outcome) {
    if (outcome && this.#last && outcome !== this.#last) {
      const [before, now] = [new Set(this.#last.built), new Set(outcome.built)];
      const changed = [...before, ...now].filter((road) => before.has(road) !== now.has(road));
      if (changed.length) {
        this.#changed = changed;
        // It does not fade, as that would paint the whole map again in every frame.
        clearTimeout(this.#glow);
        this.#glow = setTimeout(() => {
          this.#changed = [];
          this.#paths.changed.setAttribute("d", "");
        }, GLOW);
      }
    }
    if (!outcome) this.#changed = [];
    this.#last = outcome;
  }
}
