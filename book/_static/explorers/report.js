// A model's answers in words: the measures, the curve's points, and the Python that gives both.
"use strict";

const Report = (() => {
  const { html } = Markup;

  /** Whether bdlib can give the measure only as a logarithm. */
  const needsLog = ({ value, hasLog }) => hasLog && !value.fitsFloat;

  const shown = ({ value, hasLog }) =>
    value.fitsFloat || hasLog ? Markup.number(value) : Markup.beyondFloats(value);

  /** A <data> element, whose value has every digit of what the Python prints. */
  function datum(measure) {
    const value = needsLog(measure) ? measure.value.log : measure.value.float;
    return html("data", { value }, ...shown(measure));
  }

  const measures = (list) =>
    list.map((each) => html("div", {}, html("dt", {}, each.label), html("dd", {}, datum(each))));

  const headline = (list) =>
    list
      .filter((each) => each.leads)
      .map((each) =>
        html("span", {}, `${each.label} `, html("strong", {}, ...shown(each)), Markup.spoken(". ")),
      );

  function points({ x, y, series: [{ values }] }) {
    const heading = (text) => html("th", { scope: "col" }, text);
    const rows = x.values.map((at, i) => {
      const cells = [
        html("data", { value: at }, Markup.plain(at, 6)),
        datum({ value: Wide.of(values[i]) }),
      ];
      return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
    });
    const head = html(
      "thead",
      {},
      html("tr", {}, heading(x.label), heading(y.label.toLowerCase())),
    );
    return html("table", {}, head, html("tbody", {}, ...rows));
  }

  function python({ code, measures: list, curve }) {
    const printed = list.map((each) =>
      needsLog(each)
        ? `print(${each.call.replace("()", "(log=True)")})  # its natural logarithm`
        : `print(${each.call})`,
    );
    const imports = ["import numpy as np", "import bdlib as bd"];
    return [...imports, "", ...code, ...printed, "", ...curve.code].join("\n");
  }

  return { measures, headline, points, python };
})();
