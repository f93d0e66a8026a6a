// Draws districts once and recolours them on demand. All text arrives escaped.

// The mark that each pattern repeats, its ink, and the angle by which it is turned.
const ATLAS_PATTERNS = {
  hatched: ["M0 0h1v6h-1z", "#8a8a8a", 45],
  veil: ["M2.1 3a.9 .9 0 1 0 1.8 0a.9 .9 0 1 0 -1.8 0", "#1a1a1a", 45],
  stripes: ["M0 0h6v2h-6z", "#fff", 0],
};

// Returns a fill that works with either of Leaflet's renderers: a pattern on a ground colour.
function atlasPattern(onCanvas, name, ground) {
  const [mark, ink, angle] = ATLAS_PATTERNS[name];
  if (!onCanvas) {
    const id = name === "hatched" ? name : `${name}-${ground.slice(1)}`;
    document.body.insertAdjacentHTML(
      "beforeend",
      `<svg width="0" height="0" style="position:absolute"><pattern id="${id}" width="6"` +
        ` height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(${angle})">` +
        `<rect width="6" height="6" fill="#fff"/><rect width="6" height="6" fill="${ground}"` +
        ` opacity="0.85"/><path d="${mark}" fill="${ink}"/></pattern></svg>`,
    );
    return `url(#${id})`;
  }
  const tile = document.createElement("canvas");
  tile.width = tile.height = 6;
  const pen = tile.getContext("2d");
  for (const fill of [ground, "#ffffff26"]) {
    pen.fillStyle = fill;
    pen.fillRect(0, 0, 6, 6);
  }
  pen.fillStyle = ink;
  pen.fill(new Path2D(mark));
  const pattern = pen.createPattern(tile, "repeat");
  pattern.setTransform(new DOMMatrix().rotate(angle));
  return pattern;
}

function drawAtlas(map, shapes, names) {
  const patterns = {};
  const pattern = (name, ground) =>
    (patterns[name + ground] ??= atlasPattern(map.options.preferCanvas, name, ground));
  const border = { color: "#262626", opacity: 0.6, weight: names.length > 1000 ? 0.15 : 0.6 };
  const radius = Math.max(2, Math.min(9, 110 / Math.sqrt(names.length)));
  const heading = L.DomUtil.create("div", "atlas-heading", map.getContainer());
  const legend = L.DomUtil.create("div", "atlas-legend", map.getContainer());
  let view = null;
  let chosen = null;
  let framed = null; // the room that the map was last fitted to, until the reader moves it
  let moved = false;
  let framing = false;

  const districts = L.geoJson(shapes, {
    style: { ...border, className: "district", smoothFactor: 0.4 },
    pointToLayer: (_, place) => L.circleMarker(place, { radius }),
  });
  districts.bindTooltip(
    ({ feature }) => `<b>${names[feature.id]}</b><br>${view ? view.tips[feature.id] : ""}`,
    { sticky: true },
  );
  districts.on("click", ({ layer }) => {
    if (chosen) chosen.setStyle(border);
    chosen = layer.setStyle({ color: "#111", opacity: 1, weight: 2.5 }).bringToFront();
  });

  function frame() {
    const size = map.getSize();
    const room = [size.x, size.y, heading.offsetHeight, legend.offsetHeight];
    if (moved || !size.x || String(room) === framed) return;
    framed = String(room);
    framing = true;
    map.fitBounds(districts.getBounds(), {
      paddingTopLeft: [16, heading.offsetHeight + 12],
      paddingBottomRight: [16, legend.offsetHeight + 12],
      maxZoom: 17,
      animate: false,
    });
    framing = false;
  }
  map.on("dragstart zoomstart", () => (moved ||= !framing));
  // The wheel scrolls the page until the reader shows that she means the map.
  map.once("click", () => map.scrollWheelZoom.enable());
  new ResizeObserver(() => {
    map.invalidateSize({ animate: false });
    if (view) place();
  }).observe(map.getContainer());

  function place() {
    map.getContainer().style.setProperty("--legend", `${legend.offsetHeight}px`);
    frame();
  }

  function paint(next) {
    view = next;
    heading.innerHTML = `<h2>${view.title}</h2><p>${view.note}</p>`;
    legend.innerHTML = view.legend
      .map(([label, colour]) => {
        const look = colour[0] !== "#" ? `class="${colour}"` : `style="background:${colour}"`;
        return `<span><i ${look}></i>${label}</span>`;
      })
      .join("");
    if (view.caption) legend.insertAdjacentHTML("afterbegin", `<b>${view.caption}</b>`);
    place();
    const fill = (colour, veiled) =>
      colour === "hatched" ? pattern(colour, "#fff") : veiled ? pattern(view.veil, colour) : colour;
    districts.setStyle(({ id }) => ({
      fillColor: fill(view.legend[view.classes[id]][1], view.veiled[id]),
      fillOpacity: view.opacity,
    }));
    districts.addTo(map);
  }

  return { paint, districts, map };
}
