/** A canvas in CSS pixels, with the margins that line all charts up. */

export class Plot {
  /**
   * @param {HTMLElement} canvas
   * @param {[number, number]} margins Left and right, in em.
   */
  constructor(canvas, margins = [4.6, 5.2]) {
    this.canvas = /** @type {HTMLCanvasElement} */ (canvas);
    this.margins = margins;
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    this.style = getComputedStyle(this.canvas);
    this.em = this.left = this.right = this.height = 0;
  }

  /** Match the element's size and wipe it. */
  clear() {
    const { clientWidth, clientHeight } = this.canvas;
    const width = Math.round(clientWidth * devicePixelRatio);
    const height = Math.round(clientHeight * devicePixelRatio);
    if (this.canvas.width !== width) this.canvas.width = width;
    if (this.canvas.height !== height) this.canvas.height = height;
    this.em = Number.parseFloat(this.style.fontSize);
    this.left = this.margins[0] * this.em;
    this.right = clientWidth - this.margins[1] * this.em;
    this.height = clientHeight;
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, clientWidth, clientHeight);
    this.pen.font = `${0.8 * this.em}px ${this.style.fontFamily}`;
    this.pen.textBaseline = "middle";
    this.pen.lineJoin = "round";
  }

  /** @param {string} name A colour of the style sheet. */
  colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {CanvasTextAlign} align
   */
  text(text, x, y, align = "left", colour = "muted") {
    this.pen.fillStyle = this.colour(colour);
    this.pen.textAlign = align;
    this.pen.fillText(text, x, y);
  }

  /**
   * @param {string} text
   * @param {number} y
   */
  labelLeft(text, y) {
    this.text(text, this.left - 0.5 * this.em, y, "right");
  }

  /**
   * @param {string} text
   * @param {number} y
   */
  labelRight(text, y, indent = 0.7) {
    this.text(text, this.right + indent * this.em, y);
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  box(x, y, width, height, colour = "grid") {
    this.pen.fillStyle = this.colour(colour);
    this.pen.fillRect(Math.round(x), Math.round(y), width, height);
  }

  /**
   * Stripes over the full height, for time without a value.
   * @param {number} from
   * @param {number} to
   */
  hatch(from, to) {
    const { pen, height } = this;
    pen.save();
    pen.beginPath();
    pen.rect(from, 0, Math.max(2, to - from), height);
    pen.clip();
    pen.fillStyle = this.colour("grid");
    pen.fill();
    pen.beginPath();
    for (let x = 8 * Math.floor((from - height) / 8); x < to + 2; x += 8) {
      pen.moveTo(x, height);
      pen.lineTo(x + height, 0);
    }
    pen.globalAlpha = 0.45;
    pen.lineWidth = 1;
    pen.strokeStyle = this.colour("muted");
    pen.stroke();
    pen.restore();
  }
}
