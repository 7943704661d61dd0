// The bar in which a dragged span gets a name, and a named span or a note is read or deleted.

/** @import { Viewer } from "./viewer.js" */
import { button, div, make } from "./dom.js";

export class Naming {
  name = make("input", {
    ariaLabel: "Name of the span",
    placeholder: "Name it (Enter)",
    maxLength: 80,
  });
  isBad = make("input", { type: "checkbox" });
  isEvent = make("input", { type: "checkbox" });
  text = div("text");

  /** @param {Viewer} viewer @param {() => void} giveKeysBack */
  constructor(viewer, giveKeysBack) {
    this.viewer = viewer;
    this.giveKeysBack = giveKeysBack;
    this.form = make(
      "form",
      { className: "bar", onsubmit: (event) => this.submit(event) },
      this.name,
      make("label", { title: "Leave this stretch out of epochs and averages" }, this.isBad, "bad"),
      make("label", { title: "An event at the start, with no duration" }, this.isEvent, "event"),
      make("button", { className: "primary" }, "Save the name"),
    );
    const remove = button("Delete", "Undo brings it back", () => {
      if (viewer.remark) viewer.post.send("forget", viewer.remark.kind, viewer.remark.id);
      this.close();
    });
    this.clicked = div("bar", this.text, remove);
    this.box = div(
      "naming bar",
      this.form,
      this.clicked,
      button("✕", "Close (Escape)", () => this.close()),
    );
    this.name.onkeydown = ({ key }) => void (key === "Escape" && this.close());
  }

  /** With no span, the name is for an event at the pointer. */
  begin() {
    const { viewer } = this;
    if (!viewer.span && viewer.cursor !== null) viewer.select([viewer.cursor, viewer.cursor]);
    this.name.focus({ preventScroll: true });
  }

  /** @param {Event} event */
  submit(event) {
    event.preventDefault();
    const { span, post } = this.viewer, name = this.name.value.trim();
    if (!span || !name) return this.name.focus();
    post.send("name", name, span[0], span[this.isEvent.checked ? 0 : 1], this.isBad.checked);
    this.isBad.checked = this.isEvent.checked = false;
    this.close();
  }

  close() {
    this.viewer.select(null);
    this.giveKeysBack();
  }

  redraw() {
    const { span, remark, isDragging, host } = this.viewer;
    this.box.hidden = !host.keepsWork || isDragging || !(span || remark);
    this.form.hidden = !span;
    this.clicked.hidden = !remark;
    this.text.textContent = remark?.text ?? "";
  }
}
