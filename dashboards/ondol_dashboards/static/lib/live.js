// Polls the state that every page shares.

import { get } from "./api.js";

const POLL_MS = 2000;
const STOPPED_CLOCK_MS = 180000; // the web server can outlive the loop that feeds it
const RELOAD_MS = 15000;

const changes = new EventTarget();
let pauseEnds = 0;

/** For a little while, a gateway that does not answer is taken to be reloading, and not lost. */
export function expectPause() {
  pauseEnds = performance.now() + RELOAD_MS;
}

/** Polls ahead of time, after a change. */
export function pollNow() {
  changes.dispatchEvent(new Event("change"));
}

/**
 * Calls `show` with `{site, zones, findings, asked, lost}` after every poll. When the gateway does not answer,
 * `lost` is true and the rest is the last state seen (`site` is null if there was none).
 * `asked` is the `performance.now()` at which that state was requested.
 */
export function watchHome(show) {
  let home = { site: null, zones: [], findings: [], asked: 0, lost: false };
  let timer = null;
  let clockMoved = 0;

  async function poll() {
    clearTimeout(timer);
    timer = null;
    const asked = performance.now();
    try {
      const [site, zones, findings] = await Promise.all([get("site"), get("zones"), get("findings")]);
      if (site.now !== home.site?.now) clockMoved = asked;
      home = { site, zones, findings, asked, lost: asked - clockMoved > STOPPED_CLOCK_MS };
    } catch {
      home = { ...home, lost: home.lost || asked >= pauseEnds };
    }
    timer = setTimeout(() => document.hidden || poll(), POLL_MS);
    show(home);
  }

  // A hidden tab stops asking. A null timer means that a poll is already on its way.
  document.addEventListener("visibilitychange", () => document.hidden || timer === null || poll());
  changes.addEventListener("change", () => timer === null || poll());
  poll();
}
