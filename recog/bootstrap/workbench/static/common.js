// What every part of the page uses. Users' words reach it only as text nodes.
export const $ = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function button(text, action, className = "") {
  return Object.assign(element("button", text), { type: "button", onclick: once(action), className });
}

// The second click of a double click would act on whatever the first has brought up.
export function once(action) {
  return (event) => {
    event.preventDefault();
    if (event.detail < 2) action();
  };
}

export function withQuery(path, query) {
  return `${path}?${new URLSearchParams(query)}`;
}

export async function call(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${path}`, body && post).catch(() => {
    throw new Error("The workbench is not running, so this was not saved. Start it again.");
  });
  if (!response.ok) {
    const answer = await response.json().catch(() => ({ error: response.statusText }));
    throw Object.assign(new Error(answer.error), { answer });
  }
  return response;
}

export async function play(path) {
  try {
    await call(path); // An audio element would not say why it failed.
    $("sound").src = `/api/${path}`;
    await $("sound").play();
  } catch (error) {
    if (error.name !== "AbortError") $("message").textContent = error.message;
  }
}
