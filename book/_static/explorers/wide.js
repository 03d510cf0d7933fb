// Non-negative numbers with an exponent of their own, so that nothing overflows on the way.
// There is no subtraction. Zero times infinity is zero: a trap that is never entered costs nothing.
"use strict";

class Wide {
  static BASE = 2 ** 256;
  static LOG_BASE = 256 * Math.LN2;

  /** The number mantissa x BASE ** exponent. */
  constructor(mantissa, exponent = 0) {
    if (mantissa > 0 && mantissa < Infinity) {
      for (; mantissa >= Wide.BASE; exponent++) mantissa /= Wide.BASE;
      for (; mantissa < 1; exponent--) mantissa *= Wide.BASE;
    } else {
      exponent = mantissa === 0 ? -Infinity : Infinity;
    }
    this.mantissa = mantissa;
    this.exponent = exponent;
  }

  static of(number) {
    return number instanceof Wide ? number : new Wide(number);
  }

  static sum(numbers) {
    return numbers.reduce((total, number) => total.plus(number), Wide.of(0));
  }

  static exp(power) {
    const exponent = Math.trunc(power / Wide.LOG_BASE);
    return new Wide(Math.exp(power - exponent * Wide.LOG_BASE), exponent);
  }

  get isZero() {
    return this.mantissa === 0;
  }

  get isInfinite() {
    return this.mantissa === Infinity;
  }

  /** Whether a float holds it with all its digits. */
  get fitsFloat() {
    return this.isZero || this.isInfinite || (this.float >= 2 ** -1022 && this.float < Infinity);
  }

  get float() {
    let float = this.mantissa;
    const steps = Math.min(Math.abs(this.exponent), 6); // six steps leave the range of floats
    for (let step = 0; step < steps; step++) float *= this.exponent > 0 ? Wide.BASE : 1 / Wide.BASE;
    return float;
  }

  get log() {
    return Math.log(this.mantissa) + this.exponent * Wide.LOG_BASE;
  }

  plus(number) {
    const other = Wide.of(number);
    const [large, small] = this.exponent >= other.exponent ? [this, other] : [other, this];
    const gap = large.exponent - small.exponent;
    if (small.isZero || large.isInfinite || gap > 1) return large;
    return new Wide(large.mantissa + small.mantissa / (gap ? Wide.BASE : 1), large.exponent);
  }

  times(number) {
    const other = Wide.of(number);
    if (this.isZero || other.isZero) return Wide.of(0);
    return new Wide(this.mantissa * other.mantissa, this.exponent + other.exponent);
  }

  over(number) {
    const other = Wide.of(number);
    if (this.isZero || other.isInfinite) return Wide.of(0);
    return new Wide(this.mantissa / other.mantissa, this.exponent - other.exponent);
  }

  sqrt() {
    const half = Math.floor(this.exponent / 2);
    return new Wide(Math.sqrt(this.mantissa * (this.exponent % 2 ? Wide.BASE : 1)), half);
  }
}
