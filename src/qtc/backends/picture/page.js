// Ties each drawing to its statement: pointing at either marks both, and shows what is known there.
const panel = document.getElementById("about");
const about = JSON.parse(panel.dataset.about);
let marked = [];

function point(event) {
  const site = event.target.closest("[data-site]")?.dataset.site;
  if (site === undefined || !(site in about)) return;
  marked.forEach((element) => element.classList.remove("pointed"));
  marked = document.querySelectorAll(`[data-site="${site}"]`);
  marked.forEach((element) => element.classList.add("pointed"));
  panel.textContent = about[site];
}

// A click brings the other side into view.
function follow(event) {
  const own = event.target.closest("[data-site]");
  if (!own) return;
  const side = own.closest("aside") ? "main" : "aside";
  const other = document.querySelector(`${side} [data-site="${own.dataset.site}"]`);
  other?.closest("details")?.setAttribute("open", "");
  other?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

document.addEventListener("mouseover", point);
document.addEventListener("focusin", point);
document.addEventListener("click", follow);

// A diagram that nearly fits is scaled down.
for (const box of document.querySelectorAll(".diagram")) {
  const scale = box.clientWidth / (box.scrollWidth + 2);
  if (scale > 0.65 && scale < 0.99) box.querySelectorAll("svg").forEach((svg) => (svg.style.zoom = scale));
}
// A run that is wider than the window opens where it first goes wrong.
for (const box of document.querySelectorAll("section.error .diagram")) {
  const first = box.querySelector(".fault, .unusual, .refuted");
  if (first) box.scrollLeft = first.getBBox().x - box.clientWidth / 2;
}
document.querySelector("aside .refuted")?.scrollIntoView({ block: "center" });
