// Where a row of `recog unknown` was heard: its sentences, and their recordings.
import { $, button, element, play, withQuery } from "./common.js";

export function showPlaces(row) {
  const times = row?.count === 1 ? "once" : `${row?.count} times`;
  $("about").textContent = row
    ? `Heard ${times}. Confidence ${row.confidence.toFixed(2)}.${row.is_rejected ? " You rejected this row." : ""}`
    : "";
  $("places").replaceChildren(...(row?.where ?? []).map(({ id, start, sentence, can_play }, place) => {
    const [, before, word, after] = sentence.match(/^(.*?)\[(.*)\](.*)$/) ?? ["", sentence];
    const source = element("small", start === null ? id : `${id} at ${start.toFixed(2)} s`);
    if (can_play) {
      const key = place < 9 ? ` (Alt+${place + 1})` : "";
      source.append(
        button(`Hear the word${key}`, () => playPlace(row, place, false)),
        button("In its sentence", () => playPlace(row, place, true)),
      );
    }
    return element("li", before, word === undefined ? "" : element("mark", word || "…"), after ?? "", source);
  }));
}

export function playPlace(row, place, withSentence) {
  if (!row?.where[place]) return;
  play(withQuery("heard", { row: row.word, place, ...(withSentence && { sentence: 1 }) }));
}
