// Keeps a served page up to date, and applies the reader's choices without loading the page again.
"use strict";

(() => {
  const POLL_MILLISECONDS = 2000;
  // Of the time goes into updates at most, so that an open page takes little from the trials.
  const SHARE_OF_TIME = 0.015;
  const main = document.querySelector("main");
  const offline = document.getElementById("offline");
  const sources = new WeakMap(); // the HTML that each part came from
  let shownSearch = location.search;
  let latest = 0; // the number of the latest update; an earlier one gives way
  let isUpdating = false;
  let due = 0;

  const withoutView = (search) => String(new URLSearchParams([...new URLSearchParams(search)].filter(([key]) => !key.startsWith("view."))));

  async function load(address) {
    const response = await fetch(address);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (response.ok) return page;
    throw Object.assign(new Error(page.getElementById("error")?.textContent ?? response.statusText), { isAnswer: true });
  }

  // What the reader has opened, typed, ticked or scrolled stays as it is.
  function swap(old, fresh) {
    const all = (element, selector) => [element, ...element.querySelectorAll(selector)].filter((item) => item.matches(selector));
    const FOCUSABLE = "a, button, input, summary, [tabindex]";
    const focus = all(old, FOCUSABLE).indexOf(document.activeElement);
    const scrolls = all(old, ".scroll, .options").map((box) => [box.scrollLeft, box.scrollTop]);
    all(old, "details").forEach((details, at) => all(fresh, "details")[at]?.toggleAttribute("open", details.open));
    const inputs = old.querySelectorAll("#jobs input[type=checkbox], .find-option, #budget:focus");
    plots.forget(old);
    old.replaceWith(fresh);
    for (const input of inputs) {
      const twin = document.getElementById(input.id);
      if (twin) Object.assign(twin, { checked: input.checked, value: input.value }).dispatchEvent(new Event("input", { bubbles: true }));
    }
    all(fresh, ".scroll, .options").forEach((box, at) => box.scrollTo(...(scrolls[at] ?? [0, 0])));
    all(fresh, FOCUSABLE)[focus]?.focus({ preventScroll: true });
  }

  // Only the parts that differ are replaced, so the others keep their plots.
  function show(elements) {
    const old = new Map([...main.children].map((element) => [element.id, element]));
    const ids = new Set(elements.map((element) => element.id));
    for (const element of [...old.values()].filter(({ id }) => !ids.has(id))) {
      plots.forget(element);
      element.remove();
    }
    let previous = null;
    for (let element of elements) {
      const source = element.outerHTML;
      const known = old.get(element.id);
      if (known && sources.get(known) === source) element = known;
      else if (known) swap(known, element);
      if (!element.isConnected || element.previousElementSibling !== previous) {
        if (previous) previous.after(element);
        else main.prepend(element);
      }
      sources.set(element, source);
      previous = element;
    }
  }

  async function laterParts(elements) {
    const link = elements.find((element) => element.id === "later")?.querySelector("a");
    return link ? [...(await load(link.getAttribute("href"))).body.children] : [];
  }

  const endsInSight = (element) => document.getElementById(element.id)?.getBoundingClientRect().bottom < innerHeight;

  function tell(error) {
    offline.hidden = !error;
    offline.textContent = error?.isAnswer ? error.message : "The server does not answer, so this page may be out of date.";
  }

  async function update(search, { isChosen = false } = {}) {
    const number = ++latest;
    const started = performance.now();
    isUpdating = true;
    main.ariaBusy = isChosen;
    try {
      const fresh = (await load(location.pathname + search)).querySelector("main");
      const elements = [...fresh.children];
      // The figures of a large sweep are slow to compute. While it runs, they wait for the reader.
      const isRunning = !isChosen && fresh.querySelector(".running") !== null;
      const later = isRunning && !endsInSight(elements.at(-2)) ? [] : await laterParts(elements);
      if (number !== latest) return false;
      shownSearch = search;
      Object.assign(main.dataset, fresh.dataset);
      if (isChosen) plots.forgetZooms();
      show(later.length ? [...elements.slice(0, -1), ...later] : elements);
      main.ariaBusy = false;
      await pages.prepare({ onlyInSight: isRunning });
      return true;
    } finally {
      if (number === latest) {
        isUpdating = false;
        main.ariaBusy = false;
        due = performance.now() + (performance.now() - started) / SHARE_OF_TIME;
      }
    }
  }

  async function poll() {
    const response = await fetch(main.dataset.status);
    if (!response.ok) throw new Error(response.statusText);
    const { html, phases, results } = await response.json();
    const status = document.getElementById("status");
    if (status && html !== status.dataset.shown) {
      status.innerHTML = html; // the server has escaped it
      status.dataset.shown = html;
    }
    const isDue = results !== main.dataset.results && performance.now() > due && getSelection().isCollapsed;
    const waiting = document.getElementById("later");
    const isAwaited = waiting !== null && endsInSight(waiting.previousElementSibling);
    if (!isUpdating && (phases !== main.dataset.phases || isDue || isAwaited)) await update(shownSearch);
  }

  async function keepPolling() {
    if (!document.hidden) await poll().then(() => tell(null), tell);
    setTimeout(keepPolling, POLL_MILLISECONDS);
  }

  async function choose(form) {
    const search = `?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""))}`;
    form.querySelector(".warning")?.remove();
    if (withoutView(search) === withoutView(shownSearch) && !isUpdating) return;
    try {
      if (await update(search, { isChosen: true })) history.pushState(null, "", pages.withView(search));
    } catch (error) {
      const textContent = error.isAnswer ? `${error.message} The page still shows the earlier choice.` : "The server does not answer.";
      form.append(Object.assign(document.createElement("p"), { className: "warning", role: "alert", textContent }));
    }
  }

  document.addEventListener("change", ({ target }) => {
    if (target.form?.id === "choose" && target.name) choose(target.form);
  });
  document.addEventListener("submit", (event) => {
    if (event.target.id !== "choose") return;
    event.preventDefault();
    choose(event.target);
  });
  const closeLists = (except) => document.querySelectorAll(".choice[open]").forEach((list) => { list.open = list.contains(except); });
  document.addEventListener("click", ({ target }) => closeLists(target));
  document.addEventListener("focusin", ({ target }) => closeLists(target));
  document.addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape") return;
    target.closest(".choice")?.querySelector("summary").focus();
    closeLists(null);
  });
  addEventListener("popstate", () => {
    if (withoutView(location.search) !== withoutView(shownSearch)) location.reload();
  });

  async function start() {
    const number = latest;
    if (document.getElementById("later")) setTimeout(plots.load, 300); // while the server computes
    const later = await laterParts([...main.children]);
    if (later.length && number === latest) {
      document.getElementById("later").replaceWith(...later);
      for (const element of later) sources.set(element, element.outerHTML);
      if (location.hash) pages.goTo(location.hash.slice(1));
      await pages.prepare();
    }
    due = performance.now() * 4;
  }
  start().catch(tell).finally(() => setTimeout(keepPolling, POLL_MILLISECONDS));
})();
