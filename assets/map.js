// Draws the payload that spatialel/viz/maps.py writes. Text is only ever set with textContent.
function drawSpatialel(map, encoded) {
  const data = JSON.parse(atob(encoded));
  let current = data.layers[0];
  const element = (tag, text, parent) => {
    const made = L.DomUtil.create(tag, "", parent);
    made.textContent = text;
    return made;
  };
  const features = (shapes) =>
    shapes.map((geometry, id) => ({ type: "Feature", id, geometry })).filter((f) => f.geometry);
  const pointToLayer = (_, place) => L.circleMarker(place, { radius: 4 });
  const style = (feature) => {
    const entry = current && current.legend[current.classes[feature.id]];
    return { color: "#555", weight: 0.5, fillOpacity: 0.9, fillColor: entry ? entry[1] : "#ccc" };
  };
  const shapes = L.geoJSON(features(data.shapes), { style, pointToLayer }).addTo(map);
  shapes.bindTooltip((shape) => {
    const id = shape.feature.id;
    return element("div", data.labels[id] + (current ? ": " + current.texts[id] : ""));
  });
  map.fitBounds(shapes.getBounds());

  const box = L.DomUtil.create("div", "spatialel-legend");
  const legend = L.control({ position: "bottomright" });
  legend.onAdd = () => box;
  legend.addTo(map);
  const show = (layer) => {
    current = layer;
    shapes.setStyle(style);
    box.replaceChildren(element("b", layer.name));
    for (const [text, colour] of layer.legend) {
      const row = element("div", "", box);
      element("i", "", row).style.background = colour;
      element("span", text, row);
    }
  };
  const control = L.control.layers().addTo(map);
  const escaped = (text) => element("span", text).innerHTML;
  data.layers.forEach((layer, i) => {
    const handle = L.layerGroup().on("add", () => show(layer));
    control.addBaseLayer(handle, escaped(layer.name));
    if (i === 0) handle.addTo(map);
  });
  for (const overlay of data.overlays) {
    const style = { color: overlay.colour, weight: 1.5, fill: false };
    const drawn = L.geoJSON(features(overlay.shapes), { style, pointToLayer, interactive: false });
    control.addOverlay(drawn, escaped(overlay.name));
    if (overlay.show) drawn.addTo(map);
  }
  map.getContainer().dataset.drawn = shapes.getLayers().length;
}
