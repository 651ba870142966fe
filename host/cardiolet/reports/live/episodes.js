// The table of episodes, and the strip of the chosen one.
import {MM_PER_S, byId, clock, element, pathOf, rangeMv, widthMm, write} from "./parts.js";

const ROW_MM = 42;
const rows = new Map(), strips = new Map();
let session = null, chosen = null, fsHz = 0, drawn = "";

function cellsOf(episode, live) {
  const unseen = `on at ${clock(episode.end_s)}, then not seen`;
  const end = {seen: clock(episode.end_s), open: live ? "ongoing" : unseen, unseen: "not seen"}[episode.end];
  if (!episode.start_seen) return ["not seen", `before ${clock(episode.raised_s)}`, end];
  return [episode.start_s > 0 ? clock(episode.start_s) : "0:00 or before", clock(episode.raised_s), end];
}

// A row is made once and then kept, since a click and the keyboard's focus need it to stay.
export function drawEpisodes(view, live) {
  if (view.session !== session) {
    [session, chosen, fsHz] = [view.session, null, view.fs_hz];
    strips.clear();
  }
  const listed = new Set(view.episodes.map(episode => episode.id));
  for (const [id, row] of rows) if (!listed.has(id)) {
    row.remove();
    rows.delete(id);
  }
  for (const episode of view.episodes) {
    if (!rows.has(episode.id)) rows.set(episode.id, newRow(episode));
    const row = rows.get(episode.id);
    cellsOf(episode, live).forEach((text, place) => write(row.cells[place + 1], text));
    row.classList.toggle("chosen", episode.id === chosen?.id);
  }
  write(byId("unlisted"), view.unlisted ? `${view.unlisted} older ones are not listed. --record keeps them all.` : "");
  return drawStrip();
}

function newRow(episode) {
  const row = byId("episodes").insertRow(0);
  row.append(...[1, 2, 3, 4].map(() => element("td", "")));
  row.cells[0].append(element("button", episode.kind));
  row.onclick = async () => {
    chosen = episode;
    await drawStrip();
    byId("strip").scrollIntoView({block: "nearest"});
  };
  return row;
}

async function fetchStrip(id) {
  if (strips.get(id)?.whole) return;
  try {
    const answer = await fetch(`strip/${id}`, {signal: AbortSignal.timeout(3000)});
    if (answer.ok) strips.set(id, await answer.json());
  } catch { /* the caption says that there is none */ }
}

async function drawStrip() {
  if (chosen) await fetchStrip(chosen.id);
  const episode = chosen, strip = strips.get(episode?.id);
  const state = [episode?.id, strip?.samples_uv.length, strip?.beats.length, widthMm()].join();
  if (state === drawn) return;
  drawn = state;
  if (!episode) return byId("strip").replaceChildren();
  const title = `${episode.kind}, ${episode.start_seen ? "raised" : "already on"} at ${clock(episode.raised_s)}`;
  const range = strip && rangeMv(strip.samples_uv);
  if (!range) {
    const cause = strip ? "no signal was measured then" : "cardiolet monitor no longer gives its ECG";
    return byId("strip").replaceChildren(element("div", `${title}: ${cause}.`));
  }
  let gain = 10;
  while ((range[1] - range[0]) * gain > ROW_MM - 12) gain /= 2;
  const onset = episode.start_seen && episode.start_s > 0 && episode.start_s >= strip.start_s;
  const marks = [onset && ["onset", episode.start_s, ROW_MM - 5], episode.start_seen && ["alarm", episode.raised_s, ROW_MM - 1.5]];
  const caption = `${title}; 25 mm/s, ${gain} mm/mV.${onset ? "" : " Its onset is before this ECG."}`;
  byId("strip").replaceChildren(element("div", caption), ...paperRows(strip, gain, (range[0] + range[1]) / 2, marks.filter(Boolean)));
}

// As wide as the trace, at one gain.
function* paperRows(strip, gain, centreMv, marks) {
  const width = widthMm(), count = width / MM_PER_S * fsHz;
  for (let first = 0; first < strip.samples_uv.length; first += count) {
    const startS = strip.start_s + first / fsHz, x = timeS => (timeS - startS) * MM_PER_S;
    const within = timeS => x(timeS) >= 0 && x(timeS) < width;
    const d = pathOf(strip.samples_uv.slice(first, first + count), index => index / fsHz * MM_PER_S, mv => ROW_MM / 2 - (mv - centreMv) * gain);
    const row = element("svg", "", {viewBox: `0 0 ${width} ${ROW_MM}`});
    row.append(element("rect", "", {width, height: ROW_MM, fill: "url(#grid)"}), element("path", "", {class: "trace", d}),
      element("text", clock(startS), {class: "clock", x: 1, y: ROW_MM - 1.5}));
    for (const beat of strip.beats.filter(beat => within(beat.time_s)))
      row.append(element("text", beat.label, {x: x(beat.time_s), y: 5, class: beat.label}));
    for (const [name, timeS, y] of marks.filter(mark => within(mark[1])))
      row.append(element("path", "", {class: "mark", d: `M${x(timeS)} 0v${ROW_MM}`}), element("text", name, {class: "note", x: x(timeS) + 1, y}));
    yield row;
  }
}
