// Draws each <figure class="plot"> from the Plotly JSON inside it, also in what htmx swaps in.
// A point whose customdata is a path on this site links there.

const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["lasso2d", "select2d", "sendDataToCloud"] };
let loading;

// Plotly is several megabytes, so only pages with a figure fetch it.
export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotly });
    script.onload = () => resolve(window.Plotly);
    script.onerror = reject;
    document.head.append(script);
  });
  return loading;
}

export async function draw(place, { data, layout }) {
  const Plotly = await loadPlotly();
  await Plotly.react(place, data, layout, CONFIG);
}

function followLink({ points: [point] }) {
  const path = point.customdata;
  if (typeof path === "string" && /^\/\w/.test(path)) location.assign(path);
}

function drawNew() {
  for (const source of document.querySelectorAll("figure.plot > script")) {
    const place = source.parentElement;
    const figure = JSON.parse(source.textContent);
    source.remove();
    draw(place, figure).then(() => place.on("plotly_click", followLink));
  }
}

drawNew();
document.addEventListener("htmx:afterSettle", drawNew);
