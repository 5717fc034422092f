function paint(pane) {
  const { canvas, across, down, normal } = pane;
  const offsets = (layer, { axis, pixels, index }) =>
    Int32Array.from({ length: pixels }, (_, i) => layer.offset(axis, index((i + 0.5) / pixels)));
  const [mean, labels] = [layers.mean, shownLabels()].map((layer) => ({
    values: layer.values.subarray(layer.offset(normal, state.voxel[normal])),
    columns: offsets(layer, across),
    rows: offsets(layer, down),
  }));
  const opacity = byId("opacity").value / 100;
  const image = new ImageData(canvas.width, canvas.height);
  const pixels = image.data.fill(255);
  for (let y = 0, at = 0; y < canvas.height; y++) {
    for (let x = 0; x < canvas.width; x++, at += 4) {
      const grey = mean.values[mean.rows[y] + mean.columns[x]];
      const label = labels.values[labels.rows[y] + labels.columns[x]];
      const picked = label > 0 && label === state.isolated;
      const share = picked ? Math.sqrt(opacity) : label > 0 && !state.isolated ? opacity : 0;
      const under = (1 - share) * grey * (state.isolated && !picked ? 1 - 0.4 * opacity : 1);
      const colour = scene.colours[label];
      pixels[at] = under + share * (colour >> 16);
      pixels[at + 1] = under + share * ((colour >> 8) & 255);
      pixels[at + 2] = under + share * (colour & 255);
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  if (panes.length === 1) return;
  const percent = ({ axis, share }) => `${100 * share(state.voxel[axis])}%`;
  pane.guides[0].style.cssText = `top: 0; bottom: 0; width: 1px; left: ${percent(across)}`;
  pane.guides[1].style.cssText = `left: 0; right: 0; height: 1px; top: ${percent(down)}`;
}

// ---- State ----

function describe(voxel) {
  const label = voxel ? labelAt(voxel) : state.isolated;
  const size = scene.sizes[label];
  const share = (100 * size) / scene.sizes.reduce((sum, n) => sum + n);
  const cluster = `Cluster ${label}: ${size.toLocaleString("en")} voxels, ${+share.toPrecision(3)}%`;
  const parts = (voxel ?? []).flatMap((at, a) => (axes[a].length > 1 ? `${axes[a].name} = ${at}` : []));
  parts.sort();
  if (label > 0) parts.push(cluster);
  else parts.push(voxel ? "No cluster" : "Click a cluster, here or in any figure, to isolate it.");
  byId("status").textContent = parts.join(" · ");
}

