// On a take's page, the notation follows the playback, and a click on a note moves there.

import { byId } from "./dom.js";

const LIT_S = 0.18;
const BEFORE_NOTE_S = 0.05;

const audio = byId("take-audio");
let lit = [];

function light() {
  const sounding = (note) => audio.currentTime >= note.dataset.seconds && audio.currentTime - LIT_S < note.dataset.seconds;
  lit.forEach((note) => note.classList.remove("sounding"));
  lit = audio.paused ? [] : [...document.querySelectorAll(".notation [data-seconds]")].filter(sounding);
  lit.forEach((note) => note.classList.add("sounding"));
  if (!audio.paused) requestAnimationFrame(light);
}

audio.addEventListener("play", light);
addEventListener("click", ({ target }) => {
  const note = target.closest(".notation [data-seconds]");
  if (note && !byId("take").hidden) audio.currentTime = Math.max(note.dataset.seconds - BEFORE_NOTE_S, 0);
});
