// A chart in SVG, drawn at the width that it has on the page so that its type keeps its size.
"use strict";

const Chart = (() => {
  const { html, svg } = Markup;
  const HEIGHT = 220;
  const MARGIN = { top: 10, right: 22, bottom: 42 };
  const DIGIT_WIDTH = 7;

  /** The least of 1, 2, 5, 10, 20, ... times a power of ten that is not below `least`. */
  function roundStep(least) {
    const decade = 10 ** Math.floor(Math.log10(least));
    return decade * [1, 2, 5, 10, 20].find((factor) => factor * decade >= least * (1 - 1e-9));
  }

  /** About `most` ticks or fewer, each with its value and the nodes of its label. */
  function ticks({ decades, range, whole }, most) {
    const [low, high] = decades ?? range;
    const step = Math.max(roundStep((high - low) / most), decades || whole ? 1 : 0);
    const first = Math.ceil(low / step);
    return tabulate(Math.floor(high / step + 1e-9) - first + 1, (i) => {
      const at = (first + i) * step;
      if (!decades) return { value: at, label: [Markup.plain(at)] };
      const power = svg("tspan", { dy: -5, class: "power" }, Markup.signed(at));
      return { value: 10 ** at, label: at === 0 ? ["1"] : ["10", power] };
    });
  }

  /** The function from a value on the axis to a pixel between `from` and `to`. */
  function scale({ decades, range }, from, to) {
    const [low, high] = decades ?? range;
    return (value) => {
      const share = ((decades ? Math.log10(value) : value) - low) / (high - low);
      return Number((from + (to - from) * share).toFixed(2));
    };
  }

  function line({ style, values }, xs, x, y) {
    const points = xs.map((at, i) => [x(at), y(values[i])]).filter((p) => Number.isFinite(p[1]));
    return [svg("polyline", { class: style, points: points.join(" ") })];
  }

  function bars({ values, shaded }, xs, x, y) {
    const width = 0.76 * (x(xs[1]) - x(xs[0]));
    return xs.map((at, i) =>
      svg("rect", {
        class: shaded(at) ? "bar shaded" : "bar",
        x: x(at) - width / 2,
        y: y(values[i]),
        width,
        height: y(0) - y(values[i]),
      }),
    );
  }

  function legend({ legend: given, series, marker }) {
    const entries = given ?? [...series, ...(marker ? [{ ...marker, style: "marker" }] : [])];
    const key = (style) => html("span", { class: `key ${style}` });
    const items = entries.map(({ label, style }) => html("span", {}, key(style), label));
    return html(
      "div",
      { class: "explorer-legend", "aria-hidden": true },
      ...(items[1] ? items : []),
    );
  }

  function description({ x, y, series: [{ values }], note }) {
    const at = (i) => `${Markup.plain(values[i], 3)} at ${Markup.plain(x.values[i], 5)}`;
    const peak = values.indexOf(Math.max(...values));
    const course = `It starts with ${at(0)}, and is highest with ${at(peak)}.`;
    return `${y.label}, against ${x.label}. ${note ?? course} A table of its points follows.`;
  }

  /** The title, picture and legend of a curve. */
  function draw(curve, width) {
    const yTicks = ticks(curve.y, 6);
    const length = ({ label }) => label.map((part) => part.textContent ?? part).join("").length;
    const left = 12 + DIGIT_WIDTH * Math.max(4, ...yTicks.map(length));
    const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom];
    const [x, y] = [scale(curve.x, left, right), scale(curve.y, bottom, top)];
    const text = (kind, atX, atY, ...words) =>
      svg("text", { class: kind, x: atX, y: atY }, ...words);

    const axes = [
      ...ticks(curve.x, Math.max((right - left) / 48, 4)).flatMap(({ value, label }) => [
        svg("path", { class: "grid", d: `M${x(value)},${top}V${bottom}` }),
        text("x-tick", x(value), bottom + 18, ...label),
      ]),
      ...yTicks.flatMap(({ value, label }) => [
        svg("path", { class: "grid", d: `M${left},${y(value)}H${right}` }),
        text("y-tick", left - 6, y(value) + 4, ...label),
      ]),
      svg("path", { class: "axis", d: `M${left},${top}V${bottom}H${right}` }),
      text("name", (left + right) / 2, HEIGHT - 5, curve.x.label),
    ];
    const marks = curve.series.flatMap((series) =>
      (series.style === "bars" ? bars : line)(series, curve.x.values, x, y),
    );
    // An inner picture cuts off whatever falls below the axis.
    const plot = svg("svg", { width, height: bottom + 1 }, ...marks);
    const { marker, note } = curve;
    if (marker)
      plot.append(svg("circle", { class: "marker", cx: x(marker.x), cy: y(marker.y), r: 4.5 }));
    if (note) plot.append(text("name", (left + right) / 2, (top + bottom) / 2, note));

    const attributes = {
      viewBox: `0 0 ${width} ${HEIGHT}`,
      role: "img",
      "aria-label": description(curve),
    };
    const title = html("p", { class: "explorer-title" }, curve.y.label);
    return [title, svg("svg", attributes, ...axes, plot), legend(curve)];
  }

  return { draw };
})();
