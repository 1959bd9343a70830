// Puts the blocks of an answer on the page. `app/blocks.py` makes them.

import { button, make } from "./dom.js";

const PLACES = ["cards", "downloads", "warnings", "top", "body", "pictures", "notes"]; // from the top down
const LONG_TABLE = 20; // rows, past which a table scrolls

export const fileIn = ({ name, content }) => new File([Uint8Array.from(atob(content), (byte) => byte.charCodeAt(0))], name);

export function save(block) {
  const href = URL.createObjectURL(fileIn(block));
  make("a", { href, download: block.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export class Answer {
  /** `glance` repeats the headline where the answer is out of sight. The `view` acts on the buttons. */
  constructor(element, glance, view) {
    Object.assign(this, { element, glance, view });
    glance.onclick = () => element.parentElement.scrollIntoView();
    new IntersectionObserver(([seen]) => glance.classList.toggle("needless", seen.isIntersecting), {
      rootMargin: "0px 0px -30% 0px",
    }).observe(element.parentElement);
    this.clear();
  }

  clear() {
    this.places = Object.fromEntries(PLACES.map((className) => [className, make("div", { className })]));
    this.element.replaceChildren(...Object.values(this.places));
    this.element.classList.remove("stale");
    this.sum("");
  }

  sum(text, failed = false) {
    this.glance.textContent = text;
    this.glance.classList.toggle("failed", failed);
    this.summed = Boolean(text);
  }

  /** The input has changed: nothing here can be saved any longer, and the next block replaces it all. */
  outdate() {
    this.element.classList.add("stale");
    this.places.downloads.replaceChildren();
    this.element.querySelector("[role=alert]")?.remove();
    this.sum("Working…");
  }

  show(block) {
    if (this.element.classList.contains("stale")) this.clear();
    this[block.kind](block);
  }

  cards({ titles, texts }) {
    if (!this.summed) this.sum(`${titles[0]}: ${texts[0]}`);
    this.places.cards.append(...titles.map((title, i) => make("section", {}, make("h2", {}, title), make("p", {}, texts[i]))));
  }

  sentences({ texts, style }) {
    const place = { plain: "body", warning: "warnings", note: "notes" }[style];
    this.places[place].append(...texts.map((text) => make("p", { className: style }, text)));
  }

  table({ rows: [head, ...rows], title }) {
    if (!rows.length) return;
    const header = make("tr", {}, ...head.map((cell) => make("th", { scope: "col" }, cell)));
    const lines = rows.map(([first, ...cells]) =>
      make("tr", {}, make("th", { scope: "row" }, first), ...cells.map((cell) => make("td", {}, cell))));
    const caption = title ? make("caption", {}, title) : "";
    const table = make("table", {}, caption, make("thead", {}, header), make("tbody", {}, ...lines));
    this.places.body.append(make("div", { className: rows.length > LONG_TABLE ? "wide long" : "wide", tabIndex: 0 }, table));
  }

  pictures({ images, top }) {
    for (const [alt, image] of Object.entries(images)) {
      const picture = make("img", { alt, src: `data:image/svg+xml;base64,${image}` });
      const figure = make("figure", {}, make("figcaption", {}, alt), make("div", { className: "wide" }, picture));
      const earlier = [...this.element.querySelectorAll("img")].find((each) => each.alt === alt);
      if (earlier) earlier.replaceWith(picture);
      else this.places[top ? "top" : "pictures"].append(figure);
    }
  }

  command({ line }) {
    this.places.notes.append(make("p", { className: "note" }, "The same from a terminal: ", make("code", {}, line)));
  }

  download(block) {
    this.places.downloads.append(button(block.label, () => this.view.deliver(block)));
  }

  action({ label, name }) {
    const control = button(label, async () => {
      Object.assign(control, { disabled: true, textContent: "Working…" });
      await this.view.send(name, {}, this.view.asking.signal);
      Object.assign(control, { disabled: false, textContent: label });
    });
    this.places.downloads.append(control);
  }

  page({ name, html }) {
    this.places.body.append(make("iframe", { title: name, sandbox: "", srcdoc: html }));
  }

  error({ texts: [text], action }) {
    this.sum(text, true);
    this.places.downloads.replaceChildren();
    this.element.prepend(make("div", { role: "alert" }, make("p", {}, text), action ?? ""));
  }
}
