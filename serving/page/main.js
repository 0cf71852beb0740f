// The live page. It streams a replay as any app would, until `myoflow live` feeds it an arm.

import { Calibration } from "./calibration.js";
import { showDecision } from "./decision.js";
import { Replay } from "./replay.js";
import { call, listen } from "./server.js";
import { Traces } from "./traces.js";

const $ = (id) => document.getElementById(id);

let model, replay, traces, stream, feed, calibration;
let profiles = [];
let [fed, paused, offline] = [false, false, false];

function complain(text) {
  $("problem").textContent = text ?? "";
  $("problem").hidden = !text;
}

function onSamples(chunk) {
  traces.add(chunk.emg);
  calibration?.add(chunk);
}

function onDecision(decision) {
  if (decision.error) return complain(decision.error);
  traces.mark(decision.gesture, showDecision(decision, model.rest));
}

function openStream() {
  stream?.close();
  const query = new URLSearchParams({
    rate: replay.rate,
    reject_below: $("reject").value,
    vote: $("vote").value || 1,
    strength: true,
  });
  if ($("user").value) query.set("user", $("user").value);
  stream = listen(`stream?${query}`, (decision) => fed || onDecision(decision));
  $("forget").hidden = !profiles.includes($("user").value);
  $("forget").textContent = `Delete the profile of ${$("user").value}`;
}

function onFeed(message) {
  if (message.error) return complain(message.error);
  if (fed === Boolean(message.end)) {
    fed = !message.end;
    traces = new Traces($("traces"), model.rate);
    for (const id of ["user", "reject", "vote", "pause"]) $(id).disabled = fed;
    if (calibration) endCalibration("The signal changed, so the calibration was cancelled.");
  }
  if (message.emg) {
    $("source").textContent = `Live input${message.user ? ` from ${message.user}` : ""}`;
    onSamples(message);
  } else if (fed) onDecision(message);
}

function play() {
  if (fed || paused || stream?.readyState !== WebSocket.OPEN) return;
  const chunk = replay.take();
  if (!chunk.emg.length) return;
  stream.send(JSON.stringify(chunk));
  const label = replay.label === null ? "" : ` · labelled ${replay.label}`;
  $("source").textContent = `Replaying ${replay.name}${label}`;
  onSamples(chunk);
}

// Follows a new model, new profiles, and a server that went away and came back.
async function refresh(wearer) {
  const [latest, listed] = await Promise.all([call("model"), call("profiles")]);
  const changed = latest.model !== model?.model;
  if (changed) {
    replay = new Replay(await call("page/replay"));
    traces = new Traces($("traces"), latest.rate);
    if (calibration) endCalibration("The model changed, so the calibration was cancelled.");
  }
  const newUsers = String(latest.users) !== String(model?.users);
  [model, profiles] = [latest, listed.profiles];
  const context = Math.round((1000 * model.context) / model.rate);
  $("model").textContent = `${model.model} · ${model.channels} channels at ${model.rate} Hz · context ${context} ms`;
  const before = $("user").value;
  if (changed || newUsers || wearer) {
    const names = [...(model.user_required ? [] : [""]), ...model.users];
    $("user").replaceChildren(...names.map((name) => new Option(name || "anyone", name)));
    $("user").value = [wearer, before || null, replay.user].find((name) => names.includes(name)) ?? names[0];
  }
  const moved = wearer || before !== $("user").value;
  if (changed || moved || stream?.readyState === WebSocket.CLOSED) openStream();
  if (!feed || feed.readyState === WebSocket.CLOSED) {
    if (fed) onFeed({ end: true });
    feed = listen("page/feed", onFeed);
  }
}

async function keepFresh() {
  try {
    await refresh();
    if (offline) complain(null);
    offline = false;
  } catch (error) {
    offline = true;
    complain(`The server does not answer (${error.message}). Trying again.`);
  }
  setTimeout(keepFresh, 2000);
}

function endCalibration(outcome) {
  calibration = null;
  replay.perform(null);
  $("outcome").textContent = outcome;
  [$("begin").hidden, $("guide").hidden] = [false, true];
}

async function change(work) {
  try {
    complain(null);
    $("outcome").textContent = await work();
  } catch (error) {
    $("outcome").textContent = "";
    complain(error.message);
  }
}

$("begin").onsubmit = (event) => {
  event.preventDefault();
  const user = $("name").value.trim();
  const gestures = fed ? model.gestures : replay.parts.map((part) => part.label);
  if (!user) return complain("Give the wearer's name.");
  if (gestures.includes(null)) return complain("This recording has no labels to calibrate with.");
  const fit = async (examples) => {
    await call("calibrate", "POST", { user, ...examples });
    await refresh(user);
    return `Calibrated ${user}. ${fed ? `Run myoflow live with --user ${user} to use it.` : "The profile is in use."}`;
  };
  const done = (examples) => {
    endCalibration("Fitting…");
    change(() => fit(examples));
  };
  if (paused) $("pause").click();
  $("outcome").textContent = "";
  [$("begin").hidden, $("guide").hidden] = [true, false];
  calibration = new Calibration(gestures, model.rate, (name) => replay.perform(name), done);
};
$("cancel").onclick = () => endCalibration("Cancelled. Nothing was stored.");
$("forget").onclick = () =>
  change(async () => {
    const user = $("user").value;
    stream.close();
    await call(`profiles/${encodeURIComponent(user)}`, "DELETE");
    await refresh(user);
    return `Deleted the profile of ${user}.`;
  });
$("pause").onclick = () => {
  paused = !paused;
  $("pause").textContent = paused ? "Play" : "Pause";
};
$("reject").oninput = () => ($("reject-value").textContent = `${Math.round(100 * $("reject").value)}%`);
for (const id of ["user", "reject", "vote"]) {
  $(id).onchange = () => {
    complain(null);
    openStream();
  };
}

setInterval(play, 25);
requestAnimationFrame(function frame() {
  traces?.draw();
  requestAnimationFrame(frame);
});
keepFresh();
