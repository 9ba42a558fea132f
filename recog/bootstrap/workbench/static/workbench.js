// The form for one word. The tree is SVG that the server has escaped.
import { $, button, call, element, once, play, withQuery } from "./common.js";
import { Finder } from "./finder.js";
import { playPlace, showPlaces } from "./places.js";

let offer = { word: null, proposals: [], row: null };
let isBusy = false;
const tickets = { inspection: 0, proposals: 0 };
const finder = new Finder(open);

// What the user has made of each word that has no verdict yet. It outlasts a visit to another.
const drafts = new Map();
let draft = null;

const itemOf = ({ row, word }) => row?.word ?? word;
const tidy = (text) => text.trim().replace(/\s+/g, " ");

function newDraft({ word, proposals }) {
  const known = proposals.filter((proposal) => proposal.known).map(({ phonemes }) => phonemes);
  return {
    word, proposals,
    phonemes: proposals[0]?.phonemes ?? "",
    morphs: proposals[0]?.morphs ?? "", // Empty while they are derived.
    others: known.slice(1), // The pronunciations that are kept beside the one in the field.
    replaced: known[0] ?? null, // The kept one that the field stands for.
    typed: { spelling: null, phonemes: null }, // These stay among the choices.
    confirmed: [], // New phonemes that the user was asked about.
    isChanged: false,
    isTypingMorphs: false,
  };
}

function undoneDraft(next) {
  const { word, phonemes, morphs, others } = next.undone;
  const typed = { spelling: word, phonemes };
  return { ...newDraft(next), word, phonemes, morphs, others, typed, replaced: null, isChanged: true };
}

function verdict() {
  const { word, phonemes, morphs, others, confirmed } = draft;
  return { word, phonemes, morphs, others, confirmed, row: offer.row?.word ?? "" };
}

async function act(path, body, isSettled = false) {
  if (isBusy) return;
  isBusy = true;
  try {
    const next = await (await call(path, body)).json();
    if (draft?.isChanged && !isSettled) drafts.set(itemOf(offer), draft);
    else drafts.delete(itemOf(offer));
    show(next);
  } catch (error) {
    tickets.inspection++;
    const asked = error.answer?.new_phonemes;
    if (asked) draft.confirmed = asked;
    $("message").textContent = error.message + (asked ? " Correct it, or accept again to add it." : "");
  }
  isBusy = false;
}

function open(word) {
  act(withQuery("offer", { word }));
}

function show(next) {
  offer = next;
  const { word, proposals, row, last } = offer;
  draft = offer.undone?.phonemes ? undoneDraft(offer) : drafts.get(itemOf(offer)) ?? newDraft(offer);
  $("counts").textContent = [
    `${offer.verified} verified`, offer.rejected && `${offer.rejected} rejected`, `${offer.skipped} skipped`,
    `${offer.remaining} to go`, !row && `${offer.rules} rules`,
  ].filter(Boolean).join(" · ");
  $("word").textContent = itemOf(offer) ?? "All done";
  $("hint").textContent = word === null ? "Export the lexicon, or search for a word to change it."
    : row ? "Choose a spelling with ↑ and ↓ or type one, and press Enter. Reject the row if it is no new word."
    : proposals.length ? "Choose with ↑ and ↓, correct it if need be, and press Enter."
    : "Nothing is known of these letters yet. Type the phonemes, and proposals will follow.";
  $("verdict").hidden = word === null;
  $("spelled").hidden = $("reject").hidden = !row;
  $("leave").hidden = offer.is_next;
  $("play").hidden = !offer.can_speak;
  $("rejected").hidden = !offer.rejected;
  $("undo").disabled = !last;
  $("last").textContent = last ? `${last.word}: ${last.phonemes || (last.is_rejected ? "rejected" : "skipped")}` : "";
  $("inventory").textContent = offer.inventory.length ? `Phonemes so far: ${offer.inventory.join(" ")}` : "";
  $("message").textContent = $("morphs").value = "";
  tickets.proposals++;
  showPlaces(row);
  fill();
  firstField().focus();
  if (row) $("spelling").select();
  finder.refresh();
}

function firstField() {
  return $(offer.row ? "spelling" : "phonemes");
}

// The choices for a field, each a text and a note. What was typed is one of them.
function choices(field) {
  const note = ({ known, heard, confidence }) => known ? "in the lexicon" : heard ? "as heard" : confidence.toFixed(2);
  const listed = field === "spelling" ? (offer.row?.spellings ?? []).map((text) => [text, ""])
    : draft.proposals.map((proposal) => [proposal.phonemes, note(proposal)]);
  const typed = draft.typed[field];
  return typed && !listed.some(([text]) => text === typed) ? [[typed, "typed"], ...listed] : listed;
}

function chosenIndex(field) {
  return choices(field).findIndex(([text]) => text === tidy($(field).value));
}

function choose(field, index) {
  const [text] = choices(field)[index];
  if (field === "spelling") respell(text);
  else takePhonemes(text);
  draft.isChanged = true;
  fill();
  $(field).focus();
}

// To move onto a kept pronunciation puts it in the field, and the field's own back among the kept.
function takePhonemes(phonemes) {
  if (draft.others.includes(phonemes)) {
    draft.others = [draft.replaced, ...draft.others].filter((other) => other && other !== phonemes);
    draft.replaced = phonemes;
    draft.morphs = draft.proposals.find((proposal) => proposal.phonemes === phonemes)?.morphs ?? "";
  }
  draft.phonemes = phonemes;
}

function keepAnother() {
  if (tidy(draft.phonemes)) draft.others = [...new Set([...draft.others, tidy(draft.phonemes)])];
  Object.assign(draft, { phonemes: "", morphs: "", replaced: null, isChanged: true });
  fill();
  $("phonemes").focus();
}

async function respell(word) {
  Object.assign(draft, { word, morphs: "" });
  const ticket = ++tickets.proposals;
  const answer = await call(withQuery("proposals", { word, row: offer.row.word })).catch(() => null);
  const proposals = answer && (await answer.json()).proposals;
  if (proposals && ticket === tickets.proposals) {
    if (!proposals.some(({ phonemes }) => phonemes === draft.phonemes)) draft.typed.phonemes = tidy(draft.phonemes);
    draft.proposals = proposals;
    showChoices();
  }
}

function showChoices() {
  for (const [field, list] of [["spelling", "spellings"], ["phonemes", "proposals"]]) {
    $(list).replaceChildren(...choices(field).map(([text, note], index) => {
      const item = element("li", element("span", text), element("small", note));
      item.classList.toggle("chosen", index === chosenIndex(field));
      item.onclick = once(() => choose(field, index));
      return item;
    }));
  }
  $("others").replaceChildren(...draft.others.map((phonemes) => {
    const remove = () => {
      Object.assign(draft, { others: draft.others.filter((other) => other !== phonemes), isChanged: true });
      fill();
      $("phonemes").focus();
    };
    return element("li", `Also kept: ${phonemes}`, button("Remove", remove, "link"));
  }));
}

function fill() {
  $("spelling").value = draft.word ?? "";
  $("phonemes").value = draft.phonemes;
  if (draft.morphs) $("morphs").value = draft.morphs;
  inspect();
}

async function inspect() {
  const ticket = ++tickets.inspection;
  showChoices();
  let result = { tree: "", problems: [], new_phonemes: [], tagged: "", morphs: [] };
  try {
    if (tidy(draft.phonemes)) result = await (await call("inspect", verdict())).json();
  } catch (error) {
    result.problems = [error.message];
  }
  if (ticket !== tickets.inspection) return;
  $("message").textContent = result.problems.join(" ");
  $("notes").textContent = result.new_phonemes.length ? `New phonemes: ${result.new_phonemes.join(" ")}` : "";
  // A field that the user has just emptied, to type anew, stays empty.
  if (!draft.morphs && !draft.isTypingMorphs) $("morphs").value = result.tagged;
  $("tree").innerHTML = result.tree;
  $("shared").replaceChildren(...result.morphs.flatMap(({ morph, count, words }) => {
    const rest = count > words.length ? `and ${count - words.length} more` : count ? "" : "a new morph";
    const links = words.map((word) => button(word, () => open(word), "link"));
    return [element("dt", morph), element("dd", ...links, rest)];
  }));
}

function accept() {
  if (!tidy(draft.phonemes) && draft.others.length) {
    draft.phonemes = draft.replaced = draft.others.pop();
    fill();
  }
  if (tidy(draft.phonemes)) act("verdict", verdict(), true);
  else $("message").textContent = "Type the phonemes, or skip the word.";
}

function setAside(isRejected) {
  const body = { word: itemOf(offer), row: offer.row?.word ?? "", is_rejected: isRejected };
  if (offer.word !== null && (offer.row || !isRejected)) act("verdict", body);
}

const actions = {
  accept,
  reject: () => setAside(true),
  skip: () => setAside(false),
  leave: () => offer.is_next || act("offer"),
  another: keepAnother,
  play: () => play(withQuery("speak", { phonemes: draft.phonemes })),
  undo: () => offer.last && act("undo", { id: offer.last.id }),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = once(action);
$("verdict").onsubmit = (event) => event.preventDefault();

$("verdict").oninput = ({ target: { id, value } }) => {
  if (id === "spelling") respell(value);
  else draft[id] = id === "morphs" ? tidy(value) : value;
  if (id !== "morphs") draft.typed[id] = tidy(value);
  Object.assign(draft, { confirmed: [], isChanged: true, isTypingMorphs: id === "morphs" });
  inspect();
};

document.onkeydown = (event) => {
  const { id } = event.target;
  const withAlt = {
    KeyR: actions.reject, KeyS: actions.skip, KeyU: actions.undo, KeyA: actions.another, KeyP: actions.play,
    KeyK: () => $("query").focus(),
  }[event.code] ?? (/^Digit[1-9]$/.test(event.code) && (() => playPlace(offer.row, event.code[5] - 1, event.shiftKey)));
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.key === "Enter" && event.repeat) { // A held key must not accept words unseen.
    event.preventDefault();
  } else if (event.altKey && !event.ctrlKey && withAlt) {
    event.preventDefault();
    if (!event.repeat) withAlt();
  } else if (step && (id === "spelling" || id === "phonemes") && choices(id).length) {
    event.preventDefault();
    const count = choices(id).length;
    choose(id, (Math.max(chosenIndex(id), -(step > 0)) + step + count) % count);
  } else if (event.key === "Escape") {
    if ($("verdict").contains(event.target)) actions.leave();
    else firstField().focus();
  }
};

act("offer");
