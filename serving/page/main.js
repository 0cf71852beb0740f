// The live page. Its signal is the server's --source, a stream of `myoflow live`, or else a replay.
// It streams that signal as any app would, unless `myoflow live` has its own decisions to show.

import { Calibration } from "./calibration.js";
import { showDecision, showNothing, showValues } from "./decision.js";
import { $, ask, complain, percent, write } from "./elements.js";
import { Fit } from "./fit.js";
import { Game } from "./game.js";
import { Replay } from "./replay.js";
import { call, listen, Stream } from "./server.js";
import { Traces } from "./traces.js";

const SILENCE_MS = 1500;
// The value of the Wearer menu for an unsaved calibration. No wearer's name is blank.
const TRIAL = " ";

let model, replay, traces, fit, stream, watching, gestures;
// Undefined until the server has said, and null where no signal is fed to the page.
let feed;
let profiles = [];
let [paused, heard] = [false, 0];
// The choices for the page's own stream. A null `user` or `adapt` is left to the page.
const chosen = { user: null, adapt: null, reject_below: 0, vote: 3 };

const perform = (gesture) => feed || replay.perform(gesture);
const game = new Game(perform);
const calibration = new Calibration({
  gestures: () => (feed ? restFirst(gestures) : replay.labels),
  rate: () => model.rate,
  perform(gesture) {
    game.stop("Stopped.");
    setPaused(false);
    perform(gesture);
  },
  onTrial() {
    if (calibration.examples) chosen.user = TRIAL;
    openStream();
  },
  async onSaved(user) {
    await inTurn(() => refresh({ user }));
    const other = feed?.options && feed.options.user !== user;
    write($("outcome"), `Saved ${user}. ${other ? `Run myoflow live with --user ${user} to use it.` : "The profile is in use."}`);
  },
});

const restFirst = (names) => names.toSorted((a, b) => (b === model.rest) - (a === model.rest));
const isReplay = () => !feed || feed.replayed;

// The calibration on trial: the wearer's, or the one that came with the replay.
function trial() {
  const examples = calibration.replayed === isReplay() && calibration.examples;
  return examples || (!feed && replay.calibration ? { emg: replay.calibration } : null);
}

function wearers() {
  return [...(trial() ? [TRIAL] : []), ...(model.user_required ? [] : [""]), ...model.users];
}

// The options that the decisions on the page are made with.
function options() {
  if (feed?.options && !trial()) return feed.options;
  const names = wearers();
  const user = [chosen.user, feed ? null : replay.user, names[0]].find((name) => names.includes(name));
  return { ...chosen, user, adapt: chosen.adapt ?? (model.method === "starter" && Boolean(feed)) };
}

function showControls() {
  const { user, adapt, reject_below, vote } = options();
  const names = [...new Set([...wearers(), user ?? ""])];
  const label = (name) => (name === TRIAL ? "this calibration" : name || "anyone");
  if (JSON.stringify(names) !== JSON.stringify([...$("user").options].map(({ value }) => value))) {
    $("user").replaceChildren(...names.map((name) => new Option(label(name), name)));
  }
  [$("user").value, $("adapt").checked, $("reject").value, $("vote").value] = [user ?? "", adapt, reject_below, vote];
  write($("reject-value"), percent(reject_below));
  $("controls").disabled = options() === feed?.options;
  $("forget").hidden = !profiles.includes(user);
  write($("forget"), `Delete the profile of ${user}`);
}

function openStream() {
  stream?.close();
  stream = null;
  if (!model || feed === undefined) return;
  complain("stream", null);
  showControls();
  if (options() === feed?.options) return;
  const { user, ...rest } = options();
  const query = { ...rest, strength: true };
  const examples = user === TRIAL ? trial() : null;
  if (!examples) Object.assign(query, { user, resume: rest.adapt && !isReplay() && user });
  else if (!feed) query.gestures = replay.calibration && Object.keys(examples.emg).join();
  let judging = Boolean(examples && calibration.takes.length && calibration.replayed === isReplay());
  const request = examples && { user: (!feed && replay.user) || "trial", ...examples };
  stream = new Stream(query, request, (message) => {
    if (judging) calibration.judged(message);
    if (judging && message.error) openStream();
    else if (!message.scores) onDecision(message);
    judging = false;
  });
}

function onSamples(chunk) {
  heard = performance.now();
  stream?.send(chunk);
  traces.add(chunk.emg, fit.faulty);
  fit.add(chunk.emg);
  calibration.guide?.add(chunk);
  game.advance(chunk.emg.length / model.rate);
}

function onDecision(decision) {
  complain("stream", decision.error);
  if (decision.error) return showNothing("No decisions");
  if (decision.band) return fit.note(decision.band.faults, 1);
  fit.note(decision.faults);
  if (decision.values) return showValues(decision, replay.ranges);
  gestures = Object.keys(decision.probabilities);
  game.setGestures(gestures, model.rest);
  game.steer(decision);
  const colour = showDecision(decision, model.rest);
  traces.mark(decision.confidence && !calibration.guide ? decision.gesture : null, colour);
}

function onFeed(message) {
  complain("feed", message.error);
  if ("feed" in message) {
    // A source that was opened again is still the same arm.
    if (JSON.stringify(feed) !== JSON.stringify(message.feed)) setSource(message.feed);
  } else if (message.emg || message.gap) {
    const from = feed.name ?? feed.options.user;
    write($("source"), feed.replayed ? `Replaying ${feed.name ?? "a recording"}` : `Live input${from ? ` from ${from}` : ""}`);
    onSamples({ emg: [], ...message });
  } else if (!stream && !message.error) onDecision(message);
}

function setSource(about) {
  feed = about;
  gestures = model.gestures;
  [traces, fit] = [new Traces($("traces"), model.rate), new Fit(model.channels, model.rate)];
  game.stop("The signal changed, so the game was stopped.");
  calibration.setSource(isReplay(), !feed);
  const goal = "Move the cursor into each target, and relax there.";
  write($("about-game"), feed ? goal : `${goal} The replay plays for you.`);
  const note = `No armband is connected. ${replay.note ?? "The page plays a replay."} With a Myo, run: myoflow serve ${model.method === "starter" ? "starter" : "MODEL"} --source myo`;
  write($("note"), note);
  $("note").hidden = $("pause").hidden = Boolean(feed);
  showNothing("Waiting for a window");
  openStream();
}

function tick() {
  if (feed === null && !paused && (stream?.ready || calibration.guide)) {
    const chunk = replay.take();
    write($("source"), `Replaying ${replay.name}${replay.label === null ? "" : ` · labelled ${replay.label}`}`);
    if (chunk.emg.length) onSamples(chunk);
  }
  const silence = performance.now() - heard;
  const frozen = Boolean(traces) && heard > 0 && silence > SILENCE_MS;
  document.body.classList.toggle("frozen", frozen);
  if (frozen) {
    write($("source"), paused && !feed ? "Paused" : `No signal for ${Math.floor(silence / 1000)} s`);
    showNothing("No signal");
    fit.blank();
  }
}

function setPaused(pausing) {
  paused = pausing;
  $("pause").textContent = paused ? "Resume" : "Pause";
}

// Changes and polls take turns. A poll that overlapped a deletion would stream for a wearer who is gone.
let turn = Promise.resolve();
function inTurn(work) {
  const result = turn.then(work);
  turn = result.catch(() => {});
  return result;
}

// Follows a new model, new profiles, and a server that went away and came back.
async function refresh(choices = null) {
  const [latest, listed] = await Promise.all([call("model"), call("profiles")]);
  const newModel = latest.model !== model?.model;
  if (newModel) replay = new Replay(await call("page/replay"));
  const before = model && options().user;
  [model, profiles] = [latest, listed.profiles];
  Object.assign(chosen, choices);
  const hasTargets = model.targets.length > 0;
  document.body.classList.toggle("targets", hasTargets);
  write($("decision").querySelector("h2"), hasTargets ? "Values" : "Gesture");
  if (hasTargets) Object.assign(chosen, { adapt: null, reject_below: 0 });
  const context = Math.round((1000 * model.context) / model.rate);
  write($("model"), `${model.model} · ${model.channels} channels at ${model.rate} Hz · context ${context} ms`);
  if (newModel && feed !== undefined) setSource(feed);
  else if (choices || before !== options().user || stream?.closed) openStream();
  else if (!$("controls").contains(document.activeElement)) showControls();
  if (!watching || watching.readyState === WebSocket.CLOSED) watching = listen("page/feed", onFeed);
}

async function keepFresh() {
  try {
    await inTurn(() => refresh());
    complain("server", null);
  } catch (error) {
    complain("server", `The server does not answer (${error.message}). Trying again.`);
  }
  setTimeout(keepFresh, 2000);
}

$("forget").onclick = async () => {
  const { user } = options();
  if (!(await ask(`Delete the profile of ${user}, and the signal stored with it?`, "Delete it"))) return;
  try {
    complain("action", null);
    await inTurn(async () => {
      stream?.close();
      await call(`profiles/${encodeURIComponent(user)}`, "DELETE");
      await refresh({ user: null });
    });
    if (calibration.savedAs === user) calibration.discard("");
    write($("outcome"), `Deleted the profile of ${user}.`);
  } catch (error) {
    complain("action", error.message);
  }
};
$("pause").onclick = () => setPaused(!paused);
$("reject").oninput = () => write($("reject-value"), percent($("reject").value));
$("controls").onchange = ({ target }) => {
  const changes = {
    user: { user: target.value },
    adapt: { adapt: target.checked },
    reject: { reject_below: Number(target.value) },
    vote: { vote: Math.min(Math.max(Math.round(target.value), 1), 50) },
  };
  Object.assign(chosen, changes[target.id]);
  openStream();
};

setInterval(tick, 25);
requestAnimationFrame(function frame() {
  traces?.draw();
  requestAnimationFrame(frame);
});
keepFresh();
