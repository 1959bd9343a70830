// Keeps a view's controls and its values in step.

import { button, make } from "./dom.js";
import { Grid } from "./grid.js";

export class Form {
  /** `onEdit` is called with the field and its group, after each change by the user. */
  constructor(view, element, onEdit) {
    Object.assign(this, { view, element, onEdit, values: {}, grids: new Map(), offered: new Map() });
    this.fields = new Map(view.groups.flatMap((group) => group.fields.map((field) => [field.name, field])));
    for (const field of this.fields.values()) {
      if (field.kind === "table") this.grids.set(field.name, new Grid(this, field, this.part(field.name, ".grid")));
    }
    element.onsubmit = (event) => event.preventDefault();
    element.oninput = ({ target }) => {
      if (!this.fields.has(target.name) || target.type === "file") return;
      this.values[target.name] = target.type === "checkbox" ? (target.checked ? "yes" : "") : target.value;
      this.edited(this.fields.get(target.name));
    };
    for (const step of element.querySelectorAll("[data-step]")) {
      step.onclick = () => {
        const { name, value } = step.parentElement.firstElementChild;
        if (!Number.isInteger(Number(value))) return;
        this.set({ [name]: String(Number(value) + Number(step.dataset.step)) });
        this.edited(this.fields.get(name));
      };
    }
  }

  part(name, selector) {
    const field = this.element.querySelector(`[data-field="${name}"]`);
    return selector ? field.querySelector(selector) : field;
  }

  defaults() {
    return Object.fromEntries([...this.fields].map(([name, field]) => [name, field.kind === "table" ? [] : field.default]));
  }

  edited(field) {
    const group = this.view.groups.find((each) => each.fields.includes(field));
    Object.assign(this.values, group.sets);
    this.arrange();
    this.onEdit(field, group);
  }

  set(values) {
    for (const [name, value] of Object.entries(structuredClone(values))) {
      const kind = this.fields.get(name)?.kind;
      if (!kind) continue;
      this.values[name] = value;
      if (kind === "table") this.grids.get(name).draw();
      else if (kind === "select") this.offer(name, ...(this.offered.get(name) ?? [[]]));
      else if (kind === "tick") this.part(name, "input").checked = Boolean(value);
      else if (kind === "radio") this.element.elements[name].value = value;
      else if (["text", "count", "code"].includes(kind)) this.part(name, "input, textarea").value = value;
    }
    this.arrange();
  }

  /** Shows what applies to the present values, and numbers the lines of any code. */
  arrange() {
    const applies = ({ when }) => Object.entries(when).every(([name, among]) => among.includes(this.values[name]));
    const isShown = (field) => applies(field) && field.kind !== "hidden";
    this.element.querySelectorAll(".group").forEach((element, place) => {
      const group = this.view.groups[place];
      element.hidden = !applies(group) || !group.fields.some(isShown);
    });
    for (const [name, field] of this.fields) {
      this.part(name).hidden = !isShown(field);
      if (field.kind !== "code") continue;
      const lines = this.values[name].split("\n");
      this.part(name, "pre").textContent = lines.map((_, index) => index + 1).join("\n");
      this.part(name, "textarea").rows = lines.length + 1;
    }
  }

  /** The options that a file gives a field, and what was found in it unaided. */
  offer(name, options, found) {
    this.offered.set(name, [options, found]);
    const field = this.fields.get(name), value = this.values[name], control = this.part(name, "input, select");
    if (field.kind !== "select") {
      const list = this.part(name, "datalist");
      list.replaceChildren(...options.map((option) => make("option", { value: option })));
      control.setAttribute("list", list.id);
      control.placeholder = found ? `as found: ${found}` : "";
      return;
    }
    const labels = new Map(field.default ? [] : [["", found ? `as found: ${found}` : "not set"]]);
    for (const option of [...Object.keys(field.options), ...options, value]) {
      if (!labels.has(option)) labels.set(option, field.options[option] ?? option);
    }
    control.replaceChildren(...[...labels].map(([option, label]) => new Option(label, option)));
    control.value = value;
  }

  forgetOffers() {
    for (const name of this.offered.keys()) this.offer(name, []);
  }

  unfold(name) {
    this.part(name).closest("details")?.setAttribute("open", "");
  }

  clearNotes() {
    for (const note of this.element.querySelectorAll(".fault, .field:not(.file) .reading")) note.replaceChildren();
    for (const marked of this.element.querySelectorAll("[aria-invalid]")) marked.removeAttribute("aria-invalid");
  }

  /** Marks the place of an error: a field, perhaps with a `line` of it, and a `row` of a table by its name. */
  blame({ field, texts: [text], line, row }) {
    for (const [name, { label }] of this.fields) if (name === field || text.includes(`“${label}”`)) this.unfold(name);
    if (row) {
      const index = this.values[row[0]].findIndex(({ name }) => name === row[1]);
      this.part(row[0], "tbody").rows[index]?.querySelector("input").setAttribute("aria-invalid", "true");
      this.part(row[0], ".fault").append(text);
    }
    if (!field) return;
    const control = this.part(field, ":scope > input, .stepper input, select, textarea");
    control?.setAttribute("aria-invalid", "true");
    this.part(field, ".fault").append(text.replace(`${this.fields.get(field).label}: `, ""));
    if (!line) return;
    const numbers = this.part(field, "pre"), all = numbers.textContent.split("\n");
    numbers.replaceChildren(...all.flatMap((number) => [Number(number) === line ? make("mark", {}, number) : number, "\n"]));
    this.part(field, ".fault").append(" ", button(`Go to line ${line}`, () => {
      const lines = control.value.split("\n"), start = lines.slice(0, line - 1).join("\n").length + (line > 1);
      control.focus();
      control.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
      numbers.querySelector("mark")?.scrollIntoView({ block: "center" });
    }));
  }
}
