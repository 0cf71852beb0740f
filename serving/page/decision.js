// The current gesture, and the bars beneath it.

const COLOURS = ["#4fd1b5", "#f6b352", "#f27d9b", "#7fb2ff", "#c39bff", "#b5dd62", "#ff9466", "#5fd4f0"];
const REST = "#8795a8";
const $ = (id) => document.getElementById(id);
const percent = (share) => `${Math.round(100 * share)}%`;

let listed = "";

// Returns the gesture's colour.
export function showDecision({ gesture, confidence, probabilities, strength }, rest) {
  const names = Object.keys(probabilities);
  const moving = names.filter((name) => name !== rest);
  const colour = (name) => COLOURS[moving.indexOf(name) % COLOURS.length] ?? REST;
  if (listed !== JSON.stringify(names)) {
    listed = JSON.stringify(names);
    $("bars").className = names.length > 8 ? "many" : "";
    $("bars").replaceChildren(...names.map((name) => newBar(name, colour(name))));
  }
  names.forEach((name, i) => fill($("bars").children[i], probabilities[name]));
  fill($("strength"), strength ?? 0);
  $("gesture").textContent = gesture ?? "unsure";
  $("gesture").style.color = colour(gesture);
  $("detail").textContent = `${gesture === null ? "Rejected at " : ""}${percent(confidence)} confidence`;
  return colour(gesture);
}

function newBar(name, colour) {
  const bar = $("strength").cloneNode(true);
  bar.removeAttribute("id");
  bar.firstChild.textContent = name;
  bar.style.setProperty("--colour", colour);
  return bar;
}

function fill(bar, share) {
  bar.querySelector("b").style.width = percent(share);
  bar.querySelector("output").textContent = percent(share);
}
