// The banner and the buttons. The page never shows as known what it does not know.
import {drawEpisodes} from "./episodes.js";
import {byId, clock, element, write} from "./parts.js";
import {drawTrace} from "./trace.js";

const STALE_S = 3, PAUSED = "SOUND_PAUSED";
let view = null;

// An answer is about its own seconds, so it always says when they were.
function drawAdvice(outage) {
  const last = view?.advice, busy = !outage && view.analysing;
  byId("advise").disabled = Boolean(outage) || !view.advises;
  byId("advice").className = last && !busy && !outage ? last.advice : "";
  write(byId("advice"), busy ? "Analysing. Keep the patient still." : last ? `At ${clock(last.decided_s)}, ${last.words}`
    : !outage && !view.advises ? "This board's model has no analysis on demand." : "");
}

function drawSound(active, paused) {
  const sounding = active.some(kind => ["high", "medium", "low"].includes(view.priorities[kind]));
  byId("silence").disabled = !sounding || paused;
  write(byId("paused"), !paused ? "" : view.paused_until_s === null ? "Sound paused, for 2:00 at most"
    : `Sound paused, ${clock(Math.max(view.paused_until_s - view.time_s, 0))} left`);
}

// With no fresh signal, an old rate or an old all-clear must not stay on show.
function drawBanner(outage) {
  const active = outage ? [] : view.active.filter(kind => kind !== PAUSED);
  const critical = active.some(kind => kind === "NO_SAMPLES" || view.priorities[kind] === "high");
  document.body.className = outage ? "offline" : critical ? "critical" : active.length ? "warning" : "";
  document.title = `${outage ? "No signal - " : active.length ? `${active.join(", ")} - ` : ""}Cardiolet monitor`;
  write(byId("rate"), String(!outage && view.heart_rate_bpm || "--"));
  write(byId("rhythm"), outage ? "no signal" : view.rhythm);
  if (byId("alarms").textContent !== (outage || active.join("")))
    byId("alarms").replaceChildren(outage, ...active.map(kind => element("b", kind)));
  drawSound(active, !outage && view.active.includes(PAUSED));
  drawAdvice(outage);
}

async function poll() {
  let outage;
  try {
    view = await (await fetch("live", {signal: AbortSignal.timeout(1000 * STALE_S)})).json();
    outage = view.outage || (view.age_s > STALE_S ? "the board has stopped sending" : "");
  } catch {
    outage = "cardiolet monitor has stopped";
  }
  setTimeout(poll, 150);
  drawBanner(outage);
  if (!view) return;
  write(byId("board"), `${view.board} at ${clock(view.time_s)}.`);
  write(byId("troubles"), view.troubles.join("; "));
  drawTrace(view);
  drawEpisodes(view, !outage);
}

for (const command of ["advise", "silence"]) byId(command).onclick = () => fetch(command, {method: "POST"}).catch(() => {});
poll();
