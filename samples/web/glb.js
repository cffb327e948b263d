// Reads the triangles of a GLB as patchmill writes it: one buffer, packed accessors, and nodes without transforms.

const TRIANGLES = 4;
const ARRAY_TYPES = { 5123: Uint16Array, 5125: Uint32Array, 5126: Float32Array };
const WIDTHS = { SCALAR: 1, VEC3: 3, VEC4: 4 };
const PLAIN_COLOR = [0.2, 0.5, 0.54]; // linear, like glTF's own

function split(bytes) {
  const header = new DataView(bytes);
  if (bytes.byteLength < 20 || header.getUint32(0) !== 0x676c5446) throw new Error("it is not a GLB file");
  const jsonSize = header.getUint32(12, true);
  const gltf = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 20, jsonSize)));
  const values = (number) => {
    if (number === undefined) return null;
    const { bufferView, componentType, count, type } = gltf.accessors[number];
    const start = 20 + jsonSize + 8 + gltf.bufferViews[bufferView].byteOffset;
    return new ARRAY_TYPES[componentType](bytes, start, count * WIDTHS[type]);
  };
  return { gltf, values };
}

function fitIntoUnitBall(positions) {
  const low = [Infinity, Infinity, Infinity], high = [-Infinity, -Infinity, -Infinity];
  for (let i = 0; i < positions.length; i++) {
    low[i % 3] = Math.min(low[i % 3], positions[i]);
    high[i % 3] = Math.max(high[i % 3], positions[i]);
  }
  const [x, y, z] = low.map((value, k) => (value + high[k]) / 2);
  let squared = 0;
  for (let i = 0; i < positions.length; i += 3) {
    squared = Math.max(squared, (positions[i] - x) ** 2 + (positions[i + 1] - y) ** 2 + (positions[i + 2] - z) ** 2);
  }
  const center = [x, y, z], radius = Math.sqrt(squared);
  for (let i = 0; i < positions.length; i++) positions[i] = (positions[i] - center[i % 3]) / radius;
}

// A model's own options may turn normals off.
function addFlatNormals({ positions, normals }) {
  for (let first = 0; first < positions.length; first += 9) {
    if (normals[first] || normals[first + 1] || normals[first + 2]) continue;
    const side = (corner, k) => positions[first + 3 * corner + (k % 3)] - positions[first + (k % 3)];
    const normal = [0, 1, 2].map((k) => side(1, k + 1) * side(2, k + 2) - side(1, k + 2) * side(2, k + 1));
    const length = Math.hypot(...normal);
    for (let i = 0; i < 9; i++) normals[first + i] = normal[i % 3] / length;
  }
}

/** Gives `positions`, `normals` and `colors`, each with three numbers for every corner of every triangle. */
export function readGlb(bytes) {
  const { gltf, values } = split(bytes);
  const parts = (gltf.meshes ?? []).flatMap((mesh) => mesh.primitives).filter((part) => part.mode === TRIANGLES);
  const size = parts.reduce((sum, part) => sum + 3 * gltf.accessors[part.indices].count, 0);
  if (!size) throw new Error("it has no triangles");

  const mesh = { positions: new Float32Array(size), normals: new Float32Array(size), colors: new Float32Array(size) };
  let at = 0;
  for (const { attributes, indices } of parts) {
    const [positions, normals, colors] = [attributes.POSITION, attributes.NORMAL, attributes.COLOR_0].map(values);
    for (const vertex of values(indices)) {
      for (let k = 0; k < 3; k++, at++) {
        mesh.positions[at] = positions[3 * vertex + k];
        mesh.normals[at] = normals ? normals[3 * vertex + k] : 0;
        mesh.colors[at] = colors ? colors[4 * vertex + k] / 65535 : PLAIN_COLOR[k];
      }
    }
  }
  fitIntoUnitBall(mesh.positions);
  addFlatNormals(mesh);
  return mesh;
}
