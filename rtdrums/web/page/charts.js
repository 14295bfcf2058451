// A small line chart.

import { element } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";

/** `points` are [across, value] in order. The axis takes in every value, and `range` too. */
export function chart({ title, note, points, range, ends }) {
  const values = [...points.map(([, value]) => value), ...range];
  const [low, high] = [Math.floor(Math.min(...values)), Math.ceil(Math.max(...values))];
  const [first, last] = [points[0][0], points.at(-1)[0]];
  const down = (value) => (100 * (high - value)) / (high - low);
  const places = points.map(([across, value]) => `${last > first ? (1000 * (across - first)) / (last - first) : 500} ${down(value)}`);
  const drawing = svg("svg", { viewBox: "-15 -8 1030 116", preserveAspectRatio: "none", role: "img", "aria-label": title });
  drawing.append(
    svg("path", { class: "zero", d: `M0 ${down(Math.max(low, 0))}H1000` }),
    svg("path", { class: "curve", d: `M${places.join("L")}` }),
    svg("path", { class: "dots", d: places.map((place) => `M${place}h0`).join("") }));
  const spans = (className, texts) => element("div", { className }, ...texts.map((text) => element("span", {}, text)));
  return element("figure", {},
    element("figcaption", {}, `${title} `, element("span", {}, note)),
    spans("axis", [high, low]), drawing, spans("ends", ends));
}

function svg(tag, attributes) {
  const made = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}
