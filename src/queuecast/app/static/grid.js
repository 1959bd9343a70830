// A table of text cells that the user edits. Its value is a list of rows, each an object by column key.

import { button, make } from "./dom.js";

const NARROWEST = 6, WIDEST = 34; // characters of a column

export class Grid {
  constructor(form, field, element) {
    Object.assign(this, { form, field, element, everyColumn: false });
  }

  get rows() {
    return this.form.values[this.field.name];
  }

  /** Rows that come from a file with other headings keep those. */
  get columns() {
    const declared = this.field.columns, keys = Object.keys(this.rows[0] ?? {});
    if (keys.some((key) => !declared.some((column) => column.key === key))) {
      return keys.map((key) => ({ key, label: key, example: "", names: [], options: [] }));
    }
    return declared.filter(({ key, rare }) => !rare || this.everyColumn || this.rows.some((row) => row[key]));
  }

  draw() {
    const { columns, rows, field } = this;
    const lists = columns.map((column, place) => make("datalist", { id: `${field.name}-${place}` }));
    const head = make("tr", {}, ...columns.map(({ label }) => make("th", { scope: "col" }, label)), make("td"));
    const body = rows.map((row, index) => {
      const remove = button("×", () => this.change(() => rows.splice(index, 1)));
      remove.ariaLabel = `Remove row ${index + 1} of ${field.label}`;
      const cells = columns.map((column, place) => this.cell(row, index, column, lists[place]));
      return make("tr", {}, ...[...cells, remove].map((control) => make("td", {}, control)));
    });
    const add = button(`Add a row to ${field.label}`, () => {
      rows.push(Object.fromEntries(columns.map(({ key }) => [key, ""])));
      this.draw();
      this.element.querySelector("tbody tr:last-child input").focus();
    });
    const more = button(`${this.everyColumn ? "Fewer" : "More"} settings of ${field.label}`, () => {
      this.everyColumn = !this.everyColumn;
      this.draw();
    });
    const table = make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
    this.element.replaceChildren(
      make("div", { className: "wide", hidden: !rows.length }, table),
      make("div", { className: "links" }, add, field.columns.some(({ rare }) => rare) ? more : ""),
      ...lists,
    );
  }

  cell(row, index, column, list) {
    const { key, label, example, names, options } = column;
    const input = make("input", { value: row[key] ?? "", placeholder: example, spellcheck: false, autocapitalize: "off" });
    const longest = Math.max(example.length, ...this.rows.map((each) => (each[key] ?? "").length));
    input.style.minWidth = `${Math.min(Math.max(longest, NARROWEST), WIDEST) + (names.length ? 4 : 2)}ch`;
    input.ariaLabel = `${label}, row ${index + 1} of ${this.field.label}`;
    if (names.length || options.length) input.setAttribute("list", list.id);
    let before = input.value;
    input.onfocus = () => {
      const known = names.flatMap((table) => this.form.values[table].map((each) => each.name));
      list.replaceChildren(...[...options, ...known].map((value) => make("option", { value })));
    };
    input.oninput = () => {
      row[key] = input.value;
      this.form.edited(this.field);
    };
    input.onchange = () => {
      if (key === "name" && before && input.value) this.rename(before, input.value);
      before = input.value || before;
    };
    return input;
  }

  /** The cells of other tables that refer to a name follow it, alone or in a list. */
  rename(old, name) {
    if (this.rows.some((row) => row.name === old)) return;
    for (const grid of this.form.grids.values()) {
      const places = grid.columns.map((column, place) => [column, place]);
      for (const [{ key }, place] of places.filter(([column]) => column.names.includes(this.field.name))) {
        grid.rows.forEach((row, index) => {
          const cell = row[key] ?? "";
          const renamed = cell === old ? name : cell.split(/(, *|: )/).map((part) => (part === old ? name : part)).join("");
          if (renamed === cell) return;
          row[key] = grid.element.querySelector("tbody").rows[index].cells[place].firstChild.value = renamed;
          this.form.edited(this.field);
        });
      }
    }
  }

  change(edit) {
    edit();
    this.draw();
    this.form.edited(this.field);
  }
}
