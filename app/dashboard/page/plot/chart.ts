// What the charts share.
import type uPlot from "uplot";

export const FONT_FAMILY = "system-ui, sans-serif";

export const TEXT_COLOUR = "#46505c";
export const GRID_COLOUR = "#e7eaee";

export const AXIS: uPlot.Axis = {
  stroke: TEXT_COLOUR,
  font: `12px ${FONT_FAMILY}`,
  labelFont: `12px ${FONT_FAMILY}`,
  grid: { stroke: GRID_COLOUR, width: 1 },
  ticks: { stroke: GRID_COLOUR, width: 1 },
};

/** Gives the function that ends it. */
export function followWidth(chart: uPlot, container: HTMLElement): () => void {
  const observer = new ResizeObserver(() => {
    const width = container.clientWidth;
    if (width > 0 && width !== chart.width) chart.setSize({ width, height: chart.height });
  });
  observer.observe(container);
  return () => observer.disconnect();
}
