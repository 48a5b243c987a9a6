// What the charts share.
import type uPlot from "uplot";

export const FONT_FAMILY = "system-ui, sans-serif";

export const AXIS: uPlot.Axis = {
  stroke: "#46505c",
  font: `12px ${FONT_FAMILY}`,
  labelFont: `12px ${FONT_FAMILY}`,
  grid: { stroke: "#e7eaee", width: 1 },
  ticks: { stroke: "#e7eaee", width: 1 },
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
