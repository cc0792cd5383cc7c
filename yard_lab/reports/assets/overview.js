const block = JSON.parse(byId("block").textContent);
const rows = block.rows.length;
const SENT_AWAY = -2, STEP_MS = 80, AREA_COLOURS = 6;
const NARROWEST_PX = 13, LABEL_PX = 24, BAYS_BESIDE_THE_SIDE_VIEW = 24;
const LETTERS = { reefer: "R", dangerous: "D", oversize: "O", empty: "E" };
const SLOT_MARKS = {
  closed: "closed ground",
  "too-high": "above the height limit",
  taken: "ground that the other length has taken",
  plug: "a tier with a plug",
};
const closedGround = new Set(block.closed);
// The picture shows the block after `made` lifts, at the time `now`.
let timer = null, made = 0, now = -1, wanted = [];

for (const run of block.runs) {
  let time = 0;
  run.times = Float64Array.from(run.gaps, (gap) => (time += gap));
  run.tidied = new Set(run.tidied);
  run.madeRoom = new Set(run.madeRoom);
}
const span = Math.max(0, ...block.runs.map((run) => run.times.at(-1) ?? 0));

// Replaying from the start takes a millisecond or two, even for a year's log.
function stateAfter(run, count) {
  const stacks = Array.from({ length: block.bays.length * rows }, () => []);
  const where = new Int32Array(block.names.length).fill(-1);
  const moved = new Uint16Array(block.names.length);
  const cranes = [...run.homes];
  let gaveWay = 0, relocations = 0, tidied = 0, madeRoom = 0, stock = run.start.length;
  for (const [box, stack] of run.start) stacks[(where[box] = stack)].push(box);
  let lastSource = null;
  for (let lift = 0; lift < count; lift++) {
    const box = run.boxes[lift], goal = run.goals[lift], source = where[box];
    for (; run.givingWay[gaveWay]?.[0] === lift; gaveWay++) cranes[run.givingWay[gaveWay][1] - 1] = run.givingWay[gaveWay][2];
    if (cranes.length) cranes[(run.cranes[lift] ?? 1) - 1] = bayOf(goal >= 0 ? goal : source);
    const tier = source >= 0 ? stacks[source].lastIndexOf(box) : null;
    if (source >= 0) stacks[source].splice(tier, 1);
    lastSource = source >= 0 ? [source, tier] : null;
    if (goal >= 0) stacks[goal].push(box);
    const isRelocation = source >= 0 && (goal >= 0 || goal === SENT_AWAY);
    moved[box] += isRelocation;
    tidied += run.tidied.has(lift);
    madeRoom += run.madeRoom.has(lift);
    relocations += isRelocation && !run.tidied.has(lift) && !run.madeRoom.has(lift);
    stock += (goal >= 0) - (source >= 0);
    where[box] = goal;
  }
  return { stacks, where, moved, relocations, tidied, madeRoom, stock, cranes, lastSource };
}

const isLong = (bay) => block.twoLengths && bay % 2 === 1;
const groundOf = (bay) => (block.twoLengths ? bay >> 1 : bay);
const grounds = groundOf(block.bays.length - 1) + 1;
const kindsOf = (box) => block.kinds[block.kindOf[box]] ?? [];
const plainKind = (kind) => kind.split(":")[0];

function areaClass(area) {
  if (block.areas[area]?.tiers === 0) return " closed";
  return area ? ` area area-${(area - 1) % AREA_COLOURS}` : "";
}

const bayOf = (stack) => Math.floor(stack / rows);
// A 40 ft stack stands on two cells of ground.
function groundUnder(stack) {
  const cell = groundOf(bayOf(stack)) * rows + (stack % rows);
  return isLong(bayOf(stack)) ? [cell, cell + rows] : [cell];
}
const areaAt = (stack) => block.areaOf[groundUnder(stack)[0]];
const isClosed = (stack) => groundUnder(stack).some((cell) => closedGround.has(cell));
const place = (stack, tier) => `bay ${block.bays[bayOf(stack)]}, stack ${block.rows[stack % rows]}, tier ${tier + 1}`;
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
    const bay = bayOf(index);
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
  block.areas.forEach(({ rules }, area) => {
    const item = add(byId("marks"), "li", "");
    add(item, "span", `cell swatch${areaClass(area)}`);
    item.append(` ${rules}`);
  });
  if (closedGround.size && !block.areas.some(({ tiers }) => tiers === 0)) {
    const item = add(byId("marks"), "li", "");
    add(item, "span", "cell swatch closed");
    item.append(" closed");
  }
  for (const kind of new Set(block.kinds.flat().map(plainKind))) {
    const item = add(byId("marks"), "li", "");
    add(item, "span", `kind ${kind}`, LETTERS[kind]);
    item.append(` ${kind}`);
  }
}

function drawAbove(stacks, chosen, found) {
  cells.forEach((cell, index) => {
    const height = stacks[index].length, bay = bayOf(index), area = areaAt(index);
    const kinds = [...new Set(stacks[index].flatMap(kindsOf))];
    cell.textContent = height || "";
    if (kinds.length) {
      const marks = add(cell, "span", "marks");
      for (const kind of new Set(kinds.map(plainKind))) add(marks, "span", `kind ${kind}`).dataset.letter = LETTERS[kind];
    }
    const about = [block.areas[area]?.rules, kinds.length && `holds ${kinds.join(", ")}`].filter(Boolean);
    cell.title = [`bay ${block.bays[bay]}, stack ${block.rows[index % rows]}`, ...about].join("\n");
    cell.hidden = isLong(bay) && !height;
    cell.style.setProperty("--share", `${height && 20 + (80 * height) / block.tiers}%`);
    cell.className = `cell${height > block.tiers / 2 ? " tall" : ""}${isLong(bay) ? " long" : ""}${bay === chosen ? " chosen" : ""}${index === found ? " found" : ""}${isClosed(index) ? " closed" : areaClass(area)}`;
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

// Returns which of SLOT_MARKS holds for a slot, if any does.
function slotMark(stacks, stack, tier) {
  if (isClosed(stack)) return "closed";
  const reach = !block.twoLengths ? [] : isLong(bayOf(stack)) ? [-2, -1, 1, 2] : [-1, 1];
  if (reach.some((bays) => stacks[stack + bays * rows]?.length)) return "taken";
  const areas = groundUnder(stack).map((cell) => block.areas[block.areaOf[cell]]).filter(Boolean);
  if (areas.some(({ tiers }) => tier >= tiers)) return "too-high";
  return areas.length && areas.every(({ plugs }) => tier < plugs) ? "plug" : "";
}

function drawBox(slot, box, moved, isLifted) {
  const element = add(slot, "div", `box${moved > 1 ? " repeat" : ""}${wanted.includes(box) ? " target" : isLifted ? " blocker" : ""}`);
  element.title = add(element, "span", "id", block.names[box]).textContent;
  for (const kind of kindsOf(box)) add(element, "span", `kind ${plainKind(kind)}`, kind.replace("dangerous:", "class "));
  if (moved) add(element, "span", "badge", `${moved}×`);
}

function drawSide({ stacks, moved }, bay, lifted) {
  const marks = new Set();
  byId("side").replaceChildren();
  byId("side").style.setProperty("--tiers", block.tiers);
  block.rows.forEach((label, row) => {
    const index = bay * rows + row, lane = add(byId("side"), "div", "column"), stack = add(lane, "div", "stack");
    for (let tier = 0; tier < block.tiers; tier++) {
      const mark = slotMark(stacks, index, tier), slot = add(stack, "div", `slot ${mark}`), box = stacks[index][tier];
      marks.add(mark);
      slot.title = SLOT_MARKS[mark] ?? "";
      if (box !== undefined) drawBox(slot, box, moved[box], box === lifted);
    }
    add(lane, "div", "label", label);
  });
  byId("side-marks").replaceChildren();
  for (const [mark, meaning] of Object.entries(SLOT_MARKS).filter(([mark]) => marks.has(mark))) {
    const item = add(byId("side-marks"), "li", "");
    add(item, "span", `slot swatch ${mark}`);
    item.append(` ${meaning}`);
  }
}

const shownRun = () => block.runs[byId("run").selectedIndex];

function clock(time) {
  if (block.origin === null) return `${Math.round((100 * Math.max(time, 0)) / (span || 1))}%`;
  const shift = block.shifts.findLast(([from]) => from <= time)?.[1] ?? 0;
  return new Date(1000 * (block.origin + Math.max(time, 0) + shift)).toISOString().slice(0, 16).replace("T", " ");
}

function lastLift(run, { stacks, lastSource }) {
  if (!made) return "No lift has been made yet.";
  const lift = made - 1, goal = run.goals[lift], name = block.names[run.boxes[lift]];
  const from = lastSource && place(...lastSource), to = goal >= 0 && place(goal, stacks[goal].length - 1);
  const why = run.tidied.has(lift) ? " in idle time" : run.madeRoom.has(lift) ? " to make room" : "";
  const left = goal === SENT_AWAY ? "was sent away" : "was picked up";
  const what = from && to ? `moved${why} from ${from} to ${to}` : to ? `arrived in ${to}` : `${left}${from ? ` from ${from}` : ""}`;
  return `Lift ${made.toLocaleString("en")} of ${run.times.length.toLocaleString("en")}: ${name} ${what}.`;
}

function sayProgress(run, state) {
  const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
  const tidying = state.tidied ? ` and ${counted(state.tidied, "move")} in idle time` : "";
  const room = state.madeRoom ? ` and ${counted(state.madeRoom, "move")} to make room` : "";
  byId("so-far").textContent = `${state.stock} in stock, ${counted(state.relocations, "relocation")}${tidying}${room} so far.`;
  byId("moment").textContent = clock(now);
  byId("last-lift").textContent = lastLift(run, state);
}

// The side view follows a wanted container unless the reader has just chosen a bay. With none
// wanted, it follows single steps.
function draw(follow = true, isStep = false) {
  const run = shownRun(), state = stateAfter(run, made), lifted = run.boxes[made - 1];
  const box = wanted.find((box) => state.where[box] >= 0), stack = state.where[box];
  const stepped = state.where[lifted] >= 0 ? state.where[lifted] : state.lastSource?.[0];
  const followed = wanted.length ? stack : isStep ? stepped : undefined;
  if (follow && followed !== undefined) byId("side-bay").selectedIndex = bayOf(followed);
  const bay = byId("side-bay").selectedIndex;
  drawAbove(state.stacks, bay, stack);
  drawCranes(state.cranes);
  drawSide(state, bay, lifted);
  if (block.standing === undefined) sayProgress(run, state);
  if (!wanted.length) return;
  const name = block.names[wanted[0]];
  byId("found").textContent = box === undefined
    ? `${name} is not in the block at this time.`
    : `${name} is in ${place(stack, state.stacks[stack].indexOf(box))}.`;
}

function goToTime(time) {
  now = time;
  made = shownRun().times.findLastIndex((lifted) => lifted <= time) + 1;
  draw();
}

function goToLift(count) {
  const { times } = shownRun();
  pause();
  made = Math.max(0, Math.min(count, times.length));
  now = times[made - 1] ?? -1;
  byId("time").value = (byId("time").max * now) / (span || 1);
  draw(true, true);
}

function followSlider() {
  const share = byId("time").value / byId("time").max;
  goToTime(share ? share * span : -1);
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
  const run = shownRun(), { where } = stateAfter(run, made), before = now;
  const stands = run.start.some(([box]) => wanted.includes(box));
  const arrival = stands ? 0 : 1 + run.boxes.findIndex((box, lift) => wanted.includes(box) && run.goals[lift] >= 0);
  if (wanted.some((box) => where[box] >= 0) || !(stands || arrival)) return draw();
  const absence = arrival > made ? "had not come" : "had left";
  goToLift(arrival);
  byId("found").append(` It ${absence} by ${clock(before)}, so the clock has moved to ${stands ? "the start" : "its arrival"}.`);
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("run-play").textContent = "Play";
}

function toggle() {
  if (timer !== null) return pause();
  const slider = byId("time");
  if (slider.value === slider.max) slider.value = 0;
  byId("run-play").textContent = "Pause";
  timer = setInterval(() => {
    slider.stepUp(Math.min(2, slider.max - slider.value));
    followSlider();
    if (slider.value === slider.max) pause();
  }, STEP_MS);
}

const keys = {
  ArrowLeft: () => goToLift(made - 1),
  ArrowRight: () => goToLift(made + 1),
  Home: () => goToLift(0),
  End: () => goToLift(Infinity),
  " ": toggle,
};
if (block.standing === undefined) driveByKeys(byId("above").closest("section"), keys);
byId("lift-back").onclick = keys.ArrowLeft;
byId("lift-forward").onclick = keys.ArrowRight;
byId("run-play").onclick = toggle;
byId("time").oninput = () => { pause(); followSlider(); };
byId("run").onchange = () => goToTime(now);
byId("side-bay").onchange = () => draw(false);
byId("finder").onsubmit = (event) => { event.preventDefault(); pause(); find(byId("wanted").value); };
byId("wanted").oninput = ({ target }) => { if (!target.value.trim()) find(""); };
for (const { name } of block.runs) add(byId("run"), "option", "", name);
for (const name of block.bays) add(byId("side-bay"), "option", "", `bay ${name}, from the side`);
byId("run").selectedIndex = block.runs.length - 1;
addEventListener("resize", () => { layOut(); draw(false); });
layOut();
drawLegend();
followSlider();
