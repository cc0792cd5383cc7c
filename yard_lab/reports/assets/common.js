"use strict";
// Users' text reaches the page through textContent and attributes only.
const byId = (id) => document.getElementById(id);

function add(parent, tag, className, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

// A player gets the keys only while the reader is at it: its section is in view, and has the focus
// or the middle of the screen. A list, a field or a button keeps the keys that it uses itself.
function driveByKeys(section, keys) {
  document.addEventListener("keydown", (event) => {
    const { target, key } = event, { top, bottom } = section.getBoundingClientRect();
    const isInView = top < innerHeight && bottom > 0;
    const isCentred = (top <= innerHeight / 2 || bottom <= innerHeight) && (bottom >= innerHeight / 2 || top >= 0);
    const isAtIt = section.contains(target) ? isInView : target === document.body && isCentred;
    const isNative = target.matches("select, input, .scroll") || (key === " " && target.matches("button"));
    if (!isAtIt || isNative || event.altKey || event.ctrlKey || event.metaKey || !(key in keys)) return;
    event.preventDefault();
    keys[key]();
  });
}
