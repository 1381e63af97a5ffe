// This script takes dropped files, saves the form while it is filled in, and follows a run's progress.
// Every form also works without it.
"use strict";

const TYPING_PAUSE_MS = 350;
const PROGRESS_INTERVAL_MS = 500;
const noAnswerWarning = document.getElementById("lost");
const severalFilesWarning = document.getElementById("several");

// Give a dropped file to a file input, and return whether that was done. Several files are refused with a warning.
function takeDroppedFile(input, files) {
  const names = [...files].map(file => file.name).join(", ");
  severalFilesWarning.textContent = severalFilesWarning.dataset.sentence.replace("{names}", () => names);
  severalFilesWarning.hidden = files.length < 2;
  if (files.length === 1) input.files = files;
  return files.length === 1;
}

// Upload a case file as soon as it is chosen, or is dropped anywhere on the page.
function setUpDropZone(form) {
  const input = form.elements.cases;
  const status = form.querySelector(".status");

  function upload() {
    if (!input.files.length) return;
    const isTooLarge = input.files[0].size > input.dataset.most;
    status.textContent = isTooLarge ? input.dataset.refusal : status.dataset.busy;
    if (!isTooLarge) form.submit();
  }

  input.addEventListener("change", upload);
  addEventListener("pageshow", () => {
    form.reset();
    status.textContent = "";
  });
  addEventListener("dragover", () => document.body.classList.add("dragging"));
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", event => {
    document.body.classList.remove("dragging");
    if (takeDroppedFile(input, event.dataTransfer.files)) upload();
  });
}

// Save each change to the form of choices, and show the server's answer to it.
// Saves are sent one at a time, and Run and the links wait for them, so an older state never overwrites a newer one.
function setUpChoices(form) {
  const storageKey = `unsaved:${location.pathname}`;
  const servedHtml = new Map();  // the content of each live part, as the server last gave it
  let saving = Promise.resolve();
  let typingTimer;
  let changeCount = 0;
  let savedCount = 0;
  let needsFullRefresh = false;  // a list, a file or a button has changed more than the lines under the fields
  let isSubmitting = false;

  const typedFields = () => [...form.querySelectorAll("input:not([type])")];

  // The user's choice in a list is on the screen already. Replacing the lists for that would close one that is open.
  const contentOf = part => part.innerHTML.replaceAll(' selected=""', "");

  // Replace the parts that match `selector` by those of `page`. Open sections, the focus and the caret stay.
  function refresh(page, selector) {
    const {id: focusedId, selectionStart, selectionEnd} = document.activeElement;
    const openIds = [...form.querySelectorAll("details[id][open]")].map(details => details.id);
    for (const fresh of page.querySelectorAll(selector)) {
      const part = document.getElementById(fresh.id);
      const hasFile = part && [...part.querySelectorAll("[type=file]")].some(input => input.files.length);
      if (part && (hasFile || servedHtml.get(fresh.id) !== contentOf(fresh))) {
        part.innerHTML = fresh.innerHTML;
        part.className = fresh.className;
      }
      servedHtml.set(fresh.id, contentOf(fresh));
    }
    for (const id of openIds) document.getElementById(id)?.setAttribute("open", "");
    const focused = document.getElementById(focusedId);
    if (focused && focused !== document.activeElement) {
      focused.focus({preventScroll: true});
      if (focused.type === "text") focused.setSelectionRange(selectionStart, selectionEnd);
    }
  }

  async function send() {
    if (savedCount === changeCount) return;
    const sentCount = changeCount;
    try {
      const response = await fetch(form.action, {method: "POST", body: new FormData(form)});
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      noAnswerWarning.hidden = true;
      if (sentCount !== changeCount) return;  // a later save will bring a newer page
      savedCount = sentCount;
      sessionStorage.removeItem(storageKey);
      const freshForm = page.getElementById(form.id);
      if (freshForm) {
        form.elements.shown.value = freshForm.elements.shown.value;
        refresh(page, needsFullRefresh ? "[data-live]" : "[data-live=typing]");
      } else if (needsFullRefresh && !isSubmitting) {
        // The reader has a question or a refusal, or the request failed. Sending the form again shows which.
        form.submit();
      }
      needsFullRefresh = false;
    } catch {
      noAnswerWarning.hidden = false;
    }
    form.removeAttribute("aria-busy");
  }

  // Return a promise that is kept once all changes so far have been sent.
  function save() {
    clearTimeout(typingTimer);
    saving = saving.then(send);
    return saving;
  }

  function saveAfterTyping() {
    changeCount += 1;
    // The tab keeps the text until the server has it, in case the page is reloaded or left first.
    const texts = typedFields().map(field => [field.id, field.value]);
    sessionStorage.setItem(storageKey, JSON.stringify({language: form.elements.typed_in.value, texts}));
    clearTimeout(typingTimer);
    typingTimer = setTimeout(save, TYPING_PAUSE_MS);
  }

  function saveAndRefresh() {
    changeCount += 1;
    needsFullRefresh = true;
    form.setAttribute("aria-busy", "true");
    save();
  }

  function restoreUnsavedText() {
    const unsaved = JSON.parse(sessionStorage.getItem(storageKey));
    if (unsaved?.language !== form.elements.typed_in.value) return;
    for (const [id, text] of unsaved.texts) {
      const field = document.getElementById(id);
      if (field) field.value = text;
    }
    saveAfterTyping();
  }

  form.addEventListener("input", event => {
    if (event.target.matches("input:not([type])")) saveAfterTyping();
  });
  form.addEventListener("change", event => {
    if (event.target.matches("select, [type=file]")) saveAndRefresh();
    else if (event.target.matches("[type=checkbox]")) saveAfterTyping();
  });
  form.addEventListener("drop", event => {
    const input = event.target.closest(".attachment")?.querySelector("input");
    if (input && takeDroppedFile(input, event.dataTransfer.files)) saveAndRefresh();
  });
  form.addEventListener("keydown", event => {
    // Enter presses Run, except among the reader's options, where the user wants to see the counts first.
    if (event.key === "Enter" && event.target.matches("#overrule input")) {
      event.preventDefault();
      document.getElementById("read-again").click();
    }
  });
  form.addEventListener("submit", async event => {
    event.preventDefault();
    const button = event.submitter;
    if (isSubmitting) return;
    if (button.id === "read-again") return saveAndRefresh();
    if (button.name === "meaning") {
      const [, name, text] = button.value.match(/^(.*)=(.*)$/s);
      form.elements[name].value = text;
      form.elements[name].focus();
      return saveAfterTyping();
    }
    // The form is sent as it is on the screen, so a save that is still under way must not change it.
    isSubmitting = true;
    clearTimeout(typingTimer);
    changeCount += 1;
    savedCount = changeCount;
    await saving;
    sessionStorage.removeItem(storageKey);
    form.append(Object.assign(document.createElement("input"), {type: "hidden", name: button.name, value: button.value}));
    form.submit();
    form.lastChild.remove();
  });
  document.addEventListener("click", async event => {
    const link = event.target.closest("a:not([href^='#'])");
    if (!link || savedCount === changeCount || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    await save();
    location.assign(link.href);
  });
  // The Back button may bring this page back just as it was left.
  addEventListener("pageshow", () => { isSubmitting = false; });

  for (const part of document.querySelectorAll("[data-live]")) servedHtml.set(part.id, contentOf(part));
  restoreUnsavedText();
}

// Show a run's progress until the run ends, and then reload the page, which leads to the report or to the reason.
async function followProgress(box) {
  try {
    const response = await fetch(box.dataset.address);
    const state = response.ok && await response.json();
    if (!state || state.ended) return location.reload();
    const activity = document.getElementById("activity");
    // A screen reader announces each write, so the same words are not written twice.
    if (activity.textContent !== state.activity) activity.textContent = state.activity;
    document.getElementById("time").textContent = state.time;
    const bar = box.querySelector("progress");
    if (state.total) Object.assign(bar, {max: state.total, value: state.done});
    else bar.removeAttribute("value");
    noAnswerWarning.hidden = true;
  } catch {
    noAnswerWarning.hidden = false;
  }
  setTimeout(followProgress, PROGRESS_INTERVAL_MS, box);
}

// Left to itself, the browser would leave the page to open a dropped file.
for (const kind of ["dragover", "drop"]) addEventListener(kind, event => event.preventDefault());
document.querySelectorAll(".drop").forEach(setUpDropZone);
document.querySelectorAll("#choices").forEach(setUpChoices);
document.querySelectorAll("#progress").forEach(followProgress);
