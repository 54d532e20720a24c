// Draws each canvas's scene from back to front, in parallel projection. It needs neither WebGL nor a network.
"use strict";

const LIGHT = [-0.45, 0.6, 0.66];

function unpack(text, Kind) {
  return text && new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function shaded(colour, brightness) {
  return `rgb(${colour.map((part) => Math.min(255, Math.round(part * brightness)))})`;
}

function ballSprite(colour) {
  const sprite = Object.assign(document.createElement("canvas"), { width: 64, height: 64 });
  const pen = sprite.getContext("2d");
  pen.fillStyle = pen.createRadialGradient(23, 21, 1, 29, 28, 36);
  [[0, 1.35], [0.3, 1.02], [1, 0.45]].forEach(([at, light]) => pen.fillStyle.addColorStop(at, shaded(colour, light)));
  pen.arc(32, 32, 31.5, 0, 2 * Math.PI);
  pen.fill();
  return sprite;
}

function ballPainter(scene, shades, slider) {
  const radii = unpack(scene.radii, Int16Array), order = unpack(scene.order, Uint8Array);
  const sprites = scene.palette.map(ballSprite);
  return (pen, across, down, near, scale) => {
    const shown = [...near.keys()].filter((ball) => order[ball] <= 255 - slider.value);
    for (const ball of shown.sort((one, other) => near[one] - near[other])) {
      const radius = scale * radii[ball];
      pen.drawImage(sprites[shades[ball]], across[ball] - radius, down[ball] - radius, 2 * radius, 2 * radius);
    }
  };
}

function surfacePainter(scene, shades) {
  const quads = unpack(scene.quads, Uint32Array), LEVELS = 24;
  const styles = scene.palette.map((colour) =>
    Array.from({ length: LEVELS + 1 }, (_, level) => shaded(colour, 0.42 + (0.66 * level) / LEVELS)));
  return (pen, across, down, near) => {
    const faces = [];
    for (let start = 0; start < quads.length; start += 4) {
      const corners = quads.subarray(start, start + 4), [a, b, c, d] = corners;
      const u = [across[c] - across[a], down[a] - down[c], near[c] - near[a]];
      const v = [across[d] - across[b], down[b] - down[d], near[d] - near[b]];
      const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
      if (normal[2] <= 0) continue;
      const lit = normal.reduce((sum, part, axis) => sum + part * LIGHT[axis], 0) / Math.hypot(...normal);
      faces.push({ corners, depth: near[a] + near[c], style: styles[shades[a]][Math.round(LEVELS * Math.max(lit, 0))] });
    }
    for (const { corners, style } of faces.sort((one, other) => one.depth - other.depth)) {
      pen.fillStyle = pen.strokeStyle = style; // the stroke closes the seams
      pen.beginPath();
      corners.forEach((corner) => pen.lineTo(across[corner], down[corner]));
      pen.fill();
      pen.stroke();
    }
  };
}

function show(canvas) {
  const scene = JSON.parse(canvas.dataset.scene), slider = canvas.parentNode.querySelector("input");
  const points = unpack(scene.points, Int16Array), shades = unpack(scene.shades, Uint8Array);
  const paint = scene.quads ? surfacePainter(scene, shades) : ballPainter(scene, shades, slider);
  const [across, down, near] = [0, 1, 2].map(() => new Float32Array(shades.length));
  let { azimuth, elevation } = scene, zoom = 1, due = false;

  function draw() {
    due = false;
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round((canvas.width * 2) / 3);
    const scale = (0.56 * zoom * canvas.height) / 32767;
    const [cosA, sinA, cosE, sinE] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
    for (let point = 0; point < shades.length; point++) {
      const x = scale * points[3 * point], y = scale * points[3 * point + 1], z = scale * points[3 * point + 2];
      const forward = -cosA * y - sinA * z;
      across[point] = canvas.width / 2 + sinA * y - cosA * z;
      down[point] = canvas.height / 2 - cosE * x + sinE * forward;
      near[point] = sinE * x + cosE * forward;
    }
    paint(canvas.getContext("2d"), across, down, near, scale);
  }

  function move(turn = 0, tip = 0, factor = 1) {
    azimuth -= turn;
    elevation = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, elevation + tip));
    zoom = Math.max(0.5, Math.min(8, zoom * factor));
    if (!due) setTimeout(draw);
    due = true;
  }

  const KEYS = { ArrowLeft: [-0.1], ArrowRight: [0.1], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1], "+": [0, 0, 1.2], "-": [0, 0, 1 / 1.2] };
  let last = null;
  canvas.addEventListener("pointerdown", (event) => (last = event));
  addEventListener("pointerup", () => (last = null));
  addEventListener("pointermove", (event) => {
    if (!last) return;
    move((event.clientX - last.clientX) / 150, (event.clientY - last.clientY) / 150);
    last = event;
  });
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas) return; // until it is clicked, the wheel scrolls the page
    event.preventDefault();
    move(0, 0, Math.exp(-Math.sign(event.deltaY) / 8));
  });
  canvas.addEventListener("keydown", (event) => {
    if (!KEYS[event.key]) return;
    event.preventDefault();
    move(...KEYS[event.key]);
  });
  slider?.addEventListener("input", () => move());
  addEventListener("resize", () => move());
  draw();
}

// A report on a sweep has many views, so all but the first wait until they are near the screen.
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    show(target);
  }
}, { rootMargin: "100% 0px" });
document.querySelectorAll("canvas[data-scene]").forEach((canvas, place) => (place ? watcher.observe(canvas) : show(canvas)));
