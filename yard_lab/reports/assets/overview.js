"use strict";
// Users' text reaches the page through textContent and attributes only.
const byId = (id) => document.getElementById(id);
const block = JSON.parse(byId("block").textContent);
const rows = block.rows.length;
const SENT_AWAY = -2, STEP_MS = 80;
let timer = null;

function add(parent, tag, className, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

for (const run of block.runs) {
  let time = 0;
  run.times = Float64Array.from(run.gaps, (gap) => (time += gap));
}
const span = Math.max(0, ...block.runs.map((run) => run.times.at(-1) ?? 0));

// Replaying from the start takes a millisecond or two, even for a year's log.
function stateAt(run, time) {
  const stacks = Array.from({ length: block.bays.length * rows }, () => []);
  const where = new Int32Array(block.names.length).fill(-1);
  const moved = new Uint16Array(block.names.length);
  let relocations = 0, stock = run.start.length;
  for (const [box, stack] of run.start) stacks[(where[box] = stack)].push(box);
  for (let lift = 0; lift < run.times.length && run.times[lift] <= time; lift++) {
    const box = run.boxes[lift], goal = run.goals[lift], source = where[box];
    if (source >= 0) stacks[source].splice(stacks[source].lastIndexOf(box), 1);
    if (goal >= 0) stacks[goal].push(box);
    const isRelocation = source >= 0 && (goal >= 0 || goal === SENT_AWAY);
    moved[box] += isRelocation;
    relocations += isRelocation;
    stock += (goal >= 0) - (source >= 0);
    where[box] = goal;
  }
  return { stacks, moved, relocations, stock };
}

const isLong = (bay) => block.twoLengths && bay % 2 === 1;
const column = (bay) => (block.twoLengths ? bay >> 1 : bay) + 2;
const cells = block.bays.flatMap((name, bay) => {
  if (!isLong(bay)) add(byId("above"), "span", "label", name).style.gridArea = `${rows + 1} / ${column(bay)}`;
  return block.rows.map((label, row) => {
    const cell = add(byId("above"), "span", "cell");
    cell.style.gridArea = `${rows - row} / ${column(bay)} / auto / span ${isLong(bay) ? 2 : 1}`;
    cell.title = `bay ${name}, stack ${label}`;
    cell.onclick = () => { byId("side-bay").selectedIndex = bay; draw(); };
    return cell;
  });
});
block.rows.forEach((label, row) => { add(byId("above"), "span", "label", label).style.gridArea = `${rows - row} / 1`; });
byId("above").style.gridTemplateColumns = `auto repeat(${column(block.bays.length - 1) - 1}, minmax(1.3rem, 3rem))`;

function drawAbove(stacks, chosen) {
  cells.forEach((cell, index) => {
    const height = stacks[index].length, bay = Math.floor(index / rows);
    cell.textContent = height || "";
    cell.hidden = isLong(bay) && !height;
    cell.style.setProperty("--share", `${height && 20 + (80 * height) / block.tiers}%`);
    cell.className = `cell${height > block.tiers / 2 ? " tall" : ""}${isLong(bay) ? " long" : ""}${bay === chosen ? " chosen" : ""}`;
  });
}

function drawSide({ stacks, moved }, bay) {
  byId("side").replaceChildren();
  byId("side").style.setProperty("--tiers", block.tiers);
  block.rows.forEach((label, row) => {
    const lane = add(byId("side"), "div", "column"), stack = add(lane, "div", "stack");
    for (const box of stacks[bay * rows + row]) {
      const element = add(stack, "div", moved[box] > 1 ? "box repeat" : "box");
      element.title = add(element, "span", "id", block.names[box]).textContent;
      if (moved[box]) add(element, "span", "badge", `${moved[box]}×`);
    }
    add(lane, "div", "label", label);
  });
}

function draw() {
  const share = byId("time").value / byId("time").max, time = share ? share * span : -1;
  const state = stateAt(block.runs[byId("run").selectedIndex], time), bay = byId("side-bay").selectedIndex;
  drawAbove(state.stacks, bay);
  drawSide(state, bay);
  const date = new Date(1000 * (block.origin + Math.max(time, 0)));
  byId("moment").textContent = block.origin === null ? `${Math.round(100 * share)}%` : date.toISOString().slice(0, 16).replace("T", " ");
  byId("so-far").textContent = `${state.stock} in stock, ${state.relocations} relocations so far.`;
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("run-play").textContent = "Play";
}

byId("run-play").onclick = () => {
  if (timer !== null) return pause();
  const slider = byId("time");
  if (slider.value === slider.max) slider.value = 0;
  byId("run-play").textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp(2);
    draw();
    if (slider.value === slider.max) pause();
  }, STEP_MS);
};
byId("time").oninput = () => { pause(); draw(); };
byId("run").onchange = byId("side-bay").onchange = draw;
for (const { name } of block.runs) add(byId("run"), "option", "", name);
for (const name of block.bays) add(byId("side-bay"), "option", "", `bay ${name}, from the side`);
byId("run").selectedIndex = block.runs.length - 1;
draw();
