// Sorts and searches the rows of a table. The numbers themselves come from the server.
"use strict";

const tables = (() => {
  const byText = new Intl.Collator("en", { numeric: true }).compare;
  const SPECIAL = { inf: Infinity, "-inf": -Infinity, nan: NaN };

  function numberOf(text) {
    return text in SPECIAL ? SPECIAL[text] : text.trim() === "" ? NaN : Number(text);
  }

  // Cells without a number go last, in either direction.
  function sort(part, column, direction) {
    const [body] = part.querySelector("table").tBodies;
    const rows = [...body.rows].map((row) => {
      const { dataset, textContent: text } = row.cells[column];
      return { row, text, number: numberOf(dataset.sort ?? dataset.value ?? text) };
    });
    const sign = direction === "descending" ? -1 : 1;
    rows.sort((a, b) => {
      if (Number.isNaN(a.number) !== Number.isNaN(b.number)) return Number.isNaN(a.number) ? 1 : -1;
      return sign * (Number.isNaN(a.number) ? byText(a.text, b.text) : (a.number > b.number) - (a.number < b.number));
    });
    for (const { row } of rows) body.append(row);
    part.querySelectorAll("th").forEach((heading, place) => { heading.ariaSort = place === column ? direction : null; });
  }

  function keepMatching(elements, search) {
    const words = search.toLowerCase().split(/\s+/).filter(Boolean);
    for (const element of elements) {
      const text = [...(element.cells ?? [element])].map((cell) => cell.textContent).join(" ").toLowerCase();
      element.hidden = !words.every((word) => text.includes(word));
    }
  }

  function find(part, search) {
    keepMatching(part.querySelector("table").tBodies[0].rows, search);
  }

  // A quote in front keeps a spreadsheet from taking text for a formula.
  function asCsv(part) {
    const field = (cell) => {
      const text = cell.dataset.value ?? cell.textContent;
      const isFormula = /^[=+\-@'\t\r]/.test(text) && !("value" in cell.dataset) && Number.isNaN(Number(text));
      return `"${(isFormula ? `'${text}` : text).replaceAll('"', '""')}"`;
    };
    return [...part.querySelector("table").rows].map((row) => `${[...row.cells].map(field).join(",")}\n`).join("");
  }

  return { sort, find, keepMatching, asCsv };
})();
