// The moving paper.
import {MM_PER_S, byId, element, pathOf, rangeMv, widthMm, write} from "./parts.js";

const MIDDLE_MM = 39, ROOM_MM = 58, BEHIND_S = 0.75;
let newestS = null, shownS = 0, centreMv = null, mmPerMv = 10, frameAt = 0;

// Positions count back from the newest sample, since SVG's floats are too coarse for a day's clock.
export function drawTrace(view) {
  const samples = view.samples_uv, range = rangeMv(samples);
  if (range) {
    const [low, high] = range;
    // Gain and centre change only when they must, so that the trace stands still.
    while ((high - low) * mmPerMv > ROOM_MM) mmPerMv /= 2;
    while ((high - low) * mmPerMv < ROOM_MM / 3 && mmPerMv < 20) mmPerMv *= 2;
    if (centreMv === null || Math.max(high - centreMv, centreMv - low) * mmPerMv > ROOM_MM / 2) centreMv = (low + high) / 2;
  }
  newestS = view.time_s;
  byId("trace").setAttribute("d", pathOf(samples, index => (index - samples.length) / view.fs_hz * MM_PER_S,
    mv => MIDDLE_MM - (mv - centreMv) * mmPerMv));
  byId("sheet").setAttribute("transform", `translate(${-400 - newestS * MM_PER_S % 5})`);
  byId("beats").replaceChildren(...view.beats.map(beat =>
    element("text", beat.label, {x: (beat.time_s - newestS) * MM_PER_S, y: 6, class: beat.label})));
  write(byId("gain"), String(mmPerMv));
  move(frameAt);
}

// Samples come in bursts. The paper moves steadily, a little behind them.
function move(now) {
  const stepS = Math.min((now - frameAt) / 1000, 0.1), lagS = newestS - BEHIND_S - shownS;
  shownS = Math.abs(lagS) > 1.5 ? newestS - BEHIND_S : Math.min(shownS + stepS * (1 + lagS), newestS);
  frameAt = now;
  byId("screen").setAttribute("viewBox", `0 0 ${widthMm()} 70`);
  byId("paper").setAttribute("transform", `translate(${widthMm() + (newestS - shownS) * MM_PER_S})`);
}

requestAnimationFrame(function animate(now) {
  if (newestS !== null) move(now);
  requestAnimationFrame(animate);
});
