// Line icons on a 24-unit grid. They decorate: the meaning is always in words beside them.

import { h, svg } from "../lib/dom.js";

const PATHS = {
  home: "M4 11l8-7 8 7v9H4zM8.5 16.5h7",
  bell: "M6 16v-5a6 6 0 0 1 12 0v5l1.5 2h-15zM10.5 21h3",
  loop: "M5 6h11a3 3 0 0 1 0 6H8a3 3 0 0 0 0 6h11",
  away: "M4 8h16v11H4zM9 8V5h6v3M8 8v11M16 8v11",
  energy: "M13 3L5 13.5h6L10.5 21 19 10h-6z",
  system: "M7 7h10v10H7zM10 3v4M14 3v4M10 17v4M14 17v4M3 10h4M3 14h4M17 10h4M17 14h4",
  checklist: "M4 7l2 2 3-4M4 16l2 2 3-4M13 7.5h7M13 16.5h7",
  display: "M4 8h8M16 8h4M4 16h4M12 16h8M12 8a2 2 0 1 0 4 0 2 2 0 1 0-4 0M8 16a2 2 0 1 0 4 0 2 2 0 1 0-4 0",
  minus: "M6 12h12",
  plus: "M6 12h12M12 6v12",
  left: "M14.5 6l-6 6 6 6",
  right: "M9.5 6l6 6-6 6",
  good: "M6 12.5l4 4 8-9",
  info: "M12 11v7M12 6.5v.1",
  warn: "M12 6v7M12 17.5v.1",
  bad: "M12 3l10 17H2zM12 10v4M12 17v.1",
  unknown: "M6 12h.1M12 12h.1M18 12h.1",
};

export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}

/** A round button that shows only an icon, and so needs `label` to name it. */
export function iconButton(label, name, onclick) {
  return h("button", { type: "button", class: "round", "aria-label": label, onclick }, icon(name));
}

/** A round mark for a tone: good, info, warn, bad or unknown. */
export function toneMark() {
  const element = svg("svg", { class: "icon mark", viewBox: "-8 -8 40 40", "aria-hidden": "true" }, svg("path"));
  return {
    element,
    update(tone) {
      element.dataset.tone = tone;
      element.firstChild.setAttribute("d", PATHS[tone]);
    },
  };
}
