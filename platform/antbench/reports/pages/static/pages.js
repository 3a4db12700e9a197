// What the reader can do on any page, served or saved. The address keeps it, so it can be shared.
"use strict";

const pages = (() => {
  const root = document.documentElement;
  const isReport = document.getElementById("library") !== null;
  const view = new URLSearchParams([...new URLSearchParams(location.search)].filter(([key]) => key.startsWith("view.")));

  // In MLflow's viewer of artifacts, a page may use neither the history nor the storage.
  function ifAllowed(action) {
    try { return action(); } catch { return null; }
  }

  function withView(search) {
    const others = [...new URLSearchParams(search)].filter(([key]) => !key.startsWith("view."));
    const query = String(new URLSearchParams([...others, ...view]));
    return location.pathname + (query && `?${query}`);
  }

  function remember(key, values) {
    view.delete(`view.${key}`);
    for (const value of values.filter(Boolean)) view.append(`view.${key}`, value);
    ifAllowed(() => history.replaceState(null, "", withView(location.search) + location.hash));
  }

  function listContents(page) {
    const contents = page.querySelector(".contents");
    const parts = [...page.querySelectorAll(":scope > details.part")];
    contents?.replaceChildren(...(parts.length > 4 ? parts : []).map((part) => (
      Object.assign(document.createElement("a"), { href: `#${part.id}`, textContent: part.querySelector("h2").textContent }))));
  }

  // Brings new parts into the state that the address describes, and draws their plots.
  function prepare(options) {
    const page = document.querySelector("article:not([hidden])") ?? document.querySelector("main");
    for (const part of page.querySelectorAll(".part:not([data-ready])")) {
      part.dataset.ready = "";
      const [column, direction] = (view.get(`view.sort.${part.id}`) ?? "").split(" ");
      if (part.querySelectorAll("th")[column] && direction) tables.sort(part, Number(column), direction);
      const search = view.get(`view.find.${part.id}`);
      if (search && part.querySelector(".find")) tables.find(part, part.querySelector(".find").value = search);
    }
    listContents(page);
    return plots.show(options);
  }

  // In a report, an anchor may lie on another of the file's pages.
  function goTo(id) {
    const target = document.getElementById(id) ?? (isReport ? document.getElementById("top") : null);
    if (!target) return;
    for (const article of document.querySelectorAll("article")) article.hidden = !article.contains(target);
    if (target.matches("details")) target.open = true;
    if (target.matches("article")) scrollTo(0, 0);
    else target.scrollIntoView();
    target.querySelector("h1, summary")?.focus({ preventScroll: true });
    prepare();
  }

  function save(part, ending, type, content) {
    const href = URL.createObjectURL(new Blob([content], { type }));
    Object.assign(document.createElement("a"), { href, download: `${part.id}.${ending}` }).click();
  }

  async function copy(button) {
    const text = button.previousElementSibling;
    getSelection().selectAllChildren(text);
    const isCopied = await navigator.clipboard?.writeText(text.textContent).then(() => true, () => false);
    button.textContent = isCopied || document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
    setTimeout(() => { button.textContent = "Copy"; }, 2000);
  }

  const clicks = {
    "th button": (button, part) => {
      const heading = button.parentElement;
      const direction = heading.ariaSort === "ascending" ? "descending" : "ascending";
      tables.sort(part, heading.cellIndex, direction);
      remember(`sort.${part.id}`, [`${heading.cellIndex} ${direction}`]);
    },
    ".legend button": ({ dataset: { name } }) => {
      if (!plots.hidden.delete(name)) plots.hidden.add(name);
      remember("hide", [...plots.hidden]);
      plots.redraw();
    },
    ".more": (button, part) => {
      for (const figure of part.querySelectorAll("figure")) figure.hidden = false;
      button.hidden = true;
      plots.show();
    },
    ".theme": () => {
      root.dataset.theme = plots.isDark() ? "light" : "dark";
      ifAllowed(() => localStorage.setItem("antbench.theme", root.dataset.theme));
      plots.redraw();
    },
    ".copy": copy,
    ".save-table": (_, part) => save(part, "csv", "text/csv", tables.asCsv(part)),
    ".save-figure": async (_, part) => save(part, "svg", "image/svg+xml", await plots.asSvg(part)),
    'a[href^="#"]': (link, _, event) => {
      if (event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      const anchor = link.getAttribute("href");
      ifAllowed(() => history.pushState(null, "", anchor));
      goTo(anchor.slice(1));
    },
  };

  document.addEventListener("click", (event) => {
    for (const [selector, action] of Object.entries(clicks)) {
      const element = event.target.closest(selector);
      if (element) action(element, element.closest(".part"), event);
    }
  });
  document.addEventListener("input", ({ target }) => {
    if (target.matches(".find-option")) tables.keepMatching(target.parentElement.querySelectorAll("label"), target.value);
    if (!target.matches(".find")) return;
    tables.find(target.closest(".part"), target.value);
    remember(`find.${target.closest(".part").id}`, [target.value]);
  });
  document.addEventListener("toggle", (event) => {
    if (event.target.querySelector(".plot:not([data-drawn])")) plots.show({ onlyInSight: true });
  }, true);
  addEventListener("hashchange", () => goTo(location.hash.slice(1)));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", plots.redraw);

  const theme = ifAllowed(() => localStorage.getItem("antbench.theme"));
  if (theme) root.dataset.theme = theme;
  document.querySelector(".theme").hidden = false;
  for (const name of view.getAll("view.hide")) plots.hidden.add(name);
  if (location.hash) goTo(location.hash.slice(1));
  prepare();
  return { prepare, withView, goTo };
})();
