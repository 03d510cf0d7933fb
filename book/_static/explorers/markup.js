// Elements and numbers for the page. Strings only ever become text nodes, never markup.
"use strict";

const Markup = (() => {
  function filled(element, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.classList.add("nohighlight"); // the site's search would cut up labels and pictures
    element.append(...children);
    return element;
  }

  const html = (tag, attributes = {}, ...children) =>
    filled(document.createElement(tag), attributes, children);

  const svg = (tag, attributes = {}, ...children) =>
    filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  /** Words for a screen reader alone. */
  const spoken = (text) => html("span", { class: "visually-hidden" }, text);

  const signed = (power) => String(power).replace("-", "−");

  const powerOfTen = (power) => ["10", spoken(" to the power "), html("sup", {}, signed(power))];

  /** A float in at most so many digits, as it would be typed. */
  function plain(float, digits = 12) {
    const rounded = Number(float.toPrecision(digits));
    const isModest = rounded === 0 || (rounded >= 1e-4 && rounded < 1e6);
    return isModest ? String(rounded) : rounded.toExponential().replace("+", "");
  }

  const sixDigits = new Intl.NumberFormat("en", {
    minimumSignificantDigits: 6,
    maximumSignificantDigits: 6,
  });

  /** The nodes that show a Wide number to six digits. */
  function number(value) {
    if (value.isZero) return ["0"];
    if (value.isInfinite) return ["infinite"];
    if (value.float >= 1e-4 && value.float < 999999.5) return [sixDigits.format(value.float)];
    const shift = value.fitsFloat ? 0 : Math.floor(value.log / Math.LN10);
    const scaled = shift ? Math.exp(value.log - shift * Math.LN10) : value.float;
    const [digits, power] = scaled.toExponential(5).split("e");
    return [`${digits} × `, ...powerOfTen(Number(power) + shift)];
  }

  /** A number that is out of the range of floats, where bdlib gives only inf or 0. */
  const beyondFloats = (value) =>
    value.log > 0 ? ["over ", ...powerOfTen(308)] : ["under ", ...powerOfTen(-307)];

  return { html, svg, spoken, signed, plain, number, beyondFloats };
})();
