// Draws districts once and recolours them on demand. All text arrives escaped.

// Returns a fill for "no data" that works with either of Leaflet's renderers.
function atlasHatching(onCanvas) {
  if (!onCanvas) {
    document.body.insertAdjacentHTML(
      "beforeend",
      '<svg width="0" height="0" style="position:absolute"><pattern id="hatched" width="6"' +
        ' height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">' +
        '<rect width="6" height="6" fill="#fff"/><rect width="1" height="6" fill="#8a8a8a"/>' +
        "</pattern></svg>",
    );
    return "url(#hatched)";
  }
  const tile = document.createElement("canvas");
  tile.width = tile.height = 6;
  const pen = tile.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, 6, 6);
  pen.strokeStyle = "#8a8a8a";
  pen.moveTo(0, 6);
  pen.lineTo(6, 0);
  pen.stroke();
  return pen.createPattern(tile, "repeat");
}

function drawAtlas(map, shapes, names) {
  const hatching = atlasHatching(map.options.preferCanvas);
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
        const look = colour === "hatched" ? 'class="hatched"' : `style="background:${colour}"`;
        return `<span><i ${look}></i>${label}</span>`;
      })
      .join("");
    place();
    const fills = view.legend.map(([, colour]) => (colour === "hatched" ? hatching : colour));
    districts.setStyle(({ id }) => ({
      fillColor: fills[view.classes[id]],
      fillOpacity: view.opacity,
    }));
    districts.addTo(map);
  }

  return { paint, districts, map };
}
