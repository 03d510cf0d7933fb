// A panel: it reads its fields, asks its model, and redraws. This script is loaded last.
"use strict";

class Panel {
  static ADDRESS_DELAY = 300; // milliseconds; browsers refuse an address that changes too often

  constructor(root) {
    this.root = root;
    this.name = root.dataset.panel;
    this.fields = JSON.parse(root.dataset.settings).map((each) => new Field(this.name, each));
    this.build();
    this.load();

    this.parts.fields.addEventListener("input", () => this.edited());
    root.addEventListener("focusout", () => this.timer && this.save());
    addEventListener("popstate", () => this.load());
    let width = root.clientWidth;
    new ResizeObserver(() => {
      if (width !== (width = root.clientWidth)) requestAnimationFrame(() => this.draw());
    }).observe(root);
  }

  build() {
    const { html } = Markup;
    const parts = (this.parts = {});
    const part = (name, tag, attributes, ...children) =>
      (parts[name] = html(tag, { class: `explorer-${name}`, ...attributes }, ...children));
    const button = (name, label, action) => {
      part(name, "button", { type: "button" }, label).addEventListener("click", action);
      return parts[name];
    };
    const scrolling = (label) => ({ tabindex: 0, role: "group", "aria-label": label });
    const fold = (title, attributes, content) =>
      html("details", attributes, html("summary", {}, title), content);

    const fields = this.fields.map((field) => field.element);
    const firstRate = this.fields.findIndex((field) => "gap" in field.setting);
    if (firstRate >= 0) fields.splice(firstRate, 0, part("heading", "p", {}, "Rates up and down"));

    this.root.replaceChildren(
      part(
        "inputs",
        "div",
        {},
        part("stray", "p", {}),
        part("fields", "div", {}, ...fields),
        part("status", "p", { role: "status" }),
      ),
      part("results", "div", {}, part("measures", "dl", {}), part("chart", "div", {})),
      part("diagram", "div", {}),
      part(
        "folds",
        "div",
        {},
        fold("The curve as a table", {}, part("points", "div", scrolling("Points of the curve"))),
        fold(
          "The same numbers from bdlib",
          { open: "" },
          part("code", "pre", scrolling("Python code")),
        ),
      ),
      part(
        "actions",
        "div",
        {},
        button("copy", "Copy code", () => this.copy(parts.code.textContent, "code")),
        button("link", "Copy link", () => {
          this.save();
          this.copy(location.href, "link");
        }),
        button("reset", "Reset", () => this.reset()),
        part("copied", "span", { role: "status" }),
      ),
    );
  }

  /** Give the fields these texts, and the others their opening values. */
  fill(texts) {
    for (const field of this.fields) field.text = texts.get(field.name) ?? field.setting.opening;
    const stray = [...texts.keys()].filter((name) => !this.fields.some((f) => f.name === name));
    this.parts.stray.textContent = stray.length
      ? `Ignored in the address, as there is no such setting: ${stray.join(", ").slice(0, 80)}`
      : "";
    this.update();
  }

  load() {
    this.fill(Address.read(this.name));
  }

  reset() {
    this.fill(new Map());
    this.save();
  }

  edited() {
    this.update();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.save(), Panel.ADDRESS_DELAY);
  }

  /** Put every setting in the address, unless all are as the panel opens. */
  save() {
    clearTimeout(this.timer);
    this.timer = null;
    const used = this.fields.filter((field) => !field.element.hidden);
    const changed = used.some((field) => field.text !== field.setting.opening);
    Address.write(this.name, changed ? used.map((field) => [field.name, field.text]) : []);
    this.parts.stray.textContent = "";
  }

  /** The model's answers, or null after putting a message beside each field at fault. */
  solve() {
    const [values, python] = [{}, {}];
    let sound = true;
    for (const field of this.fields) {
      // The rates of a chain are in use as far as its last state, which is read before them.
      if (values.last_state) field.element.hidden = field.setting.gap >= values.last_state;
      const read = field.element.hidden ? {} : field.read();
      [values[field.name], python[field.name]] = [read.value, read.python];
      field.complain(read.fault ?? "");
      sound &&= !read.fault;
    }
    try {
      return sound ? Models[this.name](values, python) : null;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.fields.find((field) => field.name === error.field).complain(error.message);
      return null;
    }
  }

  update() {
    const { parts } = this;
    const answers = (this.answers = this.solve());
    this.root.classList.toggle("is-refused", !answers);
    parts.copy.disabled = !answers;
    parts.copied.textContent = "";
    if (answers) {
      parts.status.replaceChildren(...Report.headline(answers.measures));
      parts.measures.replaceChildren(...Report.measures(answers.measures));
      parts.points.replaceChildren(Report.points(answers.curve));
      parts.code.textContent = Report.python(answers);
      this.draw();
    } else {
      const { setting, message } = this.fields.find((field) => field.message.textContent);
      const advice = `No results until “${setting.label}” is put right. `;
      parts.status.replaceChildren(advice, Markup.spoken(message.textContent));
      for (const name of ["measures", "points", "code", "chart", "diagram"])
        parts[name].replaceChildren();
    }
  }

  draw() {
    if (!this.answers) return;
    const { chart, diagram } = this.parts;
    const width = (part) => Math.max(part.clientWidth, 220);
    chart.replaceChildren(...Chart.draw(this.answers.curve, width(chart)));
    diagram.replaceChildren(...Diagram.draw(this.answers.diagram, width(diagram)));
  }

  async copy(text, what) {
    try {
      await navigator.clipboard.writeText(text);
      this.parts.copied.textContent = `The ${what} is copied.`;
    } catch {
      // Browsers keep the clipboard from a page that is served over plain http.
      const advice =
        what === "link" ? "Copy the address of the page." : "The code is selected: copy it.";
      this.parts.copied.textContent = `The clipboard is not available. ${advice}`;
      if (what === "code") {
        this.parts.code.closest("details").open = true;
        getSelection().selectAllChildren(this.parts.code);
      }
    }
  }
}

for (const root of document.querySelectorAll(".explorer")) new Panel(root);
