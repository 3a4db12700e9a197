// Runs in MLflow's own pages, and links each to the page of antbench that shows the same thing.
"use strict";

(() => {
  function addressFor(hash) {
    const [path, search] = hash.split("?");
    const [, experiment, run] = path.match(/^#\/experiments\/(\d+)(?:\/runs\/(\w+))?/) ?? [];
    const compared = path.startsWith("#/compare-experiments") && new URLSearchParams(search).get("experiments")?.match(/\d+/g);
    const query = (compared || [experiment]).filter(Boolean).map((id) => ["experiment", id]);
    if (run) query.push(["run", run]);
    return query.length ? `antbench/from-mlflow?${new URLSearchParams(query)}` : "antbench/";
  }

  const link = document.createElement("a");
  link.style.cssText = "position: fixed; z-index: 2000; left: 50%; bottom: 12px; transform: translateX(-50%); padding: 8px 18px;"
    + "border-radius: 18px; background: #005a9c; color: #fff; font: 600 14px system-ui, sans-serif; box-shadow: 0 2px 8px #0005";
  document.body.append(link);

  function refresh() {
    link.href = addressFor(location.hash);
    link.textContent = location.hash.startsWith("#/compare-experiments") ? "Compare in antbench" : "Open in antbench";
  }
  refresh();
  setInterval(refresh, 300); // MLflow changes its address without an event
  for (const event of ["pointerdown", "focus"]) link.addEventListener(event, refresh);

  // In a list of experiments, a name would open MLflow's pages for generative AI.
  document.addEventListener("click", (event) => {
    const target = event.target.closest?.("a[href]");
    const isInAList = /^(#\/?(experiments\/?)?(\?.*)?)?$/.test(location.hash);
    if (!isInAList || !/^#\/experiments\/\d+\/?(overview)?(\?.*)?$/.test(target?.hash ?? "") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    location.assign(addressFor(target.hash));
  }, true);
})();
