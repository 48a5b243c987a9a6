/**
 * A control that goes away, or is disabled, would send the keyboard back to the top of the page.
 * The focus goes to the nearest part around it that is left, so that Tab goes on from there.
 */
export function keepFocus(): void {
  let chain: EventTarget[] = [];
  addEventListener("focusin", (event) => (chain = event.composedPath()));
  const isUsable = (each: unknown): each is HTMLElement =>
    each instanceof HTMLElement && each.isConnected && !each.matches(":disabled");
  new MutationObserver(() => {
    const isLost = document.activeElement === document.body || !isUsable(document.activeElement);
    if (chain.length === 0 || isUsable(chain[0]) || !isLost) return;
    const nearest = chain.find(isUsable);
    const place = nearest?.closest("main *") ? nearest : document.querySelector("h1");
    if (place && !place.hasAttribute("tabindex")) place.tabIndex = -1;
    place?.focus({ preventScroll: true });
  }).observe(document.body, { childList: true, subtree: true, attributeFilter: ["disabled"] });
}
