"use strict";
// Users' text reaches the page through textContent and attributes only.
const byId = (id) => document.getElementById(id);
const block = JSON.parse(byId("block").textContent);
const rows = block.rows.length;
const SENT_AWAY = -2, STEP_MS = 80, AREA_COLOURS = 6;
const NARROWEST_PX = 13, LABEL_PX = 24, BAYS_BESIDE_THE_SIDE_VIEW = 24;
const LETTERS = { reefer: "R", dangerous: "D", oversize: "O", empty: "E" };
let timer = null, exactTime = null, wanted = [];

function add(parent, tag, className, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

for (const run of block.runs) {
  let time = 0;
  run.times = Float64Array.from(run.gaps, (gap) => (time += gap));
  run.tidied = new Set(run.tidied);
  run.madeRoom = new Set(run.madeRoom);
}
const span = Math.max(0, ...block.runs.map((run) => run.times.at(-1) ?? 0));

// Replaying from the start takes a millisecond or two, even for a year's log.
function stateAt(run, time) {
  const stacks = Array.from({ length: block.bays.length * rows }, () => []);
  const where = new Int32Array(block.names.length).fill(-1);
  const moved = new Uint16Array(block.names.length);
  const cranes = [...run.homes];
  let gaveWay = 0, relocations = 0, tidied = 0, madeRoom = 0, stock = run.start.length;
  for (const [box, stack] of run.start) stacks[(where[box] = stack)].push(box);
  for (let lift = 0; lift < run.times.length && run.times[lift] <= time; lift++) {
    const box = run.boxes[lift], goal = run.goals[lift], source = where[box];
    for (; run.givingWay[gaveWay]?.[0] === lift; gaveWay++) cranes[run.givingWay[gaveWay][1] - 1] = run.givingWay[gaveWay][2];
    if (cranes.length) cranes[(run.cranes[lift] ?? 1) - 1] = Math.floor((goal >= 0 ? goal : source) / rows);
    if (source >= 0) stacks[source].splice(stacks[source].lastIndexOf(box), 1);
    if (goal >= 0) stacks[goal].push(box);
    const isRelocation = source >= 0 && (goal >= 0 || goal === SENT_AWAY);
    moved[box] += isRelocation;
    tidied += run.tidied.has(lift);
    madeRoom += run.madeRoom.has(lift);
    relocations += isRelocation && !run.tidied.has(lift) && !run.madeRoom.has(lift);
    stock += (goal >= 0) - (source >= 0);
    where[box] = goal;
  }
  return { stacks, where, moved, relocations, tidied, madeRoom, stock, cranes };
}

const isLong = (bay) => block.twoLengths && bay % 2 === 1;
const groundOf = (bay) => (block.twoLengths ? bay >> 1 : bay);
const grounds = groundOf(block.bays.length - 1) + 1;
const kindsOf = (box) => block.kinds[block.kindOf[box]] ?? [];
const plainKind = (kind) => kind.split(":")[0];

function areaClass(area) {
  if (block.areas[area] === "closed") return " closed";
  return area ? ` area area-${(area - 1) % AREA_COLOURS}` : "";
}

const areaAt = (index) => block.areaOf[groundOf(Math.floor(index / rows)) * rows + (index % rows)];
const bayLabels = block.bays.filter((_, bay) => !isLong(bay)).map((name) => add(byId("above"), "span", "label", name));
const rowLabels = block.rows.map((label) => add(byId("above"), "span", "label", label));
const cells = block.bays.flatMap((_, bay) => block.rows.map(() => {
  const cell = add(byId("above"), "span", "cell");
  cell.onclick = () => { byId("side-bay").selectedIndex = bay; draw(false); };
  return cell;
}));

const gantries = Array.from({ length: Math.max(...block.runs.map((run) => run.homes.length)) }, (_, index) => {
  const gantry = add(byId("above"), "span", "gantry");
  add(gantry, "span", "", index + 1);
  return gantry;
});
let gantryArea = null;

// Bays run across where they fit, and else down the page, so that the whole block is in view.
function layOut() {
  const above = byId("above");
  above.closest(".view").classList.toggle("whole", grounds > BAYS_BESIDE_THE_SIDE_VIEW);
  const width = (above.parentElement.clientWidth - LABEL_PX) / grounds;
  const isAcross = width >= NARROWEST_PX || grounds <= rows;
  const area = (ground, row, span = 1) => (isAcross
    ? `${rows - row} / ${ground + 2} / auto / span ${span}`
    : `${ground + 2} / ${row + 2} / span ${span} / auto`);
  gantryArea = (ground, span) => (isAcross ? `1 / ${ground + 2} / span ${rows} / span ${span}` : `${ground + 2} / 2 / span ${span} / span ${rows}`);
  const labelEvery = isAcross ? Math.ceil(LABEL_PX / width) : 1;
  bayLabels.forEach((label, ground) => {
    label.style.gridArea = area(ground, -1);
    label.hidden = ground % labelEvery > 0;
  });
  rowLabels.forEach((label, row) => { label.style.gridArea = area(-1, row); });
  cells.forEach((cell, index) => {
    const bay = Math.floor(index / rows);
    cell.style.gridArea = area(groundOf(bay), index % rows, isLong(bay) ? 2 : 1);
  });
  above.className = isAcross ? (width < LABEL_PX ? "across dense" : "across") : "down";
  above.style.gridTemplateColumns = `auto repeat(${isAcross ? grounds : rows}, minmax(0, 3rem))`;
}

function drawLegend() {
  if (gantries.length) {
    const item = add(byId("marks"), "li", "");
    add(item, "span", "gantry swatch");
    item.append(" a crane, after the jobs so far");
  }
  block.areas.forEach((rules, area) => {
    const item = add(byId("marks"), "li", "");
    add(item, "span", `cell swatch${areaClass(area)}`);
    item.append(` ${rules}`);
  });
  for (const kind of new Set(block.kinds.flat().map(plainKind))) {
    const item = add(byId("marks"), "li", "");
    add(item, "span", `kind ${kind}`, LETTERS[kind]);
    item.append(` ${kind}`);
  }
}

function drawAbove(stacks, chosen, found) {
  cells.forEach((cell, index) => {
    const height = stacks[index].length, bay = Math.floor(index / rows), area = areaAt(index);
    const kinds = [...new Set(stacks[index].flatMap(kindsOf))];
    cell.textContent = height || "";
    if (kinds.length) {
      const marks = add(cell, "span", "marks");
      for (const kind of new Set(kinds.map(plainKind))) add(marks, "span", `kind ${kind}`).dataset.letter = LETTERS[kind];
    }
    const about = [block.areas[area], kinds.length && `holds ${kinds.join(", ")}`].filter(Boolean);
    cell.title = [`bay ${block.bays[bay]}, stack ${block.rows[index % rows]}`, ...about].join("\n");
    cell.hidden = isLong(bay) && !height;
    cell.style.setProperty("--share", `${height && 20 + (80 * height) / block.tiers}%`);
    cell.className = `cell${height > block.tiers / 2 ? " tall" : ""}${isLong(bay) ? " long" : ""}${bay === chosen ? " chosen" : ""}${index === found ? " found" : ""}${areaClass(area)}`;
  });
}

// One that has run off the block is drawn on its last bay.
function drawCranes(cranes) {
  gantries.forEach((gantry, index) => {
    const bay = Math.min(Math.max(cranes[index] ?? 0, 0), block.bays.length - 1);
    gantry.hidden = (cranes[index] ?? null) === null;
    gantry.style.gridArea = gantryArea(groundOf(bay), isLong(bay) ? 2 : 1);
    gantry.ariaLabel = `crane ${index + 1} at bay ${block.bays[bay]}`;
  });
}

function drawSide({ stacks, moved }, bay) {
  byId("side").replaceChildren();
  byId("side").style.setProperty("--tiers", block.tiers);
  block.rows.forEach((label, row) => {
    const lane = add(byId("side"), "div", "column"), stack = add(lane, "div", "stack");
    for (const box of stacks[bay * rows + row]) {
      const element = add(stack, "div", `box${moved[box] > 1 ? " repeat" : ""}${wanted.includes(box) ? " target" : ""}`);
      element.title = add(element, "span", "id", block.names[box]).textContent;
      for (const kind of kindsOf(box)) add(element, "span", `kind ${plainKind(kind)}`, kind.replace("dangerous:", "class "));
      if (moved[box]) add(element, "span", "badge", `${moved[box]}×`);
    }
    add(lane, "div", "label", label);
  });
}

const shownRun = () => block.runs[byId("run").selectedIndex];

function shownTime() {
  const share = byId("time").value / byId("time").max;
  return exactTime ?? (share ? share * span : -1);
}

function clock(time) {
  if (block.origin === null) return `${Math.round((100 * Math.max(time, 0)) / (span || 1))}%`;
  const shift = block.shifts.findLast(([from]) => from <= time)?.[1] ?? 0;
  return new Date(1000 * (block.origin + Math.max(time, 0) + shift)).toISOString().slice(0, 16).replace("T", " ");
}

// While a container is wanted, the side view follows it, unless the reader has just chosen a bay.
function draw(follow = true) {
  const time = shownTime(), state = stateAt(shownRun(), time);
  const box = wanted.find((box) => state.where[box] >= 0), stack = state.where[box];
  if (box !== undefined && follow) byId("side-bay").selectedIndex = Math.floor(stack / rows);
  const bay = byId("side-bay").selectedIndex;
  drawAbove(state.stacks, bay, stack);
  drawCranes(state.cranes);
  drawSide(state, bay);
  byId("moment").textContent = clock(time);
  const tidying = state.tidied ? ` and ${state.tidied} moves in idle time` : "";
  const room = state.madeRoom ? ` and ${state.madeRoom} moves to make room` : "";
  byId("so-far").textContent = block.standing ? "" : `${state.stock} in stock, ${state.relocations} relocations${tidying}${room} so far.`;
  if (!wanted.length) return;
  const name = block.names[wanted[0]];
  byId("found").textContent = box === undefined
    ? `${name} is not in the block at this time.`
    : `${name} is in bay ${block.bays[Math.floor(stack / rows)]}, stack ${block.rows[stack % rows]}, tier ${state.stacks[stack].indexOf(box) + 1}.`;
}

// A whole number wins over a part of one. One that is not there now is shown as it arrives.
function find(text) {
  const plain = (name) => name.toUpperCase().replace(/[\s-]/g, ""), key = plain(text);
  const names = [...new Set(block.names)], exact = names.filter((name) => plain(name) === key);
  const fitting = !key ? [] : exact.length ? exact : names.filter((name) => plain(name).includes(key));
  wanted = fitting.length === 1 ? block.names.flatMap((name, box) => (name === fitting[0] ? [box] : [])) : [];
  byId("found").textContent = !key ? "" : fitting.length
    ? `${fitting.length} containers fit, such as ${fitting.slice(0, 3).join(", ")}.`
    : "No container of this block has that number.";
  const run = shownRun(), { where } = stateAt(run, shownTime());
  if (wanted.length && !wanted.some((box) => where[box] >= 0)) {
    const arrival = run.boxes.findIndex((box, lift) => wanted.includes(box) && run.goals[lift] >= 0);
    exactTime = run.start.some(([box]) => wanted.includes(box)) ? -1 : run.times[arrival] ?? exactTime;
    if (exactTime !== null) byId("time").value = (byId("time").max * exactTime) / (span || 1);
  }
  draw();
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
    exactTime = null;
    draw();
    if (slider.value === slider.max) pause();
  }, STEP_MS);
};
byId("time").oninput = () => { pause(); exactTime = null; draw(); };
byId("run").onchange = () => draw();
byId("side-bay").onchange = () => draw(false);
byId("finder").onsubmit = (event) => { event.preventDefault(); pause(); find(byId("wanted").value); };
for (const { name } of block.runs) add(byId("run"), "option", "", name);
for (const name of block.bays) add(byId("side-bay"), "option", "", `bay ${name}, from the side`);
byId("run").selectedIndex = block.runs.length - 1;
addEventListener("resize", () => { layOut(); draw(false); });
layOut();
drawLegend();
draw();
