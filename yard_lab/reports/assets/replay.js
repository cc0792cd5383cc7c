const bays = JSON.parse(byId("bays").textContent);
const STEP_MS = 650, STAYS = "-";
let bay, timeline, step, timer = null;

// Each entry holds every plan's count of moves made. A plan that has dug its target out waits for
// the others, so that all show the same target.
function align(plans) {
  const entries = [plans.map(() => 0)];
  for (let made = entries[0]; made[0] < plans[0].moves.length; entries.push(made)) {
    const digging = plans.map((plan, index) => plan.moves[made[index]][1] !== null);
    made = made.map((count, index) => count + Number(digging[index] || !digging.includes(true)));
  }
  return entries;
}

function stateAfter(moves, count) {
  const stacks = bay.ids.map((ids, stack) =>
    ids.map((id, tier) => ({ id, priority: bay.priorities[stack][tier], moved: 0 })));
  let relocations = 0;
  for (const [from, to] of moves.slice(0, count)) {
    const box = stacks[from].pop();
    if (to === null) continue;
    box.moved += 1;
    relocations += 1;
    stacks[to].push(box);
  }
  return { stacks, relocations };
}

function nextTarget(stacks, upcoming) {
  const copy = stacks.map((stack) => [...stack]);
  for (const [from, to] of upcoming) {
    const box = copy[from].pop();
    if (to === null) return box;
    copy[to].push(box);
  }
  return null;
}

function drawBox(parent, box, role) {
  const history = ["", "moved", "repeat"][Math.min(box.moved, 2)];
  const element = add(parent, "div", `box ${role} ${history} ${box.priority === STAYS ? "stays" : ""}`);
  element.title = box.id;
  add(element, "span", "priority", ({ target: "★", blocker: "▲" }[role] ?? "") + (box.priority === STAYS ? "stays" : box.priority));
  add(element, "span", [box.priority, "stays"].includes(box.id) ? "id same" : "id", box.id);
  if (box.moved) add(element, "span", "badge", `${box.moved}×`);
}

function drawPlan(plan, count) {
  const { stacks, relocations } = stateAfter(plan.moves, count);
  const [from, to, ahead] = plan.moves[count] ?? [null, null];
  const target = nextTarget(stacks, plan.moves.slice(count));
  const lifted = stacks[from]?.at(-1);
  const panel = add(byId("plans"), "div", "plan");
  add(panel, "h3", "", plan.policy);
  add(panel, "p", "note", plan.verdict);
  const yard = add(add(panel, "div", "scroll"), "div", "yard");
  yard.style.setProperty("--tiers", bay.tiers);
  stacks.forEach((boxes, index) => {
    const column = add(yard, "div", index === to ? "column destination" : "column");
    const stack = add(column, "div", "stack");
    for (const box of boxes) drawBox(stack, box, box === target ? "target" : box === lifted ? "blocker" : "");
    add(column, "div", "label", bay.labels[index]);
  });
  let next = "Done.";
  if (lifted && to === null) next = `Next: pick up ${lifted.id}.`;
  else if (lifted) next = `Next: move ${lifted.id} to ${plan.positions[count] ?? `stack ${bay.labels[to]}`}${lifted.moved ? ", a repeat" : ""}${ahead ? ", ahead of need" : ""}.`;
  add(panel, "p", "status", `${next} Relocations so far: ${relocations}.`);
}

function show(wanted) {
  const last = timeline.length - 1;
  const scrolled = [...byId("plans").querySelectorAll(".scroll")].map((view) => view.scrollLeft);
  step = Math.max(0, Math.min(wanted, last));
  byId("slider").value = step;
  byId("position").textContent = `${step} / ${last}`;
  byId("plans").replaceChildren();
  bay.plans.forEach((plan, index) => drawPlan(plan, timeline[step][index]));
  byId("plans").querySelectorAll(".scroll").forEach((view, index) => { view.scrollLeft = scrolled[index] ?? 0; });
  if (step === last) pause();
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function toggle() {
  if (timer !== null) return pause();
  if (step === timeline.length - 1) show(0);
  timer = setInterval(() => show(step + 1), STEP_MS);
  byId("play").textContent = "Pause";
}

function jump(wanted) {
  pause();
  show(wanted);
}

function choose(index) {
  bay = bays[index];
  timeline = align(bay.plans);
  byId("slider").max = timeline.length - 1;
  jump(0);
}

const keys = {
  ArrowLeft: () => jump(step - 1),
  ArrowRight: () => jump(step + 1),
  Home: () => jump(0),
  End: () => jump(Infinity),
  " ": toggle,
};
driveByKeys(byId("plans").closest("section"), keys);
byId("back").onclick = keys.ArrowLeft;
byId("forward").onclick = keys.ArrowRight;
byId("play").onclick = toggle;
byId("slider").oninput = (event) => jump(Number(event.target.value));
byId("bay").onchange = (event) => choose(event.target.selectedIndex);
for (const { name } of bays) add(byId("bay"), "option", "", name);
choose(0);
