// The charts' colours, which css/theme.css defines for light and for dark.

const SERIES = 8;
const SHADES = 5;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const seriesColour = (index) => colour(`series-${index % SERIES}`);

const channels = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));

export const translucent = (hex, opacity) => `rgba(${channels(hex).join(", ")}, ${opacity})`;

/** A function from a point's rank, 0 for the best and 1 for the worst, to its colour. A point with no rank is grey. */
export function rankColours() {
  const shades = Array.from({ length: SHADES }, (_, index) => channels(colour(`rank-${index}`)));
  const grey = colour("faint");
  return (rank) => {
    if (rank === null) return grey;
    const place = rank * (SHADES - 1);
    const low = Math.min(Math.floor(place), SHADES - 2);
    const mixed = shades[low].map((channel, at) =>
      Math.round(channel + (shades[low + 1][at] - channel) * (place - low)),
    );
    return `rgb(${mixed.join(", ")})`;
  };
}
