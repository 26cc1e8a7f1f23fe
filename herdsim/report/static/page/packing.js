// Unpacks the arrays of packing.py, each only when a chart first needs it.

async function inflate(text) {
  const characters = atob(text);
  const deflated = new Uint8Array(characters.length);
  for (let i = 0; i < deflated.length; i++) deflated[i] = characters.charCodeAt(i);
  return new Response(new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate")));
}

async function unpackWhole({ shape, width, data: text }) {
  const planes = new Uint8Array(await (await inflate(text)).arrayBuffer());
  const values = new Uint32Array(planes.length / width);
  for (let byte = 0; byte < width; byte++) {
    for (let i = 0; i < values.length; i++) values[i] |= planes[byte * values.length + i] << (8 * byte);
  }
  return indexed(values, shape);
}

async function unpackDecimal(packed) {
  const bits = (await unpackWhole(packed))().map((value) => value << 8);
  return indexed(new Float32Array(bits.buffer), packed.shape);
}

const unpackJson = async (text) => (await inflate(text)).json();

// A function from leading indices to the values under them.
function indexed(values, shape) {
  return (...indices) => {
    let start = 0;
    let size = values.length;
    indices.forEach((index, axis) => {
      size /= shape[axis];
      start += index * size;
    });
    return values.subarray(start, start + size);
  };
}

// Keeps the last few results, so that a national report never holds every farm's curves at once.
function remembered(load) {
  const cache = new Map();
  return (...key) => {
    const name = key.join();
    if (!cache.has(name)) cache.set(name, load(...key));
    if (cache.size > 64) cache.delete(cache.keys().next().value);
    return cache.get(name);
  };
}
