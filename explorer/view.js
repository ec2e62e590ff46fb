// Which part of the network the maps show, and the pointers and keys that move it.

import { clamp } from "./drawing.js";

const MARGIN = 26; // pixels round the whole network
const SLIP = 5; // pixels that a pointer may move, and still click
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** One view serves both maps, so that they move together. */
export class View {
  centre = [0, 0];
  zoom = 1;

  constructor(extent, onChange) {
    Object.assign(this, { extent, onChange });
  }

  /** A map's size, its pixels to a unit, and where on it a point falls. */
  on(map) {
    const [width, height] = [map.clientWidth, map.clientHeight];
    const room = (pixels, at) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(this.extent[at], 0.01);
    const scale = this.zoom * Math.min(room(width, 0), room(height, 1));
    const [left, top] = [width / 2 - this.centre[0] * scale, height / 2 - this.centre[1] * scale];
    const place = (point) => [left + point[0] * scale, top + point[1] * scale];
    const inside = ([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height;
    return { width, height, scale, place, inside };
  }

  /** Pan by some pixels, and zoom about a pixel. The network cannot be pushed out of sight. */
  move(map, by, factor = 1, about = null) {
    const { width, height, scale } = this.on(map);
    const zoom = clamp(this.zoom * factor, 0.5, 2000);
    const off = about ? [about[0] - width / 2, about[1] - height / 2] : [0, 0];
    this.centre = this.centre.map((at, axis) => {
      const moved = at + (off[axis] * (1 - this.zoom / zoom) - by[axis]) / scale;
      return clamp(moved, -this.extent[axis] / 2, this.extent[axis] / 2);
    });
    this.zoom = zoom;
    this.onChange();
  }

  reveal(map, point) {
    const { place, inside } = this.on(map);
    if (!inside(place(point))) this.centre = [...point];
  }

  /** Says whether the key means anything to a map. */
  press(map, key) {
    if (key in ARROWS)
      this.move(
        map,
        ARROWS[key].map((step) => 60 * step),
      );
    else if (key === "+" || key === "=") this.move(map, [0, 0], 1.5);
    else if (key === "-") this.move(map, [0, 0], 1 / 1.5);
    else if (key === "0") Object.assign(this, { centre: [0, 0], zoom: 1 }).onChange();
    else return false;
    return true;
  }

  steer(map, { click, hover }) {
    const held = new Map();
    let travelled = 0;
    const where = (event) => {
      const box = map.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    };
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

    map.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      map.setPointerCapture(event.pointerId);
      travelled = held.size ? Infinity : 0;
      held.set(event.pointerId, where(event));
    });
    map.addEventListener("pointermove", (event) => {
      const [from, to] = [held.get(event.pointerId), where(event)];
      if (!from) return hover(to);
      held.set(event.pointerId, to);
      travelled += apart(from, to);
      const other = [...held.values()].find((point) => point !== to);
      if (other) this.move(map, [0, 0], apart(to, other) / (apart(from, other) || 1), other);
      else if (travelled > SLIP) this.move(map, [to[0] - from[0], to[1] - from[1]]);
    });
    map.addEventListener("pointerup", (event) => {
      if (held.delete(event.pointerId) && travelled <= SLIP) click(where(event));
    });
    map.addEventListener("pointercancel", (event) => held.delete(event.pointerId));
    map.addEventListener("pointerleave", () => hover(null));
    map.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.move(map, [0, 0], Math.exp(-clamp(pixels, -200, 200) / 400), where(event));
    });
    map.addEventListener("keydown", (event) => {
      const plain = !(event.ctrlKey || event.metaKey || event.altKey);
      if (plain && this.press(map, event.key)) event.preventDefault();
    });
  }
}
