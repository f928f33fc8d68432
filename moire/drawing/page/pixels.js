// A picture's pixel must cover a whole number of the screen's, or the browser adds moiré of its own.
(function fitPixels() {
  const ratio = window.devicePixelRatio;
  document.documentElement.style.setProperty("--px", `${Math.max(1, Math.floor(ratio)) / ratio}px`);
  matchMedia(`(resolution: ${ratio}dppx)`).addEventListener("change", fitPixels, { once: true });
})();
