// Keeps the live page current. It asks again only once it has drawn, so a slow server is never piled on.
import { draw, loadPlotly } from "../common/figures.js";

const PAUSE_MS = 400;
const status = document.getElementById("live-status");
const plots = document.getElementById("live-plots");

async function update() {
  const reply = await fetch(plots.dataset.source);
  const { status: news, figures } = await reply.json();
  if (status.dataset.news !== news) status.innerHTML = status.dataset.news = news;
  while (plots.children.length > figures.length) plots.lastChild.remove();
  for (const [index, figure] of figures.entries()) {
    const place = plots.children[index] ?? plots.appendChild(document.createElement("figure"));
    place.className = "plot wide";
    place.ariaLabel = figure.layout.title.text;
    await draw(place, figure);
  }
}

loadPlotly(); // now, so that the first samples need not wait for it
for (;;) {
  try {
    if (!document.hidden) await update();
  } catch {
    status.textContent = status.dataset.news = "The server does not answer, or you were signed out. This is not current.";
  }
  await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
}
