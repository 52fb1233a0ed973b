// Starts the pages. A new page is one module under pages/ and one row here.

import { watchHome } from "./lib/live.js";
import { onPreferenceChange, preference } from "./lib/preferences.js";
import { Router } from "./lib/router.js";
import { activeProblems } from "./lib/verdict.js";
import { commissioningPage } from "./pages/commissioning.js";
import { energyPage } from "./pages/energy.js";
import { findingsPage } from "./pages/findings.js";
import { homePage } from "./pages/home.js";
import { missingPage } from "./pages/missing.js";
import { roomPage } from "./pages/room.js";
import { systemPage } from "./pages/system.js";
import { createShell } from "./shell.js";

// Rows with a label appear in the navigation; `under` names the entry to mark for a page that has none.
const ROUTES = [
  { path: "/", page: homePage, label: "Home", icon: "home" },
  { path: "/room", page: roomPage, under: "/" },
  { path: "/energy", page: energyPage, label: "Energy", icon: "energy" },
  { path: "/findings", page: findingsPage, label: "Findings", icon: "bell", badge: (home) => activeProblems(home).length },
  { path: "/system", page: systemPage, label: "System", icon: "system" },
  { path: "/commissioning", page: commissioningPage, label: "Commissioning", icon: "checklist", installer: true },
];

const shell = createShell(ROUTES);
const router = new Router(document.getElementById("page"), ROUTES, missingPage, shell.showRoute);
onPreferenceChange(() => {
  document.documentElement.dataset.theme = preference("theme");
  router.rebuild();
});
watchHome((home) => {
  shell.update(home);
  if (home.site) router.update(home);
});
