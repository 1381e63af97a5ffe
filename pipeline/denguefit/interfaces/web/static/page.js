// Conveniences only: without this file, every form still works.
"use strict";

const lost = document.getElementById("lost");

function takeDrops(form) {
  const input = form.elements.cases, status = form.querySelector(".status");
  const send = () => {
    if (!input.files.length) return;
    const isTooLarge = input.files[0].size > input.dataset.most;
    status.textContent = isTooLarge ? input.dataset.refusal : status.dataset.busy;
    if (!isTooLarge) form.submit();
  };
  input.addEventListener("change", send);
  addEventListener("pageshow", () => { form.reset(); status.textContent = ""; });
  addEventListener("dragover", () => document.body.classList.add("dragging"));
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", event => {
    document.body.classList.remove("dragging");
    input.files = event.dataTransfer.files;
    send();
  });
}

// Each change is saved, so that a reload loses nothing. A list or a file also changes what is shown.
function keepInStep(form) {
  let latest = 0, isStale = false;
  const served = new Map([...form.querySelectorAll("[data-live]")].map(part => [part.id, part.innerHTML]));

  function refresh(page) {
    const focused = document.activeElement.id;
    for (const [id, before] of served) {
      const part = document.getElementById(id), content = page.getElementById(id).innerHTML;
      const hasFile = [...part.querySelectorAll("[type=file]")].some(input => input.files.length);
      if (content === before && !hasFile) continue;
      const typed = [...part.querySelectorAll("input:not([type])")], opened = part.querySelectorAll("details[id][open]");
      served.set(id, part.innerHTML = content);
      for (const old of typed) Object.assign(document.getElementById(old.id) ?? {}, {value: old.value});
      for (const old of opened) Object.assign(document.getElementById(old.id) ?? {}, {open: true});
    }
    document.getElementById(focused)?.focus({preventScroll: true});
  }

  async function save(field) {
    if (field.form !== form) return;
    const turn = ++latest;
    isStale ||= field.matches("select, [type=file]");
    if (isStale) form.setAttribute("aria-busy", "true");
    try {
      const response = await fetch(form.action, {method: "POST", body: new FormData(form)});
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      if (turn !== latest) return;
      if (!response.redirected) return form.submit();  // which shows what went wrong
      if (!page.getElementById(form.id)) return location.assign(response.url);
      history.replaceState(null, "", form.action = response.url);
      if (isStale) refresh(page);
      isStale = false;
      lost.hidden = true;
    } catch {
      lost.hidden = false;
    }
    form.removeAttribute("aria-busy");
  }

  form.addEventListener("change", event => save(event.target));
  form.addEventListener("submit", () => ++latest);
  form.addEventListener("drop", event => {
    const input = event.target.closest(".attachment")?.querySelector("input");
    if (input && event.dataTransfer.files.length) save(Object.assign(input, {files: event.dataTransfer.files}));
  });
}

async function follow(box) {
  try {
    const response = await fetch(box.dataset.address), state = response.ok && await response.json();
    if (!state || state.ended) return location.reload();
    const bar = box.querySelector("progress"), activity = document.getElementById("activity");
    if (activity.textContent !== state.activity) activity.textContent = state.activity;
    document.getElementById("time").textContent = state.time;
    if (state.total) Object.assign(bar, {max: state.total, value: state.done});
    else bar.removeAttribute("value");
    lost.hidden = true;
  } catch {
    lost.hidden = false;
  }
  setTimeout(follow, 500, box);
}

// Left to itself, the browser would leave the page to open a dropped file.
for (const kind of ["dragover", "drop"]) addEventListener(kind, event => event.preventDefault());
document.querySelectorAll(".drop").forEach(takeDrops);
document.querySelectorAll("#choices").forEach(keepInStep);
document.querySelectorAll("#progress").forEach(follow);
