// One set of colours, which can be read on a light and on a dark page.

export const GREY = "#808080";
export const ORANGE = "#e69f00";
export const GREEN = "#009e73";
export const RED = "#d55e00";
export const PINK = "#b5659a";

export const BLUE_TO_RED = [[5, 48, 97], [67, 147, 195], [247, 247, 247], [214, 96, 77], [
  103,
  0,
  31,
]];
export const VIRIDIS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/**
 * A picture of levels from 0 to 255, given row by row from the top.
 * @param {Uint8Array} levels @param {number} width @param {number[][]} palette
 */
export function imageOf(levels, width, palette) {
  const steps = palette.length - 1, height = levels.length / width;
  const table = Array.from({ length: 256 }, (_, level) => {
    const at = level / 255 * steps, below = Math.min(Math.floor(at), steps - 1);
    const [low, high] = [palette[below], palette[below + 1]];
    return [...low.map((part, c) => part + (at - below) * (high[c] - part)), 255];
  });
  const pixels = new ImageData(width, height);
  levels.forEach((level, i) => pixels.data.set(table[level], 4 * i));
  const image = Object.assign(document.createElement("canvas"), { width, height });
  image.getContext("2d")?.putImageData(pixels, 0, 0);
  return image;
}
