// The side panel: a search, or the list of what was skipped or rejected.
import { $, button, call, element, withQuery } from "./common.js";

export class Finder {
  #ticket = 0;
  #list = null;

  constructor(open) {
    this.open = open;
    $("search").oninput = () => this.#show(null);
    $("search").onsubmit = (event) => {
      event.preventDefault();
      $("results").querySelector("button")?.focus();
    };
    for (const list of ["skipped", "rejected"]) $(list).onclick = () => this.#show(list);
  }

  #show(list) {
    this.#list = list;
    this.refresh();
  }

  async refresh() {
    const ticket = ++this.#ticket;
    const [query, field, way] = ["query", "field", "way"].map((id) => $(id).value);
    const path = this.#list ?? (query && withQuery("search", { query, field, way }));
    let rows = [];
    let summary = "";
    try {
      if (path) {
        const answer = await (await call(path)).json();
        rows = answer.rows;
        summary = `${answer.count} ${this.#list ?? "found"}`;
        if (answer.count > rows.length) summary += `; the first ${rows.length} are shown`;
      }
    } catch (error) {
      summary = error.message;
    }
    if (ticket !== this.#ticket) return;
    $("found").textContent = summary;
    $("results").replaceChildren(...rows.map(({ word, phonemes, morphs }) => {
      const link = button(word, () => this.open(word), "link");
      return element("tr", element("td", link), element("td", phonemes), element("td", morphs));
    }));
  }
}
