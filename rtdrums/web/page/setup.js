// The input and the latency.

import { byId, command, setOptions, setText } from "./dom.js";

export function showSetup({ setup, running }) {
  const { source, inputs } = setup;
  setText(byId("source"), setup.busy ? `${setup.busy}…` : source || "No input");
  const others = inputs.includes(source) ? [] : [["", source || "No input"]];
  setOptions(byId("input"), [...others, ...inputs.map((name) => [name, name])], others.length ? "" : source);
  setText(byId("latency-text"), latencyText(setup));
  byId("forget-latency").hidden = setup.measured_ms === null;
  for (const group of byId("choices").children) group.disabled = running || Boolean(setup.busy);
}

export function showDropouts(count) {
  setText(byId("stream-text"), `Dropouts: ${count}.`);
}

function latencyText({ has_output, driver_ms, measured_ms }) {
  if (!has_output) return "No click is playing, so the latency does not affect your figures.";
  const driver = `The driver reports ${driver_ms} ms from output to input`;
  if (measured_ms === null) return `${driver}. That is taken out of your figures.`;
  return `Measured: ${measured_ms} ms, which is taken out of your figures. ${driver}.`;
}

export function wireSetup() {
  byId("input").onchange = ({ target }) => command("input", { name: target.value || null });
  byId("rescan").onclick = () => command("input");
  for (const name of ["measure", "forget-latency"]) byId(name).onclick = () => command(name);
}
