// A transition diagram in SVG, in the manner of bdlib.plots: births above, deaths below, no arrow
// for a zero, and an ellipsis where states are left out.
"use strict";

const Diagram = (() => {
  const { html, svg } = Markup;
  const [HEIGHT, MIDDLE, WIDEST_PITCH, DIGIT_WIDTH] = [92, 46, 96, 6.6];

  /** The states in order, with null for each run of two or more that is left out. */
  function withEllipses(states, last) {
    const columns = [];
    let next = 0;
    for (const state of [...new Set(states)].sort((a, b) => a - b).concat(last + 1)) {
      if (state > next) columns.push(state === next + 1 ? next : null);
      if (state <= last && state < Infinity) columns.push(state);
      next = state + 1;
    }
    return columns;
  }

  /** The wanted states in order of importance, and then their neighbours, while they fit. */
  function chooseColumns({ wanted, last }, most) {
    const near = tabulate(most, (far) => wanted.flatMap((state) => [state - far, state + far]));
    const chosen = [];
    for (const state of near.flat().filter((k) => k >= 0 && k <= last && k < Infinity)) {
      if (withEllipses([...chosen, state], last).length <= most) chosen.push(state);
    }
    return withEllipses(chosen, last);
  }

  /** The rates between each two columns. Beside an ellipsis they are those of the state shown. */
  function gapsOf({ birth, death }, columns) {
    return columns.slice(1).map((state, i) => {
      const lower = columns[i] ?? state - 1;
      const [up, down] = [birth(lower), death(lower)].map((rate) => Markup.plain(rate, 4));
      return { lower, up, down };
    });
  }

  /** As many columns as have room for their labels. */
  function layout(diagram, width) {
    for (let most = Math.max(Math.min(Math.floor(width / 42), 11), 3); ; most--) {
      const columns = chooseColumns(diagram, most);
      const gaps = gapsOf(diagram, columns);
      const longest = (texts) => DIGIT_WIDTH * Math.max(...texts.map((text) => `${text}`.length));
      const radius = Math.max(14, longest(columns.map((state) => state ?? "")) / 2 + 6);
      const pitch = Math.min((width - 2 * radius - 14) / gaps.length, WIDEST_PITCH);
      const needed = Math.max(
        longest(gaps.flatMap((gap) => [gap.up, gap.down])) + 9,
        2 * radius + 14,
      );
      if (pitch >= needed || most === 3) return { columns, gaps, radius, pitch };
    }
  }

  /** An arc between two centres, above them if it goes to the right and below if to the left. */
  function arrow(from, to, radius, label) {
    if (label === "0") return [];
    const sign = Math.sign(to - from);
    const [tail, tip] = [from + sign * 0.72 * radius, to - sign * 0.76 * radius];
    const [middle, level] = [(from + to) / 2, MIDDLE - sign * 0.8 * radius];
    const rise = sign * Math.min(16, 0.45 * Math.abs(tip - tail));
    const angle = (Math.atan2(rise, tip - middle) * 180) / Math.PI;
    const place = `translate(${tip},${level}) rotate(${angle})`;
    return [
      svg("path", {
        class: "arc",
        d: `M${tail},${level}Q${middle},${level - rise} ${tip},${level}`,
      }),
      svg("path", { class: "head", d: "M1,0L-6,-3L-6,3Z", transform: place }),
      svg("text", { class: "rate", x: middle, y: level - rise / 2 - sign * 11 + 4 }, label),
    ];
  }

  function node({ shaded, ringed }, state, x, radius) {
    const name = svg("text", { x, y: MIDDLE + 4.5 }, state ?? "⋯");
    if (state === null) return [name];
    const kind = shaded(state) ? "state shaded" : "state";
    const radii = state === ringed ? [radius + 1, radius - 2.5] : [radius];
    return [...radii.map((r) => svg("circle", { class: kind, cx: x, cy: MIDDLE, r })), name];
  }

  /** The picture and its caption. */
  function draw(diagram, width) {
    const { columns, gaps, radius, pitch } = layout(diagram, width);
    const x = (column) => width / 2 + (column - gaps.length / 2) * pitch;
    const parts = [
      ...gaps.flatMap(({ up, down }, i) => [
        ...arrow(x(i), x(i + 1), radius, up),
        ...arrow(x(i + 1), x(i), radius, down),
      ]),
      ...columns.flatMap((state, i) => node(diagram, state, x(i), radius)),
    ];
    const rates = gaps.map(
      ({ lower, up, down }) => `From ${lower} to ${lower + 1} at rate ${up}, and back at ${down}.`,
    );
    const label = ["Transition diagram.", ...new Set(rates)].join(" ");
    const picture = svg(
      "svg",
      { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": label },
      ...parts,
    );
    return [picture, html("p", { class: "explorer-caption" }, diagram.caption)];
  }

  return { draw };
})();
