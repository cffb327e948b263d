// Runs the Khronos validator on each file named, and prints a JSON object: for each file, its errors and warnings.
const fs = require("fs");
const validator = require("gltf-validator");

const WARNING = 1;

async function main(paths) {
  const faults = {};
  for (const path of paths) {
    const report = await validator.validateBytes(new Uint8Array(fs.readFileSync(path)), { format: "glb" });
    faults[path] = report.issues.messages.filter((message) => message.severity <= WARNING);
  }
  console.log(JSON.stringify(faults));
}

main(process.argv.slice(2));
