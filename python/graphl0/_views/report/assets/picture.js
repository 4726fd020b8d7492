// Draws one network. Marks that look alike share a path, which keeps thousands of them quick.
import { clamp, counted, svg } from "./dom.js";
import {
  data,
  EDGE,
  first,
  hasGroups,
  heaviest,
  names,
  networks,
  otherEnd,
  ranked,
  second,
  shownPairs,
  state,
  strengths,
  touches,
} from "./graph.js";
import { centred, labels, labelsBeside, printable, widthOf } from "./labels.js";
import { FONT, INK, outline, stroke } from "./palette.js";

const MOST_NAMED = 150; // With more variables in view, only the strongest few get a name.
const MOST_STRETCH = 1.35;
const DIMMED = 0.13;

const extent = [0, 1].map((axis) =>
  data.places.reduce((most, place) => Math.max(most, Math.abs(place[axis])), 0.3),
);
const widths = names.length > MOST_NAMED ? [Infinity] : labels.map((label) => widthOf(label, 1));
// Names go inside their nodes if most are short enough.
const usualWidth = [...widths].sort((a, b) => a - b)[Math.floor(0.85 * widths.length)];
const mostEdges = Math.max(
  ...networks.map((one) => one.state.filter((own) => own === EDGE).length),
);

// An edge this strong is drawn in full, however crowded the picture.
const weights = networks.flatMap((one) =>
  one.pairs.partial_correlation.filter(Boolean).map(Math.abs),
);
const strong = weights.sort((a, b) => a - b)[Math.floor(0.97 * weights.length)];

/** Where and how large things are in a panel of this size. */
export function geometry(width, height) {
  const { x, y, zoom } = state.view;
  const room = Math.sqrt((width * height) / names.length);
  const wide = Math.min(0.12 * room * zoom ** 0.5 + 6, 0.25 * room * zoom, 21);
  const fontSize = Math.min(Math.floor((1.75 * wide) / usualWidth), Math.floor(0.9 * wide), 15);
  const hasNamesInside = fontSize >= 10;
  const usual = hasNamesInside ? wide : clamp(0.085 * room * zoom ** 0.6 + 1, 1.8, 11);
  const top = hasGroups ? 26 : 0;
  const margin = clamp(0.36 * room, 18, 50);
  const sides = hasNamesInside
    ? margin
    : Math.max(margin, Math.min(5 * usualWidth, 0.08 * width, room));
  // The layout is wide, so a tall panel shows it on its side.
  const [across, down] = height > 1.05 * width ? [1, 0] : [0, 1];
  const fits = [(width / 2 - sides) / extent[across], ((height - top) / 2 - margin) / extent[down]];
  const [scaleX, scaleY] = fits.map(
    (fit) => zoom * Math.min(fit, MOST_STRETCH * Math.min(...fits)),
  );
  const growth = (node) => 0.7 + 0.65 * Math.sqrt(strengths[node] / (strengths[ranked[0]] || 1));
  return {
    isNamedInside: (node) => hasNamesInside && widths[node] * fontSize <= 1.9 * usual,
    fontSize: hasNamesInside ? fontSize : clamp(Math.round(room / 8), 11, 14),
    widest: clamp(0.07 * room * zoom ** 0.4 + 1, 2, 9),
    centre: [width / 2, (height + top) / 2],
    spot: (node) => ({
      node,
      x: width / 2 + x + scaleX * data.places[node][across],
      y: (height + top) / 2 + y + scaleY * data.places[node][down],
      radius: hasNamesInside || names.length <= 60 ? usual : usual * growth(node),
    }),
    move(node, right, below) {
      data.places[node][across] += right / scaleX;
      data.places[node][down] += below / scaleY;
    },
  };
}

export const edgeWidth = (value, widest) =>
  Math.max(Math.round((4 * widest * Math.abs(value)) / heaviest) / 4, 0.5);

export const opacityOf = (probability) => 0.9 * Math.max(probability, 0.2) ** 1.5 + 0.05;

/** The variables that stand out, with the most important first; or null if all do. */
function inFocus(pairs) {
  const { selected, matches, spotlight, colouring } = state;
  if (selected !== null) {
    const near = pairs
      .filter((pair) => touches(pair, selected))
      .map((pair) => otherEnd(pair, selected));
    return new Set([selected, ...near]);
  }
  if (matches) return new Set(matches);
  return spotlight && new Set(ranked.filter((node) => colouring.looks[node] === spotlight));
}

class Batches extends Map {
  add(key, order, style, path) {
    if (!this.has(key)) this.set(key, { order, style: style(), path: "" });
    this.get(key).path += path;
  }

  paths() {
    const sorted = [...this.values()].sort((a, b) => a.order - b.order);
    return sorted.map(({ style, path }) => svg("path", { ...style, d: path }));
  }
}

function edgePaths(network, pairs, spots, focus, { widest }, width, height) {
  const batches = new Batches();
  const { partial_correlation: values, probability } = network.pairs;
  const crowding = clamp(
    Math.sqrt((width * height * state.view.zoom) / 7000 / (mostEdges + 1)),
    0.42,
    1,
  );
  const faintest = mostEdges > 1000 ? 0.1 : 0.15;
  for (const pair of pairs) {
    const [a, b] = [spots[first[pair]], spots[second[pair]]];
    if (Math.max(a.x, b.x) < 0 || Math.min(a.x, b.x) > width) continue;
    if (Math.max(a.y, b.y) < 0 || Math.min(a.y, b.y) > height) continue;
    const isPicked = touches(pair, state.selected);
    const isLit =
      state.selected === null ? !focus || focus.has(a.node) || focus.has(b.node) : isPicked;
    const share = Math.min(Math.abs(values[pair]) / strong, 1);
    // In a crowd the weak edges recede, or they would hide the strong ones.
    const presence = isPicked ? 1 : crowding ** (2.6 * (1 - share) ** 1.5);
    const shade = opacityOf(probability?.[pair] ?? 1) * presence * (isLit ? 1 : DIMMED);
    const opacity = Math.max(Math.round(20 * shade) / 20, isLit ? faintest : 0.04);
    const isNearMiss = network.state[pair] !== EDGE;
    const thickness = Math.max(edgeWidth(values[pair], widest), isNearMiss || isPicked ? 1.5 : 0);
    const look = [values[pair] > 0, thickness, isNearMiss && isLit ? 0.6 : opacity, isNearMiss];
    const path = `M${a.x.toFixed(1)} ${a.y.toFixed(1)}L${b.x.toFixed(1)} ${b.y.toFixed(1)}`;
    batches.add(look.join(), thickness + 100 * isLit, () => stroke(...look), path);
  }
  return batches.paths();
}

function nodePaths(spots, isLit) {
  const batches = new Batches();
  for (const { node, x, y, radius } of spots) {
    const look = state.colouring.looks[node];
    const [lit, isSelected] = [isLit(node), node === state.selected];
    const style = () => ({
      fill: lit ? look.colour : "#e9ecf0",
      stroke: INK,
      "stroke-opacity": isSelected ? 1 : lit ? 0.5 : 0.12,
      "stroke-width": isSelected ? 2.5 : clamp(radius / 10, 0.3, 1).toFixed(1),
    });
    const path = outline(look, x, y, isSelected ? Math.max(radius, 6) : radius);
    batches.add([look.colour, lit, isSelected].join(), lit + isSelected, style, path);
  }
  return batches.paths();
}

/** Positive for a variable whose edges mostly leave upwards, so that its name belongs below it. */
function upwardPulls(network, pairs, spots) {
  const pulls = names.map(() => 0);
  for (const pair of pairs) {
    const [a, b] = [spots[first[pair]], spots[second[pair]]];
    const pull =
      (Math.abs(network.pairs.partial_correlation[pair]) * (a.y - b.y)) /
      Math.hypot(a.x - b.x, a.y - b.y);
    pulls[a.node] += pull;
    pulls[b.node] -= pull;
  }
  return pulls;
}

function nameMarks(visible, focus, pulls, layout, width, height) {
  const inside = visible.filter(({ node }) => layout.isNamedInside(node));
  const inks = ({ node }) =>
    !focus || focus.has(node) ? state.colouring.looks[node].ink : "#8792a2";
  const written = inside.map((spot) =>
    centred(labels[spot.node], spot.x, spot.y, layout.fontSize, { fill: inks(spot) }),
  );
  const isVisible = new Set(
    visible.map(({ node }) => node).filter((node) => !layout.isNamedInside(node)),
  );
  const wanted = [...(focus ?? ranked)].filter((node) => isVisible.has(node));
  const spots = wanted.map((node) => ({
    ...layout.spot(node),
    isBold: node === state.selected,
    side: pulls[node] > 0 ? 1 : -1,
  }));
  const isFew = spots.length <= MOST_NAMED;
  const most = isFew
    ? MOST_NAMED
    : Math.ceil((width * height * Math.min(state.view.zoom, 4)) / 14_000);
  const obstacles = visible.length <= 4 * MOST_NAMED ? visible : [];
  const beside = labelsBeside(
    spots.slice(0, 4 * most),
    obstacles,
    layout.fontSize,
    width,
    height,
    most,
  );
  return [svg("g", { class: "names" }, written), ...beside];
}

function emptyMessage([x, y]) {
  const style = { fill: "#586373" };
  return [
    centred("No edges", x, y - 14, 26, { ...style, "font-weight": "bold" }),
    centred("These data show no direct relation.", x, y + 16, 13, style),
  ];
}

export function picture(network, width, height) {
  const layout = geometry(width, height);
  const spots = names.map((_, node) => layout.spot(node));
  const visible = spots.filter(
    ({ x, y, radius: r }) => x > -r && x < width + r && y > -r && y < height + r,
  );
  const pairs = shownPairs([network]);
  const focus = inFocus(pairs);
  const title = hasGroups && [
    svg("rect", { width, height: 30, fill: "#fff", opacity: 0.9 }),
    centred(`${printable(network.label)}: ${counted(pairs.length, "edge")}`, width / 2, 17, 15, {
      "font-weight": "bold",
      fill: INK,
    }),
  ];
  return svg(
    "g",
    { "font-family": FONT },
    svg("g", { class: "edges" }, edgePaths(network, pairs, spots, focus, layout, width, height)),
    svg(
      "g",
      { class: "nodes" },
      nodePaths(visible, (node) => !focus || focus.has(node)),
    ),
    nameMarks(visible, focus, upwardPulls(network, pairs, spots), layout, width, height),
    title,
    mostEdges === 0 && pairs.length === 0 && emptyMessage(layout.centre),
  );
}
