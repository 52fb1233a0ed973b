// The form that writes the site file. Every control is named after its key, such as "zones.living.area".

import { actionButton, checkField, numberField, selectField, textField } from "../../../components/form.js";
import { h, setText } from "../../../lib/dom.js";
import { codeInWords } from "../../../lib/format.js";
import { siteDraft } from "./draft.js";

const SOURCES = { heat_pump: "Heat pump", boiler: "Boiler", district: "District heating" };
const BELOW = { ground: "The ground", heated: "A heated room", basement: "A basement", crawl_space: "A crawl space", outdoors: "Outdoor air" };
const RELAY_HINT = "A GPIO such as 25, or relay1";
const INSULATION = ["eps", "xps", "pir", "mineral_wool", "vacuum_panel"];
const UNSAVED = "ondol.site-form"; // a phone drops a page as soon as its owner looks up a drawing
const pin = (text) => (/^\d+$/.test(text) ? Number(text) : text);
const isTable = (value) => typeof value === "object" && value !== null;

// How a value that the file may spell in several ways is shown in one box, and taken back without losing its options.
const RELAYS = {
  show: (value) => [value].flat().map((relay) => relay.pin ?? relay.kind ?? relay).join(", "),
  take(text, old) {
    const before = [old].flat();
    const relays = text.split(/[,;]/).map((part) => part.trim()).filter(Boolean);
    const taken = relays.map((name, at) => (isTable(before[at]) ? { ...before[at], pin: pin(name) } : pin(name)));
    return taken.length === 1 ? taken[0] : taken;
  },
};
const PROBE = {
  show(probe) {
    if (!isTable(probe)) return probe;
    if (probe.address != null) return `${probe.kind} 0x${probe.address.toString(16)}`;
    return probe.pin != null ? `ntc ${probe.pin}` : (probe.rom ?? probe.kind);
  },
  take(text, old) {
    const [, kind, address] = text.match(/^(sht\dx)\s+(0x[\da-f]+|\d+)$/i) ?? [];
    if (kind) return { kind, address: Number(address) };
    const [, ntc] = text.match(/^ntc\W*(\w+)$/i) ?? [];
    return ntc ? { ...(old?.pin != null ? old : {}), kind: "ntc", pin: pin(ntc) } : text;
  },
};
const AS_IT_IS = { show: (value) => value, take: (value) => value };

/** The changes that this tab has not saved, after storing `changes` if given. A browser may refuse storage. */
function remembered(changes) {
  try {
    if (changes) sessionStorage.setItem(UNSAVED, JSON.stringify(changes));
    return JSON.parse(sessionStorage.getItem(UNSAVED)) ?? [];
  } catch {
    return [];
  }
}

export function siteForm(act) {
  const parts = h("div", { class: "stack" });
  const note = h("p", { class: "quiet", role: "status" });
  const open = new Map();
  let draft, file, choices, sending;

  function unsaved() {
    const changes = draft.changes();
    setText(note, changes.length ? "There are changes to save." : "");
    remembered(changes);
  }

  function bound(path, made, { as = AS_IT_IS, otherwise = null, redraws = false, set } = {}) {
    const first = draft.get(path);
    made.input.name = path.join(".");
    made.value = first == null ? otherwise : as.show(first);
    const initial = made.value;
    if (made.input.tagName === "SELECT" && first != null && initial == null) {
      made.input.append(h("option", { value: first, selected: "" }, first)); // another spelling that the file allows
    }
    made.input.addEventListener("input", () => {
      const value = made.value === initial && !redraws ? first : made.value == null ? null : as.take(made.value, first);
      if (set) set(value);
      else draft.set(path, value);
      if (redraws) draw(made.input.name);
      unsaved();
    });
    return made.element;
  }
  const number = (path, label, unit, hint) => bound(path, numberField(label, { unit, hint }));
  const text = (path, label, as, hint) => bound(path, textField(label, { hint, autocapitalize: "none", spellcheck: "false" }), { as });
  const check = (path, label) => bound(path, checkField(label));
  const select = (path, label, offered, options) => bound(path, selectField(label, offered), options);
  const grid = (...fields) => h("div", { class: "fields" }, ...fields);
  const pairs = (names) => names.map((name) => [name, name]);
  const button = (label, change) => actionButton(label, () => (change(), draw(), unsaved()));

  function folded(key, words, startsOpen, ...content) {
    const element = h("details", { ontoggle: () => open.set(key, element.open) }, h("summary", {}, words), h("div", { class: "stack" }, ...content));
    element.open = open.get(key) ?? startsOpen;
    return element;
  }

  const group = (legend, ...content) => h("fieldset", { class: "stack entry" }, h("legend", {}, legend), ...content);

  function adder(noun, table, add) {
    const name = textField(`New ${noun}'s name`, { name: `new.${noun}`, autocapitalize: "none" });
    const adding = button(`Add ${noun}`, () => {
      if (!name.value) throw new Error(`give the ${noun} a name`);
      if (draft.names(table).includes(name.value)) throw new Error(`there is a ${noun} of that name already`);
      add(name.value);
    });
    name.input.addEventListener("keydown", (event) => event.key === "Enter" && adding.firstChild.click());
    return h("div", { class: "stack" }, name.element, adding);
  }

  const home = () =>
    grid(
      bound(["name"], textField("Home's name")),
      text(["timezone"], "Time zone", AS_IT_IS, "Such as Europe/Brussels"),
      number(["latitude"], "Latitude", "° north"),
      number(["longitude"], "Longitude", "° east"),
      select(["source", "kind"], "Heat source", SOURCES),
      number(["source", "design_outdoor"], "Design outdoor temperature", "°C"),
      number(["source", "design_supply"], "Design supply", "°C"),
      number(["source", "max_supply"], "Highest supply", "°C", "Above it, the floors are shut off"),
      number(["source", "min_open_loops"], "Loops that must stay open", null, "1 if empty"),
      check(["source", "controls_supply"], "ondol controls the supply"),
    );

  function layer(floor, at) {
    const path = ["floors", floor, "layers", at];
    const layers = draft.get(path.slice(0, -1));
    const special = layers[at].foil ? "Foil" : layers[at].air ? "Air gap" : "Own figures";
    const materials = [["", special], ...choices.materials.map((name) => [name, codeInWords(name)])];
    const figures = () => [
      number([...path, "conductivity"], "Conductivity", "W/(m K)"),
      number([...path, "density"], "Density", "kg/m³"),
      number([...path, "specific_heat"], "Specific heat", "J/(kg K)"),
    ];
    const set = (material) => (layers[at] = { ...(material && { material }), thickness_mm: layers[at].thickness_mm });
    const hasFigures = layers[at].conductivity != null || (special === "Own figures" && !layers[at].material);
    return group(
      `Layer ${at + 1}`,
      grid(select([...path, "material"], "Material", materials, { redraws: true, set }), number([...path, "thickness_mm"], "Thickness", "mm"), ...(hasFigures ? figures() : [])),
      h("div", { class: "controls" },
        button("Add a layer below", () => layers.splice(at + 1, 0, { material: "screed", thickness_mm: 10 })),
        ...(layers.length > 1 ? [button("Remove layer", () => layers.splice(at, 1))] : []),
      ),
    );
  }

  function floor(name) {
    const at = (...keys) => ["floors", name, ...keys];
    const preset = draft.get(at("preset"));
    const usual = choices.presets[preset]?.table;
    const layers = draft.get(at("layers"));
    function set(chosen) {
      for (const key of ["preset", "below", "layers", "pipe", "plate", "probe_depth_mm"]) draft.set(at(key), null);
      const start = chosen ? { preset: chosen } : structuredClone(usual ?? choices.presets.screed_tile.table);
      for (const [key, value] of Object.entries(start)) draft.set(at(key), value);
    }
    const presets = Object.entries(choices.presets).map(([key, { words }]) => [key, `${key}: ${words}`]);
    const pipe = (key, label, hint) => number(at("pipe", key), label, "mm", usual ? `${usual.pipe[key]} if empty` : hint);
    const insulation = !Array.isArray(layers) && usual?.layers.findLast(({ material }) => INSULATION.includes(material));
    const thickness = ({ material, thickness_mm: mm }) =>
      number(at("layers", material, "thickness_mm"), "Insulation", "mm", `${mm} if empty. The report judges the loss through it`);
    return group(
      `Floor ${name}`,
      grid(
        select(at("preset"), "Build-up", [...presets, ["", "Own layers"]], { redraws: true, set }),
        select(at("below"), "Below it", { ...(usual && { "": `As the preset: ${BELOW[usual.below].toLowerCase()}` }), ...BELOW }),
        pipe("spacing_mm", "Pipe spacing"),
        pipe("outer_diameter_mm", "Pipe diameter"),
        ...(insulation ? [thickness(insulation)] : []),
        ...(Array.isArray(layers) ? [pipe("wall_mm", "Pipe wall"), pipe("depth_mm", "Pipe depth", "Surface to axis")] : []),
      ),
      ...(Array.isArray(layers) ? layers.map((_, index) => layer(name, index)) : []),
      button(`Remove floor ${name}`, () => draft.set(at(), null)),
    );
  }

  function node(id) {
    const at = (...keys) => ["nodes", id, ...keys];
    const boards = Object.entries(choices.boards).map(([key, { words }]) => [key, words]);
    function set(board) {
      draft.set(at("board"), board);
      draft.set(at("onewire"), choices.boards[board]?.onewire);
      if (!choices.boards[board]?.psram_varies) draft.set(at("psram"), null);
      if (!choices.boards[board]?.ethernet && draft.get(at("ethernet")) === true) draft.set(at("ethernet"), null);
    }
    const profile = choices.boards[draft.get(at("board")) ?? "devkit"];
    const expanders = draft.names(...at("expanders")).map((name) =>
      group(
        `Expander ${name}`,
        grid(
          select(at("expanders", name, "chip"), "Chip", choices.expanders.map((chip) => [chip, chip.toUpperCase()])),
          number(at("expanders", name, "address"), "I²C address", null, `32 (0x20) if empty. Its relays are ${name}.0, ${name}.1, ...`),
        ),
        button(`Remove expander ${name}`, () => draft.set(at("expanders", name), null)),
      ),
    );
    const free = [..."abcdefghi"].find((name) => !draft.get(at("expanders", name)));
    return group(
      `Node ${id}`,
      grid(
        select(at("board"), "Board", boards, { otherwise: "devkit", redraws: true, set }),
        text(at("onewire"), "1-Wire pins", RELAYS),
        text(at("pump"), "Pump relay", RELAYS, RELAY_HINT),
        text(at("demand"), "Heat demand relay", RELAYS),
        text(at("supply"), "Supply probe", PROBE, "Its id, or identify it below"),
        text(at("outdoor"), "Outdoor probe", PROBE),
        number(at("flow", "pin"), "Flow meter's GPIO"),
        number(at("flow", "pulses_per_litre"), "Pulses per litre"),
        check(at("active_low"), "Relays switch on when low"),
        check(at("normally_open"), "Actuators are open without power"),
        ...(profile?.psram_varies ? [check(at("psram"), "The module has PSRAM")] : []),
        ...(profile?.ethernet ? [check(at("ethernet"), "Use Ethernet, not Wi-Fi")] : []),
      ),
      folded(`more.${id}`, "Mixing valve and expanders", false,
        grid(
          text(at("mixer", "open"), "Mixer's opening relay", RELAYS),
          text(at("mixer", "close"), "Mixer's closing relay", RELAYS),
          number(at("mixer", "travel_s"), "Mixer's travel", "s"),
        ),
        ...expanders,
        button("Add expander", () => draft.set(at("expanders", free), { chip: "pcf8574" })),
      ),
      button(`Remove node ${id}`, () => {
        const other = draft.names("nodes").find((name) => name !== id);
        for (const name of draft.roomsOn(id)) draft.move(name, other);
        draft.set(at(), null);
      }),
    );
  }

  function room(name) {
    const at = (key) => ["zones", name, key];
    const on = draft.nodeOf(name);
    const wired = (key) => ["nodes", on, "wiring", name, key];
    const wiring = () => [
      select(at("node"), "Node", pairs(draft.names("nodes")), { otherwise: on, redraws: true, set: (to) => draft.move(name, to) }),
      text(wired("valve"), "Actuator relays", RELAYS, `${RELAY_HINT}; several with commas`),
      text(wired("air"), "Air probe", PROBE, "An id, sht4x or ntc 34"),
      text(wired("floor"), "Floor probe", PROBE),
      text(wired("return"), "Return probe", PROBE),
    ];
    return group(
      `Room ${name}`,
      grid(
        select(at("floor"), "Floor build-up", pairs(draft.names("floors"))),
        number(at("area"), "Area", "m²"),
        number(at("setpoint"), "Setpoint", "°C"),
        number(at("design_heat_loss"), "Heat loss", "W/K", "Estimated if empty"),
        ...(on ? wiring() : []),
      ),
      folded(`room.${name}`, "Limits and loops", false,
        grid(
          number(at("max_floor"), "Highest floor surface", "°C"),
          number(at("min_floor"), "Lowest floor surface", "°C"),
          number(at("design_flow"), "Design flow", "l/min"),
          number(at("loops"), "Loops"),
          number(at("stroke_s"), "Actuator's stroke", "s"),
        ),
      ),
      button(`Remove room ${name}`, () => (draft.move(name, null), draft.set(["zones", name], null))),
    );
  }

  function addFloor(name) {
    draft.set(["floors", name], { preset: "screed_tile" });
  }

  function addNode(id) {
    // Said now, since the form cannot rename a node whose wiring has been typed.
    if (!/^[\w-]{1,40}$/.test(id)) throw new Error("a node's name may have up to 40 of A-Z, a-z, 0-9, _ and -");
    draft.set(["nodes", id], { board: "devkit", onewire: choices.boards.devkit.onewire }); // so that probes can be found
    for (const name of draft.names("zones")) if (!draft.nodeOf(name)) draft.move(name, id);
  }

  function addRoom(name) {
    if (!draft.names("floors").length) throw new Error("add a floor first");
    draft.set(["zones", name], { floor: draft.names("floors").at(-1), setpoint: 21 });
    draft.move(name, draft.names("nodes").at(-1));
  }

  function draw(focused) {
    const fresh = !file.tables.zones;
    const section = (key, words, ...content) => {
      if (!open.has(key)) open.set(key, fresh);
      return folded(key, words, fresh, ...content);
    };
    const listed = (table, words, noun, entry, add) =>
      section(table, `${words} (${draft.names(table).length})`, ...draft.names(table).map(entry), adder(noun, table, add));
    parts.replaceChildren(
      section("home", "Home and heat source", home()),
      listed("floors", "Floors", "floor", floor, addFloor),
      listed("nodes", "Nodes", "node", node, addNode),
      listed("zones", "Rooms", "room", room, addRoom),
    );
    [...parts.querySelectorAll("select")].find((control) => control.name === focused)?.focus();
  }

  /** Tables that were emptied field by field go too. */
  function tidy() {
    const drop = (path) => draft.names(...path).length || draft.set(path, null);
    for (const name of draft.names("floors")) {
      for (const material of INSULATION) drop(["floors", name, "layers", material]);
      for (const key of ["pipe", "layers"]) drop(["floors", name, key]);
    }
    for (const id of draft.names("nodes")) {
      if (!draft.roomsOn(id).length) throw new Error(`node ${id} has no room; put one on it, or remove it`);
      const rooms = draft.names("nodes", id, "wiring");
      const unwired = rooms.every((name) => !draft.names("nodes", id, "wiring", name).length);
      if (unwired && draft.get(["nodes", id, "zones"])) draft.set(["nodes", id, "wiring"], null);
      for (const key of ["flow", "mixer", "expanders"]) drop(["nodes", id, key]);
    }
  }

  function begin(view, changes = []) {
    ({ file, choices } = view);
    draft = siteDraft(file.tables);
    for (const { path, value } of changes) draft.set(path, value);
    draw();
    unsaved();
  }

  async function save() {
    tidy();
    sending = true;
    try {
      begin(await act("save", { revision: file.revision, changes: draft.changes() }));
      setText(note, `Saved to ${file.name}.`);
    } finally {
      sending = false;
    }
  }

  const saving = h("div", { class: "controls" }, actionButton("Save site", save, { main: true }), actionButton("Discard changes", () => begin({ file, choices })));
  return {
    element: h("section", { class: "stack site-form", "aria-label": "Site" }, parts, saving, note),
    update(view) {
      if (!sending && view.file.revision !== file?.revision) begin(view, draft?.changes() ?? remembered()); // what was typed stays
    },
  };
}
