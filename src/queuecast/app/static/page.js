// The views: their input, which the tab keeps, and their questions to the server.

import { Answer, fileIn, save } from "./blocks.js";
import { button } from "./dom.js";
import { fileOf, keep, tidy } from "./files.js";
import { Form } from "./form.js";

const settings = JSON.parse(document.getElementById("settings").textContent);
const TAB = crypto.randomUUID();
const PAUSES = { Calculator: 300, Log: 800, Plan: 800, Model: 600 }; // milliseconds without typing before a question
const TYPED = ["text", "count", "code", "table"];
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

async function* blocksOf(body, signal) {
  const response = await fetch("/ask", { method: "POST", body, signal }).catch(() => {
    throw new Error("queuecast is not running. Start it again with `queuecast app`; your input is kept.");
  });
  if (!response.ok) throw new Error(await response.text());
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done; ) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

class View {
  constructor(view) {
    Object.assign(this, view);
    this.element = document.getElementById(view.name).content.firstElementChild.cloneNode(true);
    const find = (selector) => this.element.querySelector(selector);
    this.find = find;
    this.form = new Form(view, find("form"), (field, group) => this.edited(field, group));
    this.answer = new Answer(find(".blocks"), find(".glance"), this);
    for (const each of this.element.querySelectorAll("[data-example]")) {
      each.onclick = () => this.replace(this.fromExample(view.examples[each.dataset.example]));
    }
    for (const each of this.element.querySelectorAll("[data-action]")) each.onclick = () => this.send(each.dataset.action);
    for (const input of this.element.querySelectorAll("[type=file]")) {
      input.onchange = () => input.files[0] && this.take(input.files[0], input.name).finally(() => (input.value = ""));
    }
    find(".undo").onclick = () => this.replace(this.earlier);
    find(".working button").onclick = () => this.fail("The work was stopped.", button("Start again", () => this.ask()));
    find("form").onkeydown = ({ key, target }) => {
      if (key === "Enter" && target.tagName === "INPUT" && this.timer) this.ask();
    };
    this.restore(JSON.parse(sessionStorage.getItem(view.name)) ?? this.fromExample(view.examples[0]));
  }

  // The state is the values, the files by their fields, and the title of the example while it is one.
  get state() {
    return structuredClone({ values: this.form.values, files: this.files, example: this.example });
  }

  fromExample({ title, values, file }) {
    return { values, files: file ? { file: { name: file } } : {}, example: title };
  }

  restore({ values, files, example }) {
    Object.assign(this, { files, example });
    this.form.values = this.form.defaults();
    this.form.set({ ...this.form.values, ...values });
    this.form.forgetOffers();
    for (const [name, field] of this.form.fields) {
      const value = this.form.values[name];
      if (files[name] || (value.length && value !== field.default)) this.form.unfold(name);
    }
  }

  replace(state) {
    const before = this.state;
    if (!before.example || this.touched || state === this.earlier) this.earlier = before;
    this.find(".undo").hidden = !this.earlier;
    this.touched = false;
    this.restore(state);
    return this.ask();
  }

  remember() {
    this.find(".example").textContent = this.example ? `Example: ${this.example}` : "";
    for (const [name, { kind }] of this.form.fields) {
      const file = this.files[name];
      if (kind !== "file") continue;
      const said = file ? [`${file.id ? "Your file" : "The example"} ${file.name} `] : [];
      const remove = () => delete this.files[name] && this.ask();
      if (file && name !== "file") said.push(button(`Remove ${file.name}`, remove));
      this.form.part(name, ".reading").replaceChildren(...said);
    }
    try {
      sessionStorage.setItem(this.name, JSON.stringify(this.state));
    } catch {
      sessionStorage.removeItem(this.name); // too large to outlast a reload
    }
    try {
      if (this === shown) history.replaceState(null, "", this.address);
    } catch {
      // Safari limits how often. The next question sets the address.
    }
  }

  /** Only the calculator's question goes into the address, which the browser's history keeps. */
  get address() {
    const asked = this.name === "Calculator" && !this.example ? Object.entries(this.form.values) : [];
    const given = asked.filter(([name, value]) => value || this.form.fields.get(name).default);
    return `/?${new URLSearchParams([["view", this.name], ...given])}`;
  }

  edited(field, group) {
    if (field.name === "editor") return this.form.values.current === "both" ? this.remember() : this.ask();
    const ownInput = this.name === "Model" ? "current" in group.sets : !this.files.file;
    if (ownInput) this.example = null;
    this.touched = true;
    this.outdate();
    const typing = TYPED.includes(field.kind) && document.activeElement.matches("input, textarea");
    this.timer = setTimeout(() => this.ask(), typing ? PAUSES[this.name] : 0);
  }

  outdate() {
    clearTimeout(this.timer);
    this.timer = null;
    this.asking?.abort();
    this.asking = new AbortController();
    this.answer.outdate();
    this.form.clearNotes();
    this.find(".answer").ariaBusy = "true";
    this.remember();
  }

  async ask() {
    this.outdate();
    const { signal } = this.asking, began = Date.now(), working = this.find(".working");
    clearInterval(this.clock);
    working.hidden = true;
    this.clock = setInterval(() => {
      working.firstChild.textContent = `Working for ${Math.round((Date.now() - began) / 1000)} s`;
      working.hidden = false;
    }, 1000);
    await this.send(this.name, {}, signal);
    if (!signal.aborted) this.rest();
  }

  rest() {
    clearInterval(this.clock);
    this.find(".working").hidden = true;
    this.find(".answer").ariaBusy = "false";
  }

  fail(text, action, place = {}) {
    this.outdate();
    this.answer.show({ kind: "error", texts: [text], action });
    this.form.blame({ ...place, texts: [text] });
    this.rest();
  }

  /** Returns whether the server had no complaint. Only a question, which has a `signal`, takes the kept files. */
  async send(action, files = {}, signal = undefined) {
    try {
      const body = new FormData(), values = JSON.stringify(this.form.values);
      for (const [name, entry] of signal ? Object.entries(this.files) : []) {
        files[name] = entry.id ? await fileOf(entry) : entry.name;
      }
      for (const pair of Object.entries({ view: this.name, action, tab: TAB, values, ...files })) body.append(...pair);
      for await (const block of blocksOf(body, signal)) {
        if (signal?.aborted) return false;
        if (block.kind === "error") {
          const { move } = block;
          const onward = move && button(move.label, () => views.get(move.view).take(files[block.field], move.field));
          if (action !== this.name) return void this.fail(block.texts[0], onward, block);
          this.answer.show({ ...block, action: onward });
          this.form.blame(block);
        } else this.receive(block);
      }
      return true;
    } catch (error) {
      if (!signal?.aborted) this.fail(error.message, button("Try again", () => this.ask()));
    }
  }

  receive(block) {
    if (block.kind === "readings") {
      for (const [name, text] of Object.entries(block.readings)) {
        this.form.part(name, ".reading").textContent = text && `Read as ${text}`;
      }
    } else if (block.kind === "choices") this.form.offer(block.field, block.options, block.found);
    else if (block.kind === "values") {
      this.form.set(block.values);
      this.remember();
    } else if (block.kind === "download" && !block.label) this.deliver(block);
    else this.answer.show(block);
  }

  deliver(block) {
    if (block.view) views.get(block.view).take(fileIn(block));
    else save(block);
  }

  /** A file for a field, by default the view's first. */
  async take(file, name = this.find("[type=file]").name) {
    if (file.size > settings.megabytes * 2 ** 20) {
      return this.fail(`${file.name} is over ${settings.megabytes} MB, the page's limit. The commands take larger files.`);
    }
    this.outdate();
    if (this !== shown) go(this);
    const before = this.state;
    if (this.form.fields.get(name).kind === "open") {
      if (!(await this.send(name, { [name]: file }))) return;
      const after = { ...this.state, example: this.files.file ? this.example : null };
      if (this.name === "Model" && after.values.question === "staff") after.values.question = "waits";
      this.restore(before);
      return this.replace(after);
    }
    const entry = await keep(file).catch(() => this.fail(`${file.name} cannot be read.`));
    if (!entry) return;
    const { values, files, example } = this.state;
    if (name === "file") {
      // What described the last file goes, and so does whatever the example brought and the user left.
      const preset = this.examples.find(({ title }) => title === example)?.values ?? {};
      const ownShifts = "shifts" in preset && !same(preset.shifts, values.shifts);
      for (const group of this.groups) {
        for (const { name: key } of group.fields) {
          const inherited = same(preset[key], values[key]) && !(key === "use-shifts" && ownShifts);
          if (group.of_file || inherited) delete values[key];
        }
      }
    }
    const kept = Object.entries(files).filter(([key]) => name !== "file" || key in values);
    return this.replace({ values, files: { ...Object.fromEntries(kept), [name]: entry }, example: name === "file" ? null : example });
  }
}

let shown;
const views = new Map(settings.views.map((view) => [view.name, new View(view)]));
const links = document.querySelectorAll("nav a");

function show(view) {
  shown = view;
  document.querySelector("main").replaceChildren(view.element);
  document.title = `${view.name} · queuecast`;
  for (const link of links) link.ariaCurrent = link.dataset.view === view.name ? "page" : null;
  if (!view.asking) view.ask();
}

function go(view) {
  history.pushState(null, "", view.address);
  show(view);
  scrollTo(0, 0);
}

function followAddress() {
  const { view: name, ...values } = Object.fromEntries(new URLSearchParams(location.search));
  const view = views.get(name === "Network" ? "Model" : name) ?? views.get("Calculator");
  const asksOther = view.name === "Calculator" && Object.keys(values).length && `/${location.search}` !== view.address;
  if (asksOther) view.replace({ values, files: {}, example: null });
  show(view);
}

for (const link of links) {
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (link.dataset.view !== shown.name) go(views.get(link.dataset.view));
  };
}
addEventListener("popstate", followAddress);
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (!file || event.target.type === "file") return;
  event.preventDefault();
  if (shown.find("[type=file]")) shown.take(file);
  else views.get(/\.(ya?ml|json)$/i.test(file.name) ? "Model" : "Log").take(file);
});
followAddress();
tidy([...views.values()].flatMap((view) => Object.values(view.files).filter((entry) => entry.id))).catch(() => {});
