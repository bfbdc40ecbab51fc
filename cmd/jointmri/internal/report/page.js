"use strict";
const levels = 4095, framesPerSecond = 10;
// The sliders of window and level count in spans from this black.
const black = Number(document.body.dataset.black), span = Number(document.body.dataset.white) - black || 1;
const views = Array.from(document.querySelectorAll("section"));
const [width, level, play, empty, volume] = ["window", "level", "play", "empty", "volume"].map(id => document.getElementById(id));
// A slider for each way through the study. Its stops are the numbers of the slices, frames or contrasts on the page.
const sliders = Array.from(document.querySelectorAll("input[data-stops]"));
const stop = slider => slider.dataset.stops.split(",")[slider.value];
const unpacked = new Map();

// unpack gives the values that an element holds, in spans from black.
function unpack(element) {
  if (!unpacked.has(element)) {
    const text = atob(element.dataset.levels), packed = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
    const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
    unpacked.set(element, new Response(stream).arrayBuffer().then(buffer => {
      const bytes = new Uint8Array(buffer), values = new Float32Array(bytes.length / 2);
      const low = Number(element.dataset.low), unit = (element.dataset.peak - low) / levels;
      for (let i = 0; i < values.length; i++) values[i] = (low + unit * (256 * bytes[i] + bytes[values.length + i]) - black) / span;
      return values;
    }));
  }
  return unpacked.get(element);
}

function paint(canvas, valueAt) {
  const picture = new ImageData(canvas.width, canvas.height), {data, width: columns, height: rows} = picture;
  const gain = 255 / width.value, floor = level.value - width.value / 2;
  for (let row = 0, i = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++, i += 4) {
      data[i] = data[i + 1] = data[i + 2] = gain * (valueAt(row, column) - floor);
      data[i + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(picture, 0, 0);
}

async function paintSlice(canvas) {
  const values = await unpack(canvas), columns = canvas.width;
  paint(canvas, (row, column) => values[row * columns + column]);
}

// The three planes of a volume meet at a voxel, for which there is a slider along slices, rows and columns.
const cuts = Array.from(document.querySelectorAll(".cut canvas")), layers = Array.from(document.querySelectorAll("data"));
const cursor = volume ? [0, 1, 2].map(axis => document.getElementById("cut" + axis)) : [];
const lengths = volume?.dataset.lengths.split(",").map(Number);
const sliceOfCursor = () => Number(volume.dataset.first) + cursor[0].value * volume.dataset.stride;

// directions gives the axes that run down a plane and across it. turn takes a place on the screen to an index, and back.
const directions = canvas => [canvas.dataset.down, canvas.dataset.right].map(text => {
  const axis = parseInt(text), reversed = text.endsWith("true");
  return {axis, turn: i => reversed ? lengths[axis] - 1 - i : i};
});

let latest = 0;
async function paintVolume() {
  const turn = ++latest, slices = [];
  const wanted = layers.filter(layer => sliders.every(slider => slider.id === "slice" || layer.dataset[slider.id] === stop(slider)));
  await Promise.all(wanted.map(async layer => slices[layer.value] = await unpack(layer)));
  if (turn !== latest) return;
  for (const canvas of cuts) {
    const [down, right] = directions(canvas), at = cursor.map(slider => slider.valueAsNumber);
    const percent = ({axis, turn}) => 100 * (turn(at[axis]) + 0.5) / lengths[axis] + "%";
    canvas.parentNode.querySelector("i").style.top = percent(down);
    canvas.parentNode.querySelector("b").style.left = percent(right);
    paint(canvas, (row, column) => {
      at[down.axis] = down.turn(row);
      at[right.axis] = right.turn(column);
      return slices[at[0]]?.[at[1] * lengths[2] + at[2]] ?? 0;
    });
  }
  cursor.forEach((slider, axis) => slider.nextElementSibling.value = axis ? slider.value : sliceOfCursor());
}

// A slice without signal has no view.
const chosen = () => views.find(view => sliders.every(slider => view.dataset[slider.id] === stop(slider)));

async function show() {
  const view = chosen();
  for (const slider of sliders) slider.nextElementSibling.value = stop(slider);
  width.nextElementSibling.value = Number((width.value * span).toPrecision(3));
  level.nextElementSibling.value = Number((black + level.value * span).toPrecision(3));
  // Painting before showing keeps a series from flickering.
  await Promise.all([...Array.from(view?.querySelectorAll("canvas") ?? [], paintSlice), volume && paintVolume()]);
  if (view !== chosen()) return;
  for (const other of views) other.hidden = other !== view;
  empty.hidden = Boolean(view) || views.length === 0;
}

// The plane that is shown in detail and the cursor follow each other.
const sliceSlider = document.getElementById("slice");
function moved(slider) {
  if (volume && sliceSlider && slider === sliceSlider) {
    cursor[0].value = Math.round((stop(slider) - volume.dataset.first) / volume.dataset.stride);
  } else if (sliceSlider && slider === cursor[0]) {
    const distances = sliceSlider.dataset.stops.split(",").map(slice => Math.abs(slice - sliceOfCursor()));
    sliceSlider.value = distances.indexOf(Math.min(...distances));
  }
  show();
}

let playing = null;
play?.addEventListener("click", () => {
  const slider = document.getElementById(play.dataset.along);
  clearInterval(playing);
  playing = playing ? null : setInterval(() => {
    slider.value = (slider.valueAsNumber + 1) % (Number(slider.max) + 1);
    moved(slider);
  }, 1000 / framesPerSecond);
  play.textContent = playing ? "Pause" : "Play";
});
document.addEventListener("input", event => moved(event.target));
document.getElementById("restore").addEventListener("click", () => {
  for (const input of [width, level]) input.value = input.defaultValue;
  show();
});

// A finger that moves on an image is scrolling the page, so only a mouse or a pen drags.
const onDrag = (canvas, action) => canvas.addEventListener("pointermove", event => {
  if (event.buttons === 1 && event.pointerType !== "touch") action(event);
});
for (const canvas of document.querySelectorAll("section canvas")) {
  onDrag(canvas, event => {
    width.valueAsNumber += event.movementX * width.step;
    level.valueAsNumber += event.movementY * level.step;
    show();
  });
}
for (const canvas of cuts) {
  const point = event => {
    const box = canvas.getBoundingClientRect(), shares = [(event.clientY - box.top) / box.height, (event.clientX - box.left) / box.width];
    directions(canvas).forEach(({axis, turn}, i) => cursor[axis].value = turn(Math.floor(shares[i] * lengths[axis])));
    moved(cursor[0]);
  };
  canvas.addEventListener("click", point);
  onDrag(canvas, point);
}
show();
