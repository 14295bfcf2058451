// The report on a run or a take, and the other ways of counting it.

import { ask, byId, setOptions, setText, showNotices } from "./dom.js";
import { loadTake } from "./take.js";

const METRES = ["2/4", "3/4", "4/4", "5/4", "6/4", "7/4", "6/8", "7/8", "9/8", "12/8"];

let shown = "";
let ladder = { address: "", text: "" };

/** What the tempo ladder does after this run. */
export function setLadder(address, text) {
  ladder = { address, text };
}

export async function showSummary(address) {
  if (address !== shown) byId("summary").replaceChildren();
  shown = address;
  for (const link of document.querySelectorAll("[data-export]")) {
    link.href = `${address}/export.${link.dataset.export}`;
  }
  setText(byId("ladder-text"), ladder.address === address && ladder.text ? `${ladder.text} Space starts the next run.` : "");
  const html = (await (await ask(`${address}/summary`))?.text()) ?? "";
  if (address !== shown) return;
  // The server escapes this, and the page's policy runs no inline script.
  byId("summary").innerHTML = html;
  const metre = byId("summary").firstElementChild?.dataset.metre;
  byId("counting").hidden = !metre;
  if (metre) setOptions(byId("metre"), [...new Set([...METRES, metre])].map((name) => [name, name]), metre);
}

async function recount(change) {
  showNotices({ own: "" });
  byId("counting").disabled = true;
  await ask(`${shown}/count`, { method: "POST", body: JSON.stringify(change) });
  await Promise.all([showSummary(shown), shown === "take" && loadTake()]);
  byId("counting").disabled = false;
}

export function wireSummary() {
  for (const button of byId("counting").querySelectorAll("[data-factor]")) {
    button.onclick = () => recount({ factor: Number(button.dataset.factor) });
  }
  for (const button of byId("counting").querySelectorAll("[data-later]")) {
    button.onclick = () => recount({ later_beats: Number(button.dataset.later) });
  }
  byId("metre").onchange = ({ target }) => recount({ metre: target.value });
  byId("downbeat-here").onclick = () => recount({ downbeat_s: byId("take-audio").currentTime });
}
