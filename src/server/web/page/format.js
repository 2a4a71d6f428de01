// Numbers and times as people read them.

export function count(number) {
  return number.toLocaleString("en", { maximumFractionDigits: number < 10 ? 1 : 0 });
}

export function counted(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function duration(milliseconds) {
  const seconds = Math.floor(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 1) return `${Math.max(0, milliseconds)} ms`;
  if (seconds < 10) return `${count(milliseconds / 1000)} s`;
  if (minutes < 1) return `${seconds} s`;
  if (hours < 1) return inUnits(minutes, "min", seconds % 60, "s");
  if (hours < 24) return inUnits(hours, "h", minutes % 60, "min");
  return inUnits(Math.floor(hours / 24), "d", hours % 24, "h");
}

function inUnits(large, largeUnit, small, smallUnit) {
  return `${count(large)} ${largeUnit}${small ? ` ${small} ${smallUnit}` : ""}`;
}

export function moment(time) {
  return new Date(time).toLocaleString();
}

export function size(bytes) {
  return bytes < 2 ** 30 ? `${count(bytes / 2 ** 20)} MB` : `${count(bytes / 2 ** 30)} GB`;
}

export function shortened(text, most) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most).join("")}…` : text;
}

// The server writes a line break as \x0a and a backslash as \\. A stack trace reads better without.
export function inLines(text) {
  const layout = { "\\x0a": "\n", "\\x09": "\t" };
  return text.replace(/\\(\\|x..)/g, (escape) => layout[escape] ?? escape);
}
