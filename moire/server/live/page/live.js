// The link to the server, and the controls.
const showLines = linePattern();
const write = (id, text) => $(id).textContent !== text && ($(id).textContent = text);

function showVerdict(id, verdict, label) {
  $(id).className = `verdict ${verdict}`;
  write(id, label);
}

// The headline, the legend and the sum are written together, from one frame, so that their numbers agree.
function showWords(sentence, readings, working) {
  write("sentence", sentence);
  for (const name of ["real", "predicted", "measured"]) write(name, readings[name] ?? "");
  ["given", "sum-across", "sum-down", "sum-spacing"].forEach((id, line) => write(id, working[line] ?? ""));
  $("working").classList.toggle("empty", !working.length);
}

// Each write to the slider lays the page out again.
function showScale(scale) {
  const slider = $("scale");
  if (scale > slider.max) slider.max = Math.ceil(scale);
  if (document.activeElement !== slider && Math.abs(slider.value - scale) > slider.step / 2) slider.value = scale;
}

function remarkElement({ kind, sentence, trace }) {
  const line = Object.assign(document.createElement("p"), { className: kind, textContent: sentence });
  if (trace.length) line.prepend(traceCanvas(trace));
  return line;
}

function pressShortcut(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || $("pattern").open || !/^[a-z]$/i.test(event.key)) return;
  const button = document.querySelector(`[aria-keyshortcuts="${event.key.toUpperCase()}"]`);
  if (!button) return;
  event.preventDefault(); // or a focused list would jump to the entry with that letter
  if (!event.repeat) button.click();
}

function connect() {
  const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  socket.binaryType = "arraybuffer";
  const sendBytes = (bytes) => socket.readyState === WebSocket.OPEN && socket.send(bytes);
  const send = (request) => sendBytes(JSON.stringify(request));
  const set = (wishes) => send({ set: wishes });
  const say = (note) => ($("note").textContent = note);
  const isLocked = () => state.settings.locked && (!state.send_camera || camera.holdsLock);
  const showLock = () => $("locked").setAttribute("aria-pressed", isLocked());
  const camera = new PageCamera(send, sendBytes, say, showLock);
  let state = null;
  let redraw = () => {};
  const pictures = {}; // the spectrum comes only with a new analysis
  let pace = { since: performance.now(), delays: [] };

  function fill(select, options, value) {
    const listed = JSON.stringify(options);
    if (select.dataset.listed !== listed) select.replaceChildren(...options.map(([key, label]) => new Option(label, key)));
    select.dataset.listed = listed;
    select.value = value;
  }

  function showStatus(message, isFault, canAct) {
    $("status").hidden = !message;
    $("message").textContent = message;
    $("retry").hidden = $("use-demo").hidden = !(isFault && canAct);
    if (!isFault || (canAct && state.settings.paused)) return; // a held frame keeps its result
    for (const id of ["verdict", "filtered-verdict"]) showVerdict(id, "", "no picture");
    showWords("", {}, []);
  }

  function showState(next) {
    if (next.lock_note !== state?.lock_note) say(next.lock_note);
    if (state && next.settings.source !== state.settings.source) {
      redraw = () => {};
      say("");
    }
    state = next;
    const { settings } = state;
    fill($("source"), state.sources, settings.source);
    fill($("resizer"), state.resizers.map((name) => [name, name]), settings.resizer);
    for (const name of ["paused", "region"]) $(name).setAttribute("aria-pressed", Boolean(settings[name]));
    $("locked").setAttribute("aria-disabled", !state.can_lock);
    $("simulated").hidden = !state.simulated;
    $("remarks").replaceChildren(...state.remarks.map(remarkElement));
    if (settings.paused) redraw();
    showStatus(state.message + (state.gave_up ? " No more tries are made." : ""), state.is_fault, true);
    camera.follow(state);
    showLock();
  }

  function showView(buffer) {
    let offset = 4 + new DataView(buffer).getUint32(0, true);
    const view = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, offset - 4)));
    for (const [name, [width, height]] of Object.entries(view.pictures)) {
      pictures[name] = new ImageData(new Uint8ClampedArray(buffer, offset, 4 * width * height), width, height);
      offset += 4 * width * height;
    }
    const { size, target_size: target } = view.record;
    redraw = (withSpectrum = true) => {
      const [factor] = ["unfiltered", "filtered"].map((name) => drawPanel($(name), pictures[name], view.focus));
      const closeUp = drawCloseUp($("close-up"), pictures.close_up, view.close_up_box);
      write("close-up-factor", `close-up, at ${closeUp.factor}×`);
      drawPreview(pictures.preview, view, state.settings.region, state.remarks, closeUp.box);
      if (withSpectrum) drawSpectrum(pictures.spectrum, view);
      write("sizes", `${(size[0] / target[0]).toFixed(2)}: ${size[0]} to ${target[0]} px wide, shown at ${factor}×`);
    };
    redraw("spectrum" in view.pictures);
    write("unfiltered-title", `Shrunk with ${view.label}`);
    if (!state.is_fault || state.settings.paused) {
      showVerdict("verdict", view.verdict, view.verdict_label);
      showVerdict("filtered-verdict", view.filtered_verdict, view.filtered_verdict_label);
      showWords(view.sentence, view.readings, view.working);
    }
    showScale(size[0] / target[0]);
    const now = performance.now();
    pace.delays.push(state.send_camera ? now - 1000 * view.taken : 1000 * view.delay);
    dispatchEvent(new CustomEvent("moire-view", { detail: { ...view, delay_ms: pace.delays.at(-1) } }));
  }

  setInterval(() => {
    const { since, delays } = pace;
    pace = { since: performance.now(), delays: [] };
    const rate = `${Math.round((1000 * delays.length) / (pace.since - since))} fps`;
    const delay = delays.sort((a, b) => a - b)[delays.length >> 1];
    $("pace").textContent = state?.settings.paused ? "paused" : delay ? `${rate}, ${Math.round(delay)} ms delay` : "";
  }, 1000);

  socket.onmessage = ({ data }) => {
    if (typeof data !== "string") {
      try {
        return showView(data);
      } finally {
        // A hidden tab draws nothing, and so asks for nothing.
        if (document.hidden) requestAnimationFrame(() => send({ drawn: true }));
        else send({ drawn: true });
      }
    }
    const message = JSON.parse(data);
    if (message.state) showState(message.state);
    if (message.note) say(message.note);
    if (message.received) camera.underWay = Math.max(camera.underWay - 1, 0);
  };
  socket.onclose = () => {
    camera.close();
    showStatus("The link to moire has ended. Run 'moire live' again, and open the address that it prints.", true, false);
  };

  const chooseSource = (source) => {
    set({ source });
    if (source === "browser" && camera.wanted) camera.open();
  };
  $("source").onchange = () => chooseSource($("source").value);
  $("retry").onclick = () => chooseSource(state.settings.source);
  $("use-demo").onclick = () => chooseSource("demo");
  $("resizer").onchange = () => set({ resizer: $("resizer").value });
  $("scale").oninput = () => set({ scale: Number($("scale").value) });
  $("paused").onclick = () => set({ paused: !state.settings.paused });
  $("locked").onclick = () => {
    if (!state.can_lock) return say("Only a camera has a focus and an exposure to lock.");
    if (!isLocked()) say(state.lock_note); // a second failure changes no state, so nothing else would say it again
    set({ locked: !state.settings.locked });
  };
  $("snapshot").onclick = () => send({ snapshot: true });
  $("lines").onclick = showLines;
  $("region").onclick = () => {
    set({ region: state.settings.region ? null : MIDDLE_REGION });
    say(state.settings.region ? "" : "Drag on the camera's picture, or use the arrow keys, + and −.");
    $("preview").focus();
  };
  regionControls($("preview"), () => state.settings.region, (region) => set({ region }));
  let pressed = null;
  $("preview").addEventListener("pointerdown", (event) => (pressed = event));
  $("preview").onclick = ({ offsetX, offsetY, target }) => {
    const isDrag = !pressed || Math.hypot(offsetX - pressed.offsetX, offsetY - pressed.offsetY) > 4;
    if (state.settings.paused && !isDrag) set({ spot: [offsetX / target.clientWidth, offsetY / target.clientHeight] });
  };
  $("controls").onsubmit = (event) => event.preventDefault();
  addEventListener("resize", () => redraw());
  addEventListener("keydown", pressShortcut);
}

if (location.hash === "#lines") {
  $("own-window").hidden = true;
  $("pattern").addEventListener("close", () => close());
  showLines();
} else {
  connect();
}
