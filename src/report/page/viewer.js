// ---- The slice viewer of clusters ----

const MAX_VIEW_HEIGHT = 520;
const PANE_GAP = 8; // as in page.css
const THINNEST_PANE = 4;
const LONE_ROW = 40; // the height of a recording that is one row of voxels

const layers = {};
const panes = [];
const sliders = [];
const state = { voxel: axes.map((axis) => Math.floor(axis.length / 2)), isolated: 0 };

const shownLabels = () => (byId("smoothed")?.checked ? layers.smooth : layers.labels);

function labelAt(voxel) {
  const labels = shownLabels();
  return labels.values[voxel.reduce((sum, index, a) => sum + labels.offset(a, index), 0)];
}

// Moves to the slices that hold most of a cluster, since a small one may miss those on show.
function seek(label) {
  const { values, counts, strides } = shownLabels();
  const tallies = counts.map((count) => new Uint32Array(count));
  for (let i = 0, at = 0; i < counts[0]; i++) {
    for (let j = 0; j < counts[1]; j++) {
      for (let k = 0; k < counts[2]; k++, at++) {
        if (values[at] !== label) continue;
        tallies[0][i]++;
        tallies[1][j]++;
        tallies[2][k]++;
      }
    }
  }
  tallies.forEach((tally, a) => {
    const best = tally.reduce((most, count, i) => (count > tally[most] ? i : most), 0);
    const current = Math.floor(state.voxel[a] / strides[a]);
    if (4 * tally[current] < tally[best]) state.voxel[a] = best * strides[a];
  });
}

// ---- Panes ----

function voxelUnder(pane, event) {
  const box = pane.canvas.getBoundingClientRect();
  const voxel = [...state.voxel];
  voxel[pane.across.axis] = pane.across.index((event.clientX - box.left) / box.width);
  voxel[pane.down.axis] = pane.down.index((event.clientY - box.top) / box.height);
  return voxel;
}

function addPane(across, down, gridArea) {
  const normal = 3 - across - down;
  const element = add(byId("panes"), "div", { className: "pane", id: `pane-${axes[normal].name}` });
  const pane = {
    element,
    normal,
    across: side(across, axes[across].leftward),
    down: side(down, axes[down].upward),
    guides: [add(element, "i"), add(element, "i")],
  };
  pane.canvas = add(element, "canvas", { width: pane.across.pixels, height: pane.down.pixels });
  element.style.gridArea = gridArea;
  element.addEventListener("mousemove", (event) => describe(voxelUnder(pane, event)));
  element.addEventListener("mouseleave", () => describe());
  element.addEventListener("click", (event) => {
    state.voxel = voxelUnder(pane, event);
    toggle(labelAt(state.voxel));
  });
  panes.push(pane);
}

// All panes share one scale, so the volume keeps its true proportions.
function layOut() {
  const extent = (a) => axes[a].length * axes[a].spacing;
  const [depth, gap] = panes.length > 1 ? [extent(scene.normal), PANE_GAP] : [0, 0];
  const scale = Math.min(
    (byId("screen").clientWidth - gap) / (extent(scene.across) + depth),
    (MAX_VIEW_HEIGHT - gap) / (extent(scene.down) + depth),
  );
  const size = (a) => Math.max(extent(a) * scale, axes[a].length > 1 ? THINNEST_PANE : LONE_ROW);
  for (const { element, across, down } of panes) {
    element.style.width = `${size(across.axis)}px`;
    element.style.height = `${size(down.axis)}px`;
  }
}

