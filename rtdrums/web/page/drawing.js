// What the live lanes and the take's view both draw. Each verdict has a shape as well as a colour.

import { element } from "./dom.js";

export const FAMILIES = {
  cymbal: "Cymbals", hihat: "Hi-hat", tom: "Toms", snare: "Snare", kick: "Kick", other: "Other",
};
const VERDICTS = {
  hit: "on time", early: "early", late: "late", untimed: "not timed", missed: "missed", extra: "extra",
};
const CORNERS = {
  early: [[-1.2, 0], [0.8, -1.1], [0.8, 1.1]],
  late: [[1.2, 0], [-0.8, -1.1], [-0.8, 1.1]],
  untimed: [[-0.7, -0.7], [0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]],
};
const CROSSES = { missed: [[1, 1], [1, -1]], extra: [[1.2, 0], [0, 1.2]] };
const LINE_WIDTHS = [4, 2, 1];
const LINE_OPACITIES = [0.8, 0.5, 0.25];

const colours = {};
export function colour(name) {
  return (colours[name] ??= getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));
}

/** A cleared context in CSS pixels, with the canvas's size. */
export function freshContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

export function drawLine(pen, x, top, bottom, rank) {
  pen.fillStyle = colour("faint");
  pen.globalAlpha = LINE_OPACITIES[rank];
  pen.fillRect(x - LINE_WIDTHS[rank] / 2, top, LINE_WIDTHS[rank], bottom - top);
  pen.globalAlpha = 1;
}

/** A harder stroke is larger, up to `radius`. */
export function drawMark(pen, { verdict, velocity }, x, y, radius, ink = colour(verdict)) {
  const size = radius * (verdict === "missed" ? 0.7 : 0.4 + (0.6 * velocity) / 127);
  pen.fillStyle = pen.strokeStyle = ink;
  pen.beginPath();
  if (verdict in CROSSES) {
    for (const [across, down] of CROSSES[verdict]) {
      pen.moveTo(x - across * size * 0.8, y - down * size * 0.8);
      pen.lineTo(x + across * size * 0.8, y + down * size * 0.8);
    }
    pen.lineWidth = size / 2;
    pen.stroke();
    return;
  }
  if (verdict === "hit") pen.arc(x, y, size, 0, 2 * Math.PI);
  else for (const [across, down] of CORNERS[verdict]) pen.lineTo(x + across * size, y + down * size);
  pen.fill();
}

export function fillLegend(legend, ink) {
  for (const [verdict, words] of Object.entries(VERDICTS)) {
    const canvas = element("canvas", { width: 48, height: 48 });
    drawMark(canvas.getContext("2d"), { verdict, velocity: 127 }, 24, 24, 18, ink);
    legend.append(element("span", {}, canvas, words));
  }
}
