const { names, texts } = JSON.parse(document.getElementById("areas").textContent);
const tip = document.getElementById("tip");
const outline = document.createElementNS("http://www.w3.org/2000/svg", "use");
outline.setAttribute("class", "picked");

function areaAt(event, svg, hover) {
  if (!hover.order) return event.target.getAttribute("href")?.slice(2);
  const box = svg.getBoundingClientRect();
  const x = ((event.clientX - box.left) / box.width) * svg.viewBox.baseVal.width;
  return hover.order[Math.floor(((x - hover.left) / (hover.right - hover.left)) * names.length)];
}

function hide() {
  tip.hidden = true;
  outline.remove();
}

for (const figure of document.querySelectorAll("[data-hover]")) {
  const hover = JSON.parse(figure.dataset.hover);
  const svg = figure.querySelector("svg");
  const show = (event) => {
    const area = areaAt(event, svg, hover);
    if (area === undefined) return hide();
    tip.textContent = [names[area], ...hover.lines.map((line) => texts[line][area])].join("\n");
    tip.hidden = false;
    tip.style.left = "0";
    const room = document.documentElement.clientWidth - tip.offsetWidth - 6;
    tip.style.left = `${Math.max(6, Math.min(event.clientX + 12, room))}px`;
    tip.style.top = `${Math.max(6, event.clientY - tip.offsetHeight - 12)}px`;
    if (!hover.order) {
      outline.setAttribute("href", `#a${area}`);
      if (outline.parentNode !== svg) svg.append(outline);
    }
  };
  svg.addEventListener("pointermove", show);
  svg.addEventListener("pointerdown", show);
  svg.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hide());
}
addEventListener("scroll", hide, { passive: true });
