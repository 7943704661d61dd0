// The recordings of a study, and the buttons that note one as reviewed or take that back.

/** @import { Post } from "../../viewer/browser/post.js" */
/** @import { Study } from "./letters.d.ts" */
import { button, div, make, tableOf } from "../../viewer/browser/dom.js";

const LEAST_SEEN_MS = 700; // a recording that was on screen for less than this was not reviewed

export class StudyPage {
  /** @type {Study | undefined} */ listing;
  box = div("study");
  /** When the open recording's result was first painted. */
  seenAt = Infinity;

  /** @param {Post} post @param {() => void} onOpen */
  constructor(post, onOpen) {
    this.post = post;
    this.onOpen = onOpen;
    const hint = "Note this recording as reviewed, write its outputs again, and open the next";
    this.done = make(
      "button",
      { className: "primary", title: hint, hidden: true },
      "Reviewed: write and go on",
    );
    // The second click of a double click would fall on the next recording.
    this.done.onclick = ({ detail }) => {
      const wasSeen = detail < 2 && performance.now() - this.seenAt > LEAST_SEEN_MS;
      if (wasSeen) post.send("reviewed", this.listing?.chosen);
      else onOpen();
    };
    this.undo = button(
      "Take the review back",
      "Its outputs stay as they are",
      () => post.send("unreviewed"),
    );
    this.undo.hidden = true;
  }

  /** @param {Study} listing */
  show(listing) {
    const { heads, rows, chosen, summary, isReviewed } = listing;
    if (chosen !== this.listing?.chosen) this.seenAt = Infinity;
    this.listing = listing;
    this.done.hidden = chosen === null || isReviewed;
    this.undo.hidden = !isReviewed;
    const table = tableOf(heads, rows, chosen, (index) => {
      this.post.send("open", index);
      if (rows[index][1] !== "failed") this.onOpen();
    });
    this.box.replaceChildren(make("p", {}, summary), table);
  }
}
