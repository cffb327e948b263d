// Draws a mesh with WebGL 2. paint-software.js draws the same picture without it.

const VERTEX_SHADER = `#version 300 es
uniform mat3 rotation;
uniform vec2 scale;
in vec3 positions, normals, colors;
out vec3 normal, color, corner;
void main() {
  vec3 seen = rotation * positions;
  gl_Position = vec4(seen.xy * scale, -0.9 * seen.z, 1.0);
  normal = rotation * normals;
  color = colors;
  corner = vec3(equal(ivec3(gl_VertexID % 3), ivec3(0, 1, 2)));
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
uniform float edges;
in vec3 normal, color, corner;
out vec4 pixel;
void main() {
  vec3 n = normalize(gl_FrontFacing ? normal : -normal);
  float key = max(0.0, dot(n, vec3(-0.45, 0.6, 0.66)));
  float gloss = pow(max(0.0, dot(n, vec3(-0.247, 0.329, 0.911))), 60.0);
  vec3 lit = color * (0.1 + 0.2 * abs(n.z) + 0.75 * key) + 0.15 * gloss;

  vec3 pixels = corner / fwidth(corner);
  float line = edges * max(0.0, 1.0 - min(pixels.x, min(pixels.y, pixels.z)));
  pixel = vec4(pow(lit, vec3(1.0 / 2.2)) * (1.0 - 0.4 * line), 1.0);
}`;

/** Null where the browser has no WebGL 2. */
export function webGlPainter(canvas) {
  const gl = canvas.getContext("webgl2");
  if (!gl) return null;

  const program = gl.createProgram();
  for (const [type, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
    const shader = gl.createShader(type);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.enable(gl.DEPTH_TEST);
  const buffers = ["positions", "normals", "colors"].map((name) => [name, gl.createBuffer()]);
  const uniform = (name) => gl.getUniformLocation(program, name);
  let cornerCount = 0;

  return {
    density: () => devicePixelRatio,

    load(mesh) {
      cornerCount = mesh ? mesh.positions.length / 3 : 0;
      for (const [name, buffer] of buffers) {
        const attribute = gl.getAttribLocation(program, name);
        gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
        gl.bufferData(gl.ARRAY_BUFFER, mesh?.[name] ?? new Float32Array(), gl.STATIC_DRAW);
        gl.enableVertexAttribArray(attribute);
        gl.vertexAttribPointer(attribute, 3, gl.FLOAT, false, 0, 0);
      }
    },

    draw({ rotation, pixelsAUnit, edges }) {
      gl.viewport(0, 0, canvas.width, canvas.height);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      gl.uniformMatrix3fv(uniform("rotation"), true, rotation);
      gl.uniform2f(uniform("scale"), (2 * pixelsAUnit) / canvas.width, (2 * pixelsAUnit) / canvas.height);
      gl.uniform1f(uniform("edges"), edges ? 1 : 0);
      if (cornerCount) gl.drawArrays(gl.TRIANGLES, 0, cornerCount);
    },
  };
}
