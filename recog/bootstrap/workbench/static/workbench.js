// Users' words reach the page only as text nodes. The tree is SVG that the server has escaped.
const $ = (id) => document.getElementById(id);
let offer = { word: null, proposals: [] };
let isBusy = false;
const latest = { inspection: 0, search: 0 };

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function wordLink(word) {
  const link = element("button", word);
  link.className = "link";
  link.onclick = () => act(`offer?${new URLSearchParams({ word })}`);
  return link;
}

async function call(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, body && post).catch(() => {
    throw new Error("The workbench is not running, so this was not saved. Start it again.");
  });
  if (!response.ok) {
    const answer = await response.json().catch(() => ({ error: response.statusText }));
    throw new Error(answer.error);
  }
  return response;
}

function draft() {
  return { word: offer.word, phonemes: $("phonemes").value, morphs: $("morphs").value };
}

async function act(path, body) {
  if (isBusy) return;
  isBusy = true;
  try {
    show(await (await call(path, body)).json());
  } catch (error) {
    $("message").textContent = error.message;
  }
  isBusy = false;
}

function show(next) {
  offer = next;
  const { word, proposals, last } = offer;
  $("counts").textContent =
    `${offer.verified} verified · ${offer.skipped} skipped · ${offer.remaining} to go · ${offer.rules} rules`;
  $("word").textContent = word ?? "All done";
  $("hint").textContent = word === null ? "Export the lexicon, or search for a word to change it."
    : proposals.length ? "Choose with ↑ and ↓, correct it if need be, and press Enter."
    : "Nothing is known of these letters yet. Type the phonemes, and proposals will follow.";
  $("verdict").hidden = word === null;
  $("play").hidden = !offer.can_speak;
  $("undo").disabled = !last;
  $("last").textContent = last ? `${last.word}: ${last.phonemes || "skipped"}` : "";
  $("inventory").textContent = offer.inventory.length ? `Phonemes so far: ${offer.inventory.join(" ")}` : "";
  $("proposals").replaceChildren(...proposals.map(({ phonemes, confidence, known }, index) => {
    const item = element("li", element("span", phonemes), element("small", known ? "in the lexicon" : confidence.toFixed(2)));
    item.onclick = () => choose(index);
    return item;
  }));
  $("morphs").value = offer.morphs;
  choose(0);
  if ($("query").value) search();
}

function chosenIndex() {
  return offer.proposals.findIndex(({ phonemes }) => phonemes === $("phonemes").value.trim());
}

function choose(index) {
  $("phonemes").value = offer.proposals[index]?.phonemes ?? "";
  $("phonemes").focus();
  inspect();
}

async function inspect() {
  const ticket = ++latest.inspection;
  [...$("proposals").children].forEach((item, index) => item.classList.toggle("chosen", index === chosenIndex()));
  let found = { tree: "", problems: [], new_phonemes: [], tagged: "", morphs: [] };
  try {
    if ($("phonemes").value.trim()) found = await (await call("inspect", draft())).json();
  } catch (error) {
    found.problems = [error.message];
  }
  if (ticket !== latest.inspection) return;
  $("message").textContent = found.problems.join(" ");
  $("notes").textContent = found.new_phonemes.length ? `New phonemes: ${found.new_phonemes.join(" ")}` : "";
  $("morphs").placeholder = found.tagged;
  $("tree").innerHTML = found.tree;
  $("shared").replaceChildren(...found.morphs.flatMap(({ morph, count, words }) => {
    const rest = count > words.length ? `and ${count - words.length} more` : count ? "" : "a new morph";
    return [element("dt", morph), element("dd", ...words.map(wordLink), rest)];
  }));
}

async function search() {
  const ticket = ++latest.search;
  const [query, field, way] = ["query", "field", "way"].map((id) => $(id).value);
  let found = { rows: [] };
  let summary = "";
  try {
    if (query) {
      found = await (await call(`search?${new URLSearchParams({ query, field, way })}`)).json();
      summary = `${found.count} found${found.count > found.rows.length ? `; the first ${found.rows.length} are shown` : ""}`;
    }
  } catch (error) {
    summary = error.message;
  }
  if (ticket !== latest.search) return;
  $("found").textContent = summary;
  $("results").replaceChildren(...found.rows.map(({ word, phonemes, morphs }) =>
    element("tr", element("td", wordLink(word)), element("td", phonemes), element("td", morphs))));
}

async function play() {
  const path = `speak?${new URLSearchParams({ phonemes: $("phonemes").value })}`;
  try {
    await call(path);
    await new Audio(`/api/${path}`).play();
  } catch (error) {
    $("message").textContent = error.message;
  }
}

$("verdict").onsubmit = (event) => {
  event.preventDefault();
  if ($("phonemes").value.trim()) act("verdict", draft());
  else $("message").textContent = "Type the phonemes, or skip the word.";
};
$("skip").onclick = () => offer.word !== null && act("verdict", { word: offer.word });
$("undo").onclick = () => act("undo", {});
$("play").onclick = play;
$("phonemes").oninput = $("morphs").oninput = inspect;
$("search").oninput = search;
$("search").onsubmit = (event) => event.preventDefault();

document.onkeydown = (event) => {
  const withAlt = { KeyS: () => $("skip").click(), KeyU: () => $("undo").click(), KeyP: play, KeyK: () => $("query").focus() };
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const count = offer.proposals.length;
  if (event.key === "Enter" && event.repeat) { // A held key must not accept words unseen.
    event.preventDefault();
  } else if (event.altKey && !event.ctrlKey && withAlt[event.code]) {
    event.preventDefault();
    if (!event.repeat) withAlt[event.code]();
  } else if (step && count && event.target === $("phonemes")) {
    event.preventDefault();
    choose((chosenIndex() + step + count) % count);
  } else if (event.key === "Escape") {
    $("phonemes").focus();
  }
};

act("offer");
